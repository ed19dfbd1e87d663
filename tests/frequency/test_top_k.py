import re
from collections import Counter
from operator import add

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op
from onepass.core.answers import Question
from onepass.core.encoding import encode
from onepass.core.keys import one_key
from tests.manual.reader import floor_number
from tests.support import shapes, uniform, zipf


def filled(items, *args, weights=None, **kwargs):
    sketch = op.TopK(*args, **kwargs)
    sketch.update(items, weights)
    return sketch


def plain_misra_gries(pairs, capacity):
    """The bounds of the keys in the table, and the floors."""
    bounds, floors, bar = {}, [], 0

    def home(key):
        return floor_number(encode(key), 8 * capacity)

    def offer(key, weight):
        if floors and floors[home(key)] + weight <= bar and home(key) not in map(home, bounds):
            floors[home(key)] += weight
            return True
        if key not in bounds and len(bounds) == 2 * capacity:
            return False
        lower, upper = bounds.get(key, (0, floors[home(key)] if floors else 0))
        bounds[key] = (lower + weight, upper + weight)
        return True

    for pair in pairs:
        if not offer(*pair):
            floors = floors or [0] * (8 * capacity)
            bar = max(bar, sorted(upper for _, upper in bounds.values())[-capacity - 1])
            for key in [key for key, (_, upper) in bounds.items() if upper <= bar]:
                floors[home(key)] = max(floors[home(key)], bounds.pop(key)[1])
            offer(*pair)
    return bounds, floors


SPELLINGS = {
    "integers": int,
    "digits": str,
    "short": "key {}".format,
    "long": "{:x>40}".format,
    "mixed": lambda n: (n, str(n), f"{n}.", b"b%d" % n, "x" * n, n + 0.5, (n,))[n % 7],
}


@pytest.mark.parametrize("unit", [None, 1, 0.5, 2**20, 2**40])
@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("bits", [4, 7, 12])
def test_the_kernel_agrees_with_plain_python(spelling, unit, bits):
    numbers = zipf(2000, bits=bits)
    keys = [SPELLINGS[spelling](n % 97 if spelling == "mixed" else n) for n in numbers.tolist()]
    weights = None if unit is None else (unit * zipf(2000, 1, bits=3)).tolist()
    sketch = filled(numbers if spelling == "integers" else keys, 1, capacity=6, weights=weights)
    bounds, floors = plain_misra_gries(zip(keys, weights or [1] * 2000, strict=True), 6)
    assert {hit.key: hit[2:] for hit in sketch.top(100)} == bounds
    assert sketch._counters.floors().tolist() == floors


def plain_merge(sides, capacity):
    """From each side's bounds, floors and bar."""
    size = 8 * capacity

    def bounds_in(side, key):
        bounds, floors, bar = side
        floor = floors[floor_number(encode(key), len(floors))] if floors else bar
        return bounds.get(key, (0, floor))

    def shared_by(i, floors, bar):
        return max(floors[i * len(floors) // size : -(-(i + 1) * len(floors) // size)] or [bar])

    floors = [sum(shared_by(i, *side[1:]) for side in sides) for i in range(size)]
    keys = {key for bounds, *_ in sides for key in bounds}
    bounds = {k: tuple(map(add, *(bounds_in(side, k) for side in sides))) for k in keys}
    order = sorted(keys, key=lambda k: (-bounds[k][1], one_key(k).fingerprints(0)[0]))
    for key in order[2 * capacity :]:
        home = floor_number(encode(key), size)
        floors[home] = max(floors[home], bounds.pop(key)[1])
    return bounds, floors


@pytest.mark.parametrize("unit", [1, 0.5, 2**40])
@pytest.mark.parametrize("spelling", ["integers", "digits", "short", "long"])
@pytest.mark.parametrize(("capacity", "rows"), [(6, 900), (11, 900), (4, 900), (7, 5)])
def test_a_merge_agrees_with_plain_python(spelling, unit, capacity, rows):
    ours, theirs = ([*map(SPELLINGS[spelling], zipf(n, n, bits=7).tolist())] for n in (800, rows))
    a, b = filled(ours, 1, capacity=6), filled(theirs, 1, capacity=capacity, weights=[unit] * rows)
    sides = [
        ({hit.key: hit[2:] for hit in side.top(99)}, side._counters.floors().tolist(), 0)
        for side in (a, b)
    ]
    bounds, floors = plain_merge(sides, min(capacity, 6))
    for both in (a + b, b + a):
        assert {hit.key: hit[2:] for hit in both.top(99)} == bounds
        assert both._counters.floors().tolist() == floors


KEYS = st.integers(0, 60) | st.sampled_from(["7", "a", "b" * 40, 2.5, (1, 2)])
WEIGHTS = st.integers(1, 4) | st.sampled_from([0.25, 1000, 2**36])
SHARDS = st.tuples(st.lists(st.tuples(KEYS, WEIGHTS), max_size=80), st.integers(1, 7))


@given(st.lists(SHARDS, min_size=1, max_size=5), st.randoms())
def test_every_bound_holds_under_any_split_weights_and_capacities(shards, random):
    """Shards are saved, merged in any order, and go on taking rows."""
    truth, sketches = Counter(), []
    for pairs, capacity in shards:
        sketches.append(op.TopK(1, capacity=capacity))
        for key, weight in pairs:
            random.choice(sketches).add(key, weight)
            truth[7 if key == "7" else key] += weight
        if len(sketches) > 1 and random.random() < 0.5:
            sketches[0].merge(op.from_bytes(sketches.pop().to_bytes()))
    random.shuffle(sketches)
    sketch = op.from_bytes(sum(sketches).to_bytes())
    assert sketch.total == truth.total()
    for key in [*truth, "never"]:
        x = sketch.estimate(key)
        assert x.lower <= truth[key] <= x.upper <= x.lower + sketch.total / sketch.capacity
    if (answer := sketch._ask(Question())).exact:
        assert [hit.count for hit in answer.hits] == [n for _, n in truth.most_common(1)]


@pytest.mark.parametrize(
    ("exponent", "shards", "least", "low"),
    [(1, 1, 100, 0.001), (0.7, 1, 99, 0.01), (0.5, 1, 92, 0.05), (0.5, 8, 80, 0.2)],
)
def test_the_top_100_are_found_on_flat_data(exponent, shards, least, low):
    shares = np.cumsum(np.arange(1, 100_001) ** -float(exponent))
    keys = shares.searchsorted(uniform(2_000_000) * shares[-1]) * 1000
    counts = np.bincount(keys // 1000)
    parts = (filled(part, 100).to_bytes() for part in np.array_split(keys, shards))
    hits = sum(map(op.from_bytes, parts)).top()
    truths = counts[[hit.key // 1000 for hit in hits]]
    assert (truths >= np.sort(counts)[-100]).sum() >= least
    assert np.mean([hit.count for hit in hits] / truths) >= 1 - low


def test_it_has_no_floors_until_it_drops_a_key():
    sketch = filled(range(2048)) + filled(range(1000))
    assert len(sketch.to_bytes()) < 13 * 2048
    assert all(hit.lower == hit.upper for hit in sketch.top(2048))


@pytest.mark.parametrize("shape", ["zipf", "flat", "sequential"])
@pytest.mark.parametrize("parts", [1, 7])
def test_bounds_hold_and_no_heavy_key_is_missed(shape, parts):
    keys = shapes(50_000)[shape]
    truth = Counter(keys.tolist())
    sketch = sum(filled(part, capacity=200) for part in np.array_split(keys, parts))
    for hit in sketch.top(400):
        assert hit.count == hit.lower <= truth[hit.key] <= hit.upper <= hit.lower + 50_000 / 200
    heavy = {hit.key for hit in sketch.heavy_hitters(0.005)}
    assert heavy >= {key for key, count in truth.items() if count >= 250}


def test_it_is_exact_up_to_its_capacity_with_ties_in_order_of_key():
    keys = (zipf(20_000, bits=10)).tolist()
    expected = sorted(Counter(keys).items(), key=lambda pair: (-pair[1], pair[0]))
    assert filled(keys).top(2000) == [(key, n, n, n) for key, n in expected]
    assert filled(keys) == filled(keys[::-1])
    assert filled(keys).estimate("absent") == op.Estimate(0, 0, 0, 1)
    assert op.TopK().top() == op.TopK().heavy_hitters(0.1) == op.TopK().recount([]) == []


def test_a_key_that_never_left_stays_exact():
    sketch = filled(["early"] * 100 + list(range(5000)) + ["early"], capacity=100)
    assert sketch.estimate("early") == op.Estimate(101, 101, 101, 1)


def test_keys_split_between_saved_sketches_add_up():
    """Top-k wrong after save and merge."""
    a = filled({"a": 30, "b": 30, "c": 30, "d": 20, "e": 20}, 2)
    b = filled({"i": 30, "j": 30, "k": 30, "d": 20, "e": 20}, 2)
    both = op.from_bytes(a.to_bytes()) + op.from_bytes(b.to_bytes())
    assert both.top() == [("d", 40, 40, 40), ("e", 40, 40, 40)]


def test_flat_data_keeps_its_total_and_honest_bounds():
    """Flat data."""
    half = filled(range(100_000))
    sketch = op.from_bytes(half.to_bytes()) + filled(range(-100_000, 0))
    assert sketch.total == 200_000
    assert len(sketch.top()) == 10
    assert all(hit.lower == 1 < hit.upper for hit in sketch.top())
    assert sketch.estimate(5).lower <= 1 <= sketch.estimate(5).upper
    with pytest.raises(op.RecoveryError, match="capacity of 1,000,000"):
        sketch.heavy_hitters(1e-6)


def test_counters_do_not_wrap():
    """Counters wrap. Large weights hang."""
    sketch = filled(["a", "a"], weights=[2**32 - 1, 2])
    assert sketch.estimate("a").value == 4_294_967_297
    sketch.add("b", 2**63 - 1 - sketch.total)
    before = sketch.to_bytes()
    for overflow in (lambda: sketch.add("c"), lambda: sketch.merge(filled(["c"]))):
        with pytest.raises(OverflowError):
            overflow()
    assert op.from_bytes(before) == sketch


def test_whole_counts_stay_integers_until_a_fraction_comes():
    sketch = filled({"a": 2.0})
    assert repr(sketch.top()[0].count) == "2"
    assert (sketch + filled({"a": 0.5})).top() == [("a", 2.5, 2.5, 2.5)]
    sketch.add("b", 0.25)
    sketch.add("a")
    assert sketch.top() == [("a", 3, 3, 3), ("b", 0.25, 0.25, 0.25)]


def test_two_sizes_merge_to_the_smaller():
    both = filled(range(5000), 20) + filled(range(9), 3, capacity=30)
    assert "k=3, capacity=30" in repr(both)
    assert both.estimate(4).lower <= 2 <= both.estimate(4).upper <= 2 + 5009 / 30


def test_a_recount_is_exact_or_names_a_capacity_that_does():
    keys = np.sort(zipf(30_000))[::-1]  # the frequent keys come last, when the floor is high
    expected = sorted(Counter(keys.tolist()).items(), key=lambda pair: (-pair[1], pair[0]))[:20]
    with pytest.raises(op.RecoveryError, match="would do") as caught:
        filled(keys, 20, capacity=20).recount(keys)
    capacity = int(re.findall(r"[\d,]+", str(caught.value))[-1].replace(",", ""))
    sketch = filled(keys, 20, capacity=capacity)
    assert sketch.recount(keys) == [(key, n, n, n) for key, n in expected]
    with pytest.raises(op.InputError, match="same items"):
        sketch.recount(keys[1:])


@pytest.mark.parametrize("arguments", [{"k": 0}, {"capacity": 2**60}, {"capacity": 9}], ids=str)
def test_absurd_parameters_are_refused_by_name(arguments):
    """Absurd sizes crash."""
    with pytest.raises(op.InputError, match=next(iter(arguments))):
        op.TopK(**arguments)


@pytest.mark.parametrize("capacity", [100, 300, 1024])
def test_a_dictionary_gives_what_its_rows_give(capacity):
    """With room for all its values, and with too little. Its last value is never used."""
    codes = zipf(20_000, bits=9)
    values = [f"key {n}" for n in range(513)]
    packed, plain = op.TopK(capacity=capacity), op.TopK(capacity=capacity)
    for _ in range(2):
        packed.update(pa.DictionaryArray.from_arrays(codes, values))
        plain.update([values[code] for code in codes])
    assert packed == plain
