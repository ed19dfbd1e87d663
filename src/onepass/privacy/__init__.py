"""Pan-private sketches: differentially private even if their state is seized once, unannounced."""

from onepass.privacy.base import PrivacyWarning
from onepass.privacy.count_sketch import PrivateCountSketch, ReleasedCounts
from onepass.privacy.distinct import PrivateDistinct
from onepass.privacy.heavy_hitters import PrivateHeavyHitters, ReleasedHitters

__all__ = [
    "PrivacyWarning",
    "PrivateCountSketch",
    "PrivateDistinct",
    "PrivateHeavyHitters",
    "ReleasedCounts",
    "ReleasedHitters",
]
