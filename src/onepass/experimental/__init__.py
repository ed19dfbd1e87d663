"""Working demonstrations of ideas from the theory of streaming. They must not protect data."""

from onepass.experimental.generator import StreamingGenerator
from onepass.experimental.machine import LimitError, TapeMachine

__all__ = ["LimitError", "StreamingGenerator", "TapeMachine"]
