from collections import Counter

import onepass as op
from tests.contract.case import Case
from tests.support import zipf


def bounds_hold(sketch, keys, weights=None):
    counts = Counter()
    for row, key in enumerate(keys.tolist()):
        counts[key] += 1 if weights is None else weights[row]
    assert sketch.total == counts.total()
    for key, count in counts.most_common(60):
        answer = sketch.estimate(key)
        assert answer.lower <= count <= answer.upper <= answer.lower + sketch.total / 20


COMMON = {
    "make": lambda seed: op.TopK(5, capacity=20),
    "answer": lambda sketch: (sketch.top(), sketch.total, sketch.estimate(1)),
    "holds": bounds_hold,
    "departs": {"seeds": "it has no seed"},
}

CASES = [
    Case(name="TopK", **COMMON),
    Case(
        name="TopK-weighted-text",
        stream=lambda n, seed: (
            "key-" + zipf(n, seed).astype("T"),
            (2 * zipf(n, seed + 1, bits=4) + 1) / 2,  # halves, which add without rounding
        ),
        **COMMON,
    ),
]
