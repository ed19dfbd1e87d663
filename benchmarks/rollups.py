"""Rolling up 100,000 stored distinct counts on one thread, beside a loop over CPC images.

A CPC image of 2**13 rows is as large as a `Distinct()`, once either has had many keys.
"""

import functools
from collections import deque

import numpy as np
import pyarrow as pa

import onepass as op
from benchmarks.harness import Job

CELLS, COUNTRIES = 100_000, 250
MADE = 4  # different sketches for each country. The other days repeat them.

# The users of each country on one day.
SIZES = {
    "of 100 keys": lambda rank: 100,
    "of 1,000 keys": lambda rank: 1000,
    "of 5 to 20,000 keys, by Zipf's law": lambda rank: round(20_000 / rank**1.5),
    "of 20,000 keys": lambda rank: 20_000,
}


def stored(size):
    """Each side's images, for the same users."""
    import datasketches as ds

    coins, ours, theirs = np.random.default_rng(0), [], []
    for place in range(MADE * COUNTRIES):
        count = size(1 + place % COUNTRIES)
        users = coins.choice(3 * count, count, replace=False) + (place % COUNTRIES << 32)
        ours.append(op.scan(users, op.Distinct(), threads=1).to_bytes())
        sketch = ds.cpc_sketch(13)
        deque(map(sketch.update, users.tolist()), 0)
        theirs.append(sketch.serialize())
    return (images * (CELLS // len(images)) for images in (ours, theirs))


def contenders(size):
    import datasketches as ds

    countries = np.arange(CELLS) % COUNTRIES
    ours, theirs = (pa.table({"country": countries, "sketch": own}) for own in stored(size))

    def loop():
        unions = [ds.cpc_union(13) for _ in range(COUNTRIES)]
        for country, image in zip(*theirs.to_pydict().values(), strict=True):
            unions[country].update(ds.cpc_sketch.deserialize(image))
        return [union.get_result().get_estimate() for union in unions]

    return {
        "onepass": lambda: op.rollup(ours, by="country", threads=1).distinct_counts(),
        "datasketches CPC": loop,
    }


def jobs():
    for name, size in SIZES.items():
        yield Job(f"rollup, sketches {name}", functools.partial(contenders, size), CELLS, 1)
