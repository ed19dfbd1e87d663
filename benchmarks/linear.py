"""The linear sketches beside `CountMin` at one shape, and the cost of those with more to do."""

import onepass as op
from benchmarks.harness import Job
from benchmarks.library import batch
from benchmarks.workloads import ITEMS, keys

SHAPE = {"width": 2719, "depth": 5}
FEW_ITEMS = 200_000


def beside_count_min(make, items):
    return {
        "onepass": batch(make, items, repr),
        "CountMin 5 x 2,719": batch(lambda: op.CountMin(**SHAPE), items, repr),
    }


def jobs():
    for kind in (op.CountSketch, op.AMS):
        yield Job(
            f"{kind.__name__} 5 x 2,719, int64 array",
            lambda kind=kind: beside_count_min(lambda: kind(**SHAPE), keys()),
            ITEMS,
            target=1 / 3,
            repeats=5,
        )
    others = {
        "conservative CountMin": lambda: op.CountMin(conservative=True),
        "CountMinHeavyHitters": op.CountMinHeavyHitters,
        "DyadicCountMin": op.DyadicCountMin,
        "GroupTesting": op.GroupTesting,
        "L1Sketch": op.L1Sketch,
    }
    for name, make in others.items():
        yield Job(
            f"{name} at its defaults, int64 array",
            lambda make=make: beside_count_min(make, keys(FEW_ITEMS) % 2**32),
            FEW_ITEMS,
        )
