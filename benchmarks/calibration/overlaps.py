"""`overlap` against exact answers, and its error beside other ways to count the shared keys."""

import itertools
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import onepass as op
from benchmarks.calibration.report import table
from benchmarks.calibration.study import Trial, interval
from benchmarks.calibration.verdict import groups

RATIOS = (1, 10, 100, 1000)  # of the larger set's size to the smaller's
# The share of the smaller set that is in the larger. Nested sets of one size are equal.
RELATIONS = {"disjoint": 0, "half shared": 0.5, "99% shared": 0.99, "nested": 1}


@dataclass(frozen=True)
class OverlapStudy:
    kind: type
    options: Mapping[str, Any]
    seeds: int = 200  # for each relation and ratio
    larger: int = 100_000

    @property
    def name(self):
        options = ", ".join(f"{name}={value}" for name, value in self.options.items())
        return f"overlap of {self.kind.__name__}({options})"

    def measure(self, effort=1.0):
        """Records as from a `Study`, with the relation as the shape and the ratio as the count.

        Errors are shares of the smaller set. `rival` is that of the way to count the shared keys
        without `overlap`, and `stored` the bytes of the larger sketch.
        """
        seeds, records = itertools.count(zlib.crc32(self.name.encode()) << 32), []
        for (relation, share), ratio in itertools.product(RELATIONS.items(), RATIOS):
            smaller = self.larger // ratio
            both = round(share * smaller)
            either = smaller + self.larger - both
            truth = {"both": both, "only_a": smaller - both, "only_b": self.larger - both}
            truth |= {"either": either, "jaccard": both / either}
            for seed in itertools.islice(seeds, math.ceil(effort * self.seeds)):
                a, b = (self.kind(**self.options, seed=seed) for _ in range(2))
                a.update(np.arange(smaller))
                b.update(np.arange(smaller - both, either))
                found = op.overlap(a, b)
                more = relation, ratio, False, (_rival(a, b) - both) / smaller, len(b.to_bytes())
                records += [
                    (*interval(name, getattr(found, name), exact, scale=smaller), *more)
                    for name, exact in truth.items()
                ]
        names = [*Trial._fields, "shape_", "items", "merged", "rival", "stored"]
        return np.rec.fromrecords(records, names=names)


def _rival(a, b):
    """Theta's intersection; or else the counts subtracted, and kept to what is possible."""
    if isinstance(a, op.Theta):
        return (a & b).estimate().value
    ours, theirs, either = (one.estimate().value for one in (a, b, a + b))
    return min(max(ours + theirs - either, 0), ours, theirs)


# The first three take about as many bytes when stored.
STUDIES = [
    OverlapStudy(op.Distinct, {}),
    OverlapStudy(op.Theta, {"k": 720}),
    OverlapStudy(op.HyperLogLog, {"precision": 13}),
    OverlapStudy(op.Distinct, {"precision": 4}, seeds=100),
    OverlapStudy(op.HyperLogLog, {"precision": 4}, seeds=100),
]


def tables(measured):
    """How often the intervals held; and the error in the shared keys, at equal bytes."""
    held = [
        [
            f"`{name.removeprefix('overlap of ')}`",
            f"{trials.stored.mean():,.0f}",
            f"{len(trials) // 5:,}",
            *(f"{1 - own.missed.mean():.1%}" for _, own in groups(trials, "question")),
        ]
        for name, trials in measured.items()
    ]
    header = "Sketch", "Bytes", "Pairs", "`both`", "`only_a`", "`only_b`", "`either`", "`jaccard`"
    rows, names = {}, []
    for name, trials in list(measured.items())[:3]:
        kind = name.removeprefix("overlap of ").partition("(")[0]
        names += [f"`{kind}`", "`a & b`" if kind == "Theta" else "subtracted"]
        for (relation, ratio), own in groups(trials[trials.question == "both"], "shape_", "items"):
            errors = (f"{np.sqrt(np.mean(error**2)):.2%}" for error in (own.error, own.rival))
            rows.setdefault((relation, f"{ratio:,}"), []).extend(errors)
    errors = table(("Sets", "Ratio", *names), [[*case, *row] for case, row in rows.items()])
    return f"{table(header, held)}\n\n{errors}"
