"""Streaming algorithms: one pass, bounded memory, and an error bar on every answer.

The public interface is `__all__`, here and in the subpackages `linalg`, `fourier`, `learning`,
`privacy` and `experimental`. Everything loads on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from onepass.core.catalogue import MODULES as _SKETCHES

if TYPE_CHECKING:
    # isort: off
    from onepass.core.errors import CorruptError, IncompatibleError, InputError
    from onepass.core.errors import OnepassError, RecoveryError
    from onepass.core.estimate import Estimate
    from onepass.core.estimates import Estimates
    from onepass.core.loading import from_bytes, load
    from onepass.core.sketch import Sketch

    # Distinct counts
    from onepass.distinct.distinct import Distinct

    # Frequent keys
    from onepass.frequency.hit import Hit
    from onepass.frequency.top_k import TopK

    # Counter tables and moments
    from onepass.frequency.count_min import CountMin
    from onepass.frequency.count_sketch import CountSketch
    from onepass.moments.ams import AMS
    from onepass.moments.l1 import L1Sketch

    # Heavy hitters
    from onepass.frequency.count_min_heavy_hitters import CountMinHeavyHitters
    from onepass.frequency.dyadic import DyadicCountMin
    from onepass.frequency.group_testing import GroupTesting

    # Quantiles and samples
    from onepass.quantiles.quantiles import Quantiles
    from onepass.sampling.reservoir import Reservoir
    from onepass.counting.summary import Summary

    # Recovery and graphs
    from onepass.recovery.dynamic_distinct import DynamicDistinct
    from onepass.graph.graph_sketch import GraphSketch
    from onepass.recovery.l0_sampler import L0Sampler
    from onepass.recovery.sparse_recovery import SparseRecovery

    # Small counters and filters
    from onepass.distinct.bloom import BloomFilter
    from onepass.distinct.ladder import DistinctLadder
    from onepass.sampling.distinct_sample import DistinctSample
    from onepass.distinct.threshold import DistinctThreshold
    from onepass.quantiles.frugal import FrugalQuantile
    from onepass.counting.majority import Majority
    from onepass.counting.missing_numbers import MissingNumbers
    from onepass.counting.morris import Morris
    from onepass.counting.morris_array import MorrisArray

    # DataSketches
    from onepass.distinct.hyperloglog import HyperLogLog
    from onepass.distinct.theta import Theta
    from onepass.quantiles.kll import KLL

    # Combinators
    from onepass.compose.grouped import Grouped
    from onepass.compose.windowed import Windowed

    # Profiles
    from onepass.engines.profiling.grouped import GroupedProfile
    from onepass.engines.profiling.job import profile
    from onepass.engines.profiling.profile import Profile
    from onepass.engines.profiling.report import ColumnProfile

    # Engines
    from onepass.engines.scan import scan

    # isort: on

__version__ = "0.1.0"

__all__ = [  # noqa: RUF022
    # Core
    "CorruptError",
    "Estimate",
    "Estimates",
    "IncompatibleError",
    "InputError",
    "OnepassError",
    "RecoveryError",
    "Sketch",
    "from_bytes",
    "load",
    # Distinct counts
    "Distinct",
    # Frequent keys
    "Hit",
    "TopK",
    # Counter tables and moments
    "AMS",
    "CountMin",
    "CountSketch",
    "L1Sketch",
    # Heavy hitters
    "CountMinHeavyHitters",
    "DyadicCountMin",
    "GroupTesting",
    # Quantiles and samples
    "Quantiles",
    "Reservoir",
    "Summary",
    # Recovery and graphs
    "DynamicDistinct",
    "GraphSketch",
    "L0Sampler",
    "SparseRecovery",
    # Small counters and filters
    "BloomFilter",
    "DistinctLadder",
    "DistinctSample",
    "DistinctThreshold",
    "FrugalQuantile",
    "Majority",
    "MissingNumbers",
    "Morris",
    "MorrisArray",
    # DataSketches
    "HyperLogLog",
    "Theta",
    "KLL",
    # Combinators
    "Grouped",
    "Windowed",
    # Profiles
    "ColumnProfile",
    "GroupedProfile",
    "Profile",
    "profile",
    # Engines
    "scan",
]

_APPLICATIONS = ("experimental", "fourier", "learning", "linalg", "privacy")
_MODULES = _SKETCHES | {
    "CorruptError": "onepass.core.errors",
    "IncompatibleError": "onepass.core.errors",
    "InputError": "onepass.core.errors",
    "OnepassError": "onepass.core.errors",
    "RecoveryError": "onepass.core.errors",
    "Estimate": "onepass.core.estimate",
    "Estimates": "onepass.core.estimates",
    "ColumnProfile": "onepass.engines.profiling.report",
    "profile": "onepass.engines.profiling.job",
    "Hit": "onepass.frequency.hit",
    "Sketch": "onepass.core.sketch",
    "from_bytes": "onepass.core.loading",
    "load": "onepass.core.loading",
    "scan": "onepass.engines.scan",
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
