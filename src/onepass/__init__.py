"""Streaming algorithms: one pass, bounded memory, and answers with error bars.

The public interface is `__all__`, here and in the subpackages `linalg`, `fourier`, `learning`,
`privacy` and `experimental`. Everything loads on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from onepass.core.catalogue import MODULES as _SKETCHES

if TYPE_CHECKING:
    from onepass.analyses.components import components as components
    from onepass.analyses.diff import diff as diff
    from onepass.analyses.drift import drift as drift
    from onepass.analyses.overlap import overlap as overlap
    from onepass.analyses.profile import profile as profile
    from onepass.analyses.rollup import rollup as rollup
    from onepass.comparing.drift import Drift as Drift
    from onepass.comparing.drifted import ColumnDrift as ColumnDrift
    from onepass.comparing.overlap import Overlap as Overlap
    from onepass.compose.grouped import Grouped as Grouped
    from onepass.compose.windowed import Windowed as Windowed
    from onepass.contract.sketch import Sketch as Sketch
    from onepass.core.errors import CorruptError as CorruptError
    from onepass.core.errors import IncompatibleError as IncompatibleError
    from onepass.core.errors import InputError as InputError
    from onepass.core.errors import OnepassError as OnepassError
    from onepass.core.errors import RecoveryError as RecoveryError
    from onepass.core.estimate import Estimate as Estimate
    from onepass.core.estimates import Estimates as Estimates
    from onepass.core.hit import Hit as Hit
    from onepass.core.loading import from_bytes as from_bytes
    from onepass.core.loading import load as load
    from onepass.counting.majority import Majority as Majority
    from onepass.counting.missing_numbers import MissingNumbers as MissingNumbers
    from onepass.counting.morris import Morris as Morris
    from onepass.counting.morris_array import MorrisArray as MorrisArray
    from onepass.counting.summary import Summary as Summary
    from onepass.display.tables import to_arrow as to_arrow
    from onepass.distinct.bloom import BloomFilter as BloomFilter
    from onepass.distinct.distinct import Distinct as Distinct
    from onepass.distinct.hyperloglog import HyperLogLog as HyperLogLog
    from onepass.distinct.ladder import DistinctLadder as DistinctLadder
    from onepass.distinct.theta import Theta as Theta
    from onepass.distinct.threshold import DistinctThreshold as DistinctThreshold
    from onepass.engines.scan import Query as Query
    from onepass.engines.scan import scan as scan
    from onepass.frequency.count_min import CountMin as CountMin
    from onepass.frequency.count_min_heavy_hitters import (
        CountMinHeavyHitters as CountMinHeavyHitters,
    )
    from onepass.frequency.count_sketch import CountSketch as CountSketch
    from onepass.frequency.dyadic import DyadicCountMin as DyadicCountMin
    from onepass.frequency.group_testing import GroupTesting as GroupTesting
    from onepass.frequency.top_k import TopK as TopK
    from onepass.graph.graph_sketch import GraphSketch as GraphSketch
    from onepass.moments.ams import AMS as AMS
    from onepass.moments.l1 import L1Sketch as L1Sketch
    from onepass.profiling.grouped import GroupedProfile as GroupedProfile
    from onepass.profiling.profile import Profile as Profile
    from onepass.profiling.report import ColumnProfile as ColumnProfile
    from onepass.quantiles.frugal import FrugalQuantile as FrugalQuantile
    from onepass.quantiles.kll import KLL as KLL
    from onepass.quantiles.quantiles import Quantiles as Quantiles
    from onepass.recovery.dynamic_distinct import DynamicDistinct as DynamicDistinct
    from onepass.recovery.l0_sampler import L0Sampler as L0Sampler
    from onepass.recovery.sparse_recovery import SparseRecovery as SparseRecovery
    from onepass.sampling.distinct_sample import DistinctSample as DistinctSample
    from onepass.sampling.reservoir import Reservoir as Reservoir

__version__ = "0.2.0"

_APPLICATIONS = ("experimental", "fourier", "learning", "linalg", "privacy")
_MODULES = _SKETCHES | {
    "ColumnDrift": "onepass.comparing.drifted",
    "ColumnProfile": "onepass.profiling.report",
    "components": "onepass.analyses.components",
    "CorruptError": "onepass.core.errors",
    "diff": "onepass.analyses.diff",
    "Drift": "onepass.comparing.drift",
    "drift": "onepass.analyses.drift",
    "Estimate": "onepass.core.estimate",
    "Estimates": "onepass.core.estimates",
    "from_bytes": "onepass.core.loading",
    "Hit": "onepass.core.hit",
    "IncompatibleError": "onepass.core.errors",
    "InputError": "onepass.core.errors",
    "load": "onepass.core.loading",
    "OnepassError": "onepass.core.errors",
    "Overlap": "onepass.comparing.overlap",
    "overlap": "onepass.analyses.overlap",
    "profile": "onepass.analyses.profile",
    "Query": "onepass.engines.scan",
    "RecoveryError": "onepass.core.errors",
    "rollup": "onepass.analyses.rollup",
    "scan": "onepass.engines.scan",
    "Sketch": "onepass.contract.sketch",
    "to_arrow": "onepass.display.tables",
}

if not TYPE_CHECKING:  # or a type checker would accept any name
    __all__ = sorted(n for n in _MODULES if _MODULES[n].split(".")[1] not in _APPLICATIONS)

    def __getattr__(name: str) -> Any:
        if name in _APPLICATIONS:
            return importlib.import_module(f"onepass.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'onepass' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(_MODULES[name]), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, *_APPLICATIONS, "__version__"]
