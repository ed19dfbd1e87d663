"""Streaming algorithms: one pass, bounded memory, and an error bar on every answer.

The public interface is `__all__`, here and in the subpackages `linalg`, `fourier`, `learning`,
`privacy` and `experimental`. Everything loads on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from onepass.core.catalogue import MODULES as _SKETCHES

if TYPE_CHECKING:
    from onepass.compose.grouped import Grouped
    from onepass.compose.windowed import Windowed
    from onepass.core.errors import (
        CorruptError,
        IncompatibleError,
        InputError,
        OnepassError,
        RecoveryError,
    )
    from onepass.core.estimate import Estimate
    from onepass.core.estimates import Estimates
    from onepass.core.loading import from_bytes, load
    from onepass.core.sketch import Sketch
    from onepass.counting.majority import Majority
    from onepass.counting.missing_numbers import MissingNumbers
    from onepass.counting.morris import Morris
    from onepass.counting.morris_array import MorrisArray
    from onepass.counting.summary import Summary
    from onepass.display.tables import to_arrow
    from onepass.distinct.bloom import BloomFilter
    from onepass.distinct.distinct import Distinct
    from onepass.distinct.hyperloglog import HyperLogLog
    from onepass.distinct.ladder import DistinctLadder
    from onepass.distinct.theta import Theta
    from onepass.distinct.threshold import DistinctThreshold
    from onepass.engines.profiling.grouped import GroupedProfile
    from onepass.engines.profiling.job import profile
    from onepass.engines.profiling.profile import Profile
    from onepass.engines.profiling.report import ColumnProfile
    from onepass.engines.scan import scan
    from onepass.frequency.count_min import CountMin
    from onepass.frequency.count_min_heavy_hitters import CountMinHeavyHitters
    from onepass.frequency.count_sketch import CountSketch
    from onepass.frequency.dyadic import DyadicCountMin
    from onepass.frequency.group_testing import GroupTesting
    from onepass.frequency.hit import Hit
    from onepass.frequency.top_k import TopK
    from onepass.graph.graph_sketch import GraphSketch
    from onepass.moments.ams import AMS
    from onepass.moments.l1 import L1Sketch
    from onepass.quantiles.frugal import FrugalQuantile
    from onepass.quantiles.kll import KLL
    from onepass.quantiles.quantiles import Quantiles
    from onepass.recovery.dynamic_distinct import DynamicDistinct
    from onepass.recovery.l0_sampler import L0Sampler
    from onepass.recovery.sparse_recovery import SparseRecovery
    from onepass.sampling.distinct_sample import DistinctSample
    from onepass.sampling.reservoir import Reservoir

__version__ = "0.1.0"

__all__ = [
    "AMS",
    "KLL",
    "BloomFilter",
    "ColumnProfile",
    "CorruptError",
    "CountMin",
    "CountMinHeavyHitters",
    "CountSketch",
    "Distinct",
    "DistinctLadder",
    "DistinctSample",
    "DistinctThreshold",
    "DyadicCountMin",
    "DynamicDistinct",
    "Estimate",
    "Estimates",
    "FrugalQuantile",
    "GraphSketch",
    "GroupTesting",
    "Grouped",
    "GroupedProfile",
    "Hit",
    "HyperLogLog",
    "IncompatibleError",
    "InputError",
    "L0Sampler",
    "L1Sketch",
    "Majority",
    "MissingNumbers",
    "Morris",
    "MorrisArray",
    "OnepassError",
    "Profile",
    "Quantiles",
    "RecoveryError",
    "Reservoir",
    "Sketch",
    "SparseRecovery",
    "Summary",
    "Theta",
    "TopK",
    "Windowed",
    "from_bytes",
    "load",
    "profile",
    "scan",
    "to_arrow",
]

_APPLICATIONS = ("experimental", "fourier", "learning", "linalg", "privacy")
_MODULES = _SKETCHES | {
    "ColumnProfile": "onepass.engines.profiling.report",
    "CorruptError": "onepass.core.errors",
    "Estimate": "onepass.core.estimate",
    "Estimates": "onepass.core.estimates",
    "from_bytes": "onepass.core.loading",
    "Hit": "onepass.frequency.hit",
    "IncompatibleError": "onepass.core.errors",
    "InputError": "onepass.core.errors",
    "load": "onepass.core.loading",
    "OnepassError": "onepass.core.errors",
    "profile": "onepass.engines.profiling.job",
    "RecoveryError": "onepass.core.errors",
    "scan": "onepass.engines.scan",
    "Sketch": "onepass.core.sketch",
    "to_arrow": "onepass.display.tables",
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> Any:
        if name in _APPLICATIONS:
            return importlib.import_module(f"onepass.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'onepass' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(_MODULES[name]), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, *_APPLICATIONS, "__version__"]
