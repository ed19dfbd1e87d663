"""One linear classifier for data held by several parties, who exchange very little of it."""

from onepass.learning.classifier import Classifier
from onepass.learning.coordinator import learn
from onepass.learning.party import Party
from onepass.learning.wire import Transport

__all__ = ["Classifier", "Party", "Transport", "learn"]
