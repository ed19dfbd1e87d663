from collections import Counter

import numpy as np

import onepass as op
from tests.contract.case import Case, numbers
from tests.support import uniform, zipf

NO_SEED = {"seeds": "its sketch has no seed"}


def groups(n, seed):
    """A few groups that outgrow their rows, and many that do not."""
    return zipf(n, seed + 7, bits=5)


def grouped_keys(n, seed):
    return groups(n, seed), zipf(n, seed)


def by_group(answer):
    return lambda sketch: {group: answer(member) for group, member in sketch.items()}


def samples_hold(sketch, groups, items):
    assert sketch.keys() == set(groups.tolist())
    for group, member in sketch.items():
        own = items[groups == group].tolist()
        assert member.count == len(own)
        assert Counter(member.sample()) <= Counter(own)


def times(n, seed):
    return 100 * uniform(n, seed + 3)


def window_holds(make):
    def holds(sketch, *columns):
        *own, times = columns
        recent, expected = times >= sketch.span()[0], make(0)
        expected.update(*(column[recent] for column in own))
        assert sketch.current() == expected

    return holds


def distinct(seed):
    return op.Distinct(0.2, seed=seed)


def grouped_distinct(seed):
    return op.Grouped(distinct(seed))


TIMED = {
    "update": lambda sketch, *columns: sketch.update(*columns[:-1], times=columns[-1]),
    "add": lambda sketch, *row: sketch.add(*row[:-1], time=row[-1]),
}

CASES = [
    Case(
        name="Grouped",
        make=grouped_distinct,
        answer=by_group(op.Distinct.estimate),
        stream=grouped_keys,
        full=1500,
    ),
    Case(
        name="Grouped-weighted-numbers",
        make=lambda seed: op.Grouped(op.Summary()),
        answer=by_group(lambda member: member.sum),
        stream=lambda n, seed: (groups(n, seed), *numbers(n, seed), zipf(n, seed, bits=2)),
        full=1000,
        departs=NO_SEED,
    ),
    Case(
        name="Grouped-samples",
        make=lambda seed: op.Grouped(op.Reservoir(3, seed=seed)),
        answer=by_group(op.Reservoir.sample),
        stream=lambda n, seed: ("group-" + groups(n, seed).astype("T"), zipf(n, seed)),
        full=1000,
        holds=samples_hold,
        coins=True,
    ),
    Case(
        name="Windowed",
        make=lambda seed: op.Windowed(distinct(seed), 60, slices=4),
        answer=lambda sketch: (sketch.current().estimate(), sketch.span(), sketch.late),
        stream=lambda n, seed: (zipf(n, seed), times(n, seed)),
        full=1000,
        holds=window_holds(distinct),
        **TIMED,
    ),
    Case(
        name="Windowed-groups",
        make=lambda seed: op.Windowed(grouped_distinct(seed), "1m", slices=3),
        answer=lambda sketch: by_group(op.Distinct.estimate)(sketch.current()),
        stream=lambda n, seed: (*grouped_keys(n, seed), np.sort(times(n, seed))),
        full=300,
        holds=window_holds(grouped_distinct),
        **TIMED,
    ),
]
