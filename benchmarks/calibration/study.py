"""A study: one sketch at one size, filled and questioned under many seeds."""

import inspect
import itertools
import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from benchmarks.calibration import streams


class Trial(NamedTuple):
    """One statement of a sketch, held against the truth. Sizes are shares of the trial's scale."""

    question: str
    confidence: float
    missed: bool
    # The rest is for answers with an interval.
    error: float = math.nan
    reach: float = math.nan  # from the value to the farther bound
    used: float = math.nan  # how much of the way from the value to its bound the truth lies
    spread: float = math.nan  # the standard error, by theory
    bound: float = math.nan  # the error that is promised, at the same confidence
    width: float = math.nan  # from bound to bound
    best: float = math.nan  # the width of the narrowest valid interval that we know, if another


def claim(question, held, confidence):
    """A statement that is either right or wrong."""
    return Trial(question, confidence, not held)


def interval(question, answer, truth, *, scale=None, spread=math.nan, bound=math.nan, best=None):
    """An `Estimate`. Its errors are taken as shares of `scale`, which defaults to the truth.

    `best` is the narrowest valid answer that we know how to get from the same memory.
    """
    scale = (truth if scale is None else scale) or 1
    below, above, error = (
        answer.value - answer.lower,
        answer.upper - answer.value,
        answer.value - truth,
    )
    room = below if error > 0 else above
    used = abs(error) / room if room else math.inf if error else 0
    missed = not answer.lower <= truth <= answer.upper
    sizes = error / scale, max(below, above) / scale, used, spread, bound
    widths = ((x.upper - x.lower) / scale if x is not None else math.nan for x in (answer, best))
    return Trial(question, answer.confidence, missed, *sizes, *widths)


@dataclass(frozen=True)
class Study:
    kind: type
    # From a `Run` to its trials: at most one for each question, so that they are independent.
    ask: Callable[["Run"], Iterator[Trial]]
    # The constructor's arguments. A function stands for what it returns, given the stream.
    options: Mapping[str, Any] = field(default_factory=dict)
    counts: Sequence[int] = (1, 10, 100, 1000, 10_000)
    # For each shape and count, whole and again merged.
    seeds: int = 100
    source: Callable[[str, int], streams.Stream] = streams.plain

    @property
    def name(self):
        options = (f"{name}={getattr(v, '__name__', v)}" for name, v in self.options.items())
        return f"{self.kind.__name__}({', '.join(options)})"

    def measure(self, effort=1.0):
        """A record for each trial: the fields of `Trial`, and its shape, count and merged."""
        # No seed is used twice, so trials may be pooled. They follow from the name alone.
        seeds = itertools.count(zlib.crc32(self.name.encode()) << 32, len(streams.CUTS))
        seeding = inspect.signature(self.kind).parameters.get("seed")
        rng, records = np.random.default_rng(next(seeds)), []
        for shape, count in itertools.product(streams.shapes(), self.counts):
            stream = self.source(shape, count)
            options = {k: v(stream) if callable(v) else v for k, v in self.options.items()}
            for merged, _ in itertools.product(
                (False, True), range(math.ceil(effort * self.seeds))
            ):
                run = Run(self.kind, options, seeding, next(seeds), merged, stream, rng)
                records += [(*trial, shape, count, merged) for trial in self.ask(run)]
        return np.rec.fromrecords(records, names=[*Trial._fields, "shape_", "items", "merged"])


class Run(NamedTuple):
    """What a study's questions have to work with, under one seed."""

    kind: type
    options: Mapping[str, Any]
    seeding: inspect.Parameter | None
    seed: int
    merged: bool
    stream: streams.Stream
    rng: np.random.Generator

    def sketch(self, stream=None):
        """A sketch of the stream: filled in one go, or merged from sketches of its parts."""
        stream = stream or self.stream
        parts = stream.parts() if self.merged else [stream.columns]
        first, *rest = itertools.starmap(self._filled, enumerate(parts))
        for other in rest:
            first.merge(other)
        return first

    def _filled(self, part, columns):
        options = dict(self.options)
        if self.seeding:
            # Parts share the seed of a hash. They must not share coins, whose seed has no default.
            options["seed"] = self.seed + (part if self.seeding.default is None else 0)
        sketch = self.kind(**options)
        if len(columns[0]):  # a matrix must have a row
            sketch.update(*columns)
        return sketch
