import itertools
import math
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op
from onepass.comparing import cells, likelihood
from onepass.comparing.overlap import PARTS
from tests.support import assert_rate_at_most

GOLDEN = Path(__file__).parents[1] / "golden" / "1"
KINDS = {
    "Distinct": lambda seed=0: op.Distinct(precision=8, seed=seed),
    "HyperLogLog": lambda seed=0: op.HyperLogLog(9, seed=seed),
    "Theta": lambda seed=0: op.Theta(128, seed=seed),
}
each_kind = pytest.mark.parametrize("make", KINDS.values(), ids=KINDS)


def of(sketch, keys):
    sketch.update(keys)
    return sketch


def truth(a, b):
    a, b = set(a), set(b)
    return [len(a & b), len(a - b), len(b - a), len(a | b), len(a & b) / len(a | b) if a | b else 1]


def parts(found):
    return [getattr(found, name) for name in PARTS]


def holds(found, a, b):
    return [x.lower <= true <= x.upper for x, true in zip(parts(found), truth(a, b), strict=True)]


@pytest.mark.parametrize("kind", [op.Distinct, op.Theta])
@given(*[st.lists(st.integers(0, 60))] * 2)
def test_small_sets_are_exact(kind, a, b):
    found = op.overlap(of(kind(), a), of(kind(), b))
    assert parts(found) == truth(a, b)
    assert found.exact


@each_kind
@given(*[st.sampled_from([0, 1, 7, 100, 3000, 200_000])] * 3)
def test_the_answers_add_up_to_the_counts(make, only_a, only_b, both):
    a = of(make(), np.arange(only_a + both))
    b = of(make(), np.arange(only_a, only_a + both + only_b))
    before, found = (a.to_bytes(), b.to_bytes()), op.overlap(a, b)
    assert all(0 <= x.lower <= x.value <= x.upper < math.inf for x in parts(found))
    assert found.both + found.only_a == round(a.estimate())
    assert found.both + found.only_b == round(b.estimate())
    assert found.both + found.only_a + found.only_b == found.either.value
    assert found.jaccard.value == (found.both / found.either if found.either else 1)
    assert found.both.upper <= math.ceil(min(a.estimate().upper, b.estimate().upper))
    assert (a.to_bytes(), b.to_bytes()) == before
    assert op.overlap(b, a).both.value == pytest.approx(found.both.value, abs=1)


@each_kind
@pytest.mark.parametrize(
    ("smaller", "larger", "both"),
    [(20, 30, 10), (400, 400, 0), (400, 400, 390), (300, 30_000, 150), (9000, 9000, 4000)],
)
def test_the_intervals_hold_and_are_not_slack(make, smaller, larger, both):
    a, b = range(smaller), range(smaller - both, smaller - both + larger)
    found = [op.overlap(of(make(n), a), of(make(n), b), confidence=0.9) for n in range(50)]
    for column in zip(*(holds(one, a, b) for one in found), strict=True):
        assert_rate_at_most(column.count(False), len(found), 0.1)
    error = np.sqrt(np.mean([(one.both - both) ** 2 for one in found]))
    if both:  # a normal interval at 90% is 3.3 standard errors wide
        assert np.mean([one.both.upper - one.both.lower for one in found]) <= 5 * error + 2


@pytest.mark.parametrize("kind", ["Distinct", "HyperLogLog"])
def test_it_is_closer_than_subtracting_counts(kind):
    joint, subtracted = [], []
    for seed in range(60):
        a, b = of(KINDS[kind](seed), range(20_000)), of(KINDS[kind](seed), range(19_000, 39_000))
        joint.append(op.overlap(a, b).both - 1000)
        subtracted.append(a.estimate() + b.estimate() - (a + b).estimate() - 1000)
    assert np.mean(np.square(joint)) < 0.6 * np.mean(np.square(subtracted))


def test_cells_are_counted_as_plain_python_counts_them():
    a, b = (
        of(op.Distinct(precision=4), range(9000)),
        of(op.Distinct(precision=4), range(7000, 7900)),
    )

    def state(register, value):
        gap = (register >> 24) - value
        if gap > 24:
            return cells.FORGOTTEN
        return int(gap == 0 or (gap > 0 and register >> 24 - gap & 1))

    expected = np.zeros((3, 3))
    for x, y in zip(a._registers(4).tolist(), b._registers(4).tolist(), strict=True):
        for value in range(1, 237):
            expected[state(x, value), state(y, value)] += 2.0 ** -min(3 + (value - 1) // 4, 60) / 16
    found = cells.of_distinct(a, b)
    expected[cells.FORGOTTEN, cells.FORGOTTEN] = 0  # which tell nothing
    found.counts[:, cells.FORGOTTEN, cells.FORGOTTEN] = 0
    assert np.tensordot(found.chances, found.counts, 1) == pytest.approx(expected)


def test_the_likelihood_is_that_of_three_independent_parts():
    sizes, chance = np.array([3.0, 11.0, 5.0]), np.array([0.07])
    expected = np.zeros((3, 3))
    for hits in itertools.product((0, 1), repeat=3):
        misses = np.exp(-sizes * chance)
        probability = np.where(hits, 1 - misses, misses).prod()
        for states in itertools.product((hits[0] | hits[2], 2), (hits[1] | hits[2], 2)):
            expected[states] += probability
    logs, slopes = likelihood._outcomes(chance, sizes)
    assert np.exp(logs[0]) == pytest.approx(expected)
    for part, step in enumerate(1e-6 * np.eye(3)):
        rise = likelihood._outcomes(chance, sizes + step)[0] - logs
        assert slopes[..., part] == pytest.approx(rise / 1e-6, abs=1e-5)


@pytest.mark.parametrize("kind", [op.Distinct, op.HyperLogLog])
def test_two_sizes_are_compared_at_the_smaller(kind):
    small = of(kind(precision=8), range(50_000))
    large, folded = (of(kind(precision=p), range(20_000, 90_000)) for p in (13, 8))
    assert op.overlap(small, large) == op.overlap(small, folded)
    assert op.overlap(large, small) == op.overlap(folded, small)


def test_exact_sketches_of_two_sizes_stay_exact():
    a, b = of(op.Distinct(precision=15), range(9000)), of(op.Distinct(precision=4), range(-5, 5))
    assert parts(op.overlap(a, b)) == truth(range(9000), range(-5, 5))


@each_kind
def test_an_empty_side_is_an_answer(make):
    full = of(make(), range(50_000))
    found = op.overlap(make(), full)
    assert (found.both, found.only_a, found.jaccard) == (0, 0, 0)
    assert found.only_b == found.either
    assert found.either.value == round(full.estimate())
    assert parts(op.overlap(make(), make())) == [0, 0, 0, 0, 1]


def test_a_theta_that_kept_no_hash():
    a, b = of(op.Theta(16), range(10_000)), of(op.Theta(16), range(10_000, 20_000))
    assert all(holds(op.overlap(a & b, a, confidence=0.999), [], range(10_000)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", ["small", "full"])
def test_sketches_of_the_first_release(kind, size):
    old = op.load(GOLDEN / f"{kind}.{size}.sketch")
    more = of(old.copy(), [f"new {n}" for n in range(40)])
    found = op.overlap(GOLDEN / f"{kind}.{size}.sketch", more, confidence=0.9999)
    assert found.only_a.lower == 0
    assert found.only_b.lower <= 40 <= found.only_b.upper
    assert found.both + found.only_a == round(old.estimate())


def test_each_group_of_either_side():
    a = {"country": ["NO", "NO", "SE", "DK"], "user": [1, 2, 3, 4]}
    b = {"country": ["NO", "SE", "FI"], "user": [2, 3, 4]}
    found = op.overlap(*(op.scan(x, op.Distinct(), column="user", by="country") for x in (a, b)))
    expected = {"DK": ([4], []), "FI": ([], [4]), "NO": ([1, 2], [2]), "SE": ([3], [3])}
    assert [(g, parts(one)) for g, one in found.items()] == [
        (group, truth(*sets)) for group, sets in expected.items()
    ]
    assert op.overlap(a, b, column="user", by="country") == found
    table = op.to_arrow(found, names=True)
    assert table.select(["country", "both", "only_b upper"]).to_pydict() == {
        "country": list(expected),
        "both": [0, 0, 1, 1],
        "only_b upper": [0, 1, 0, 0],
    }


def test_data_is_read_as_the_sketch_beside_it_was():
    old = op.scan({"user": [1, 2, 3], "ms": [7, 8, 9]}, op.Theta(seed=5), column="user")
    with pytest.warns(UserWarning, match="read b as a was made, with --column user"):
        found = op.overlap(old, pa.table({"ms": [1, 2], "user": [3, 4]}))
    assert parts(found) == truth([1, 2, 3], [3, 4])


@pytest.mark.parametrize(
    ("a", "b", "words"),
    [
        (op.Distinct(), op.Theta(), "a and b do not fit together: .*Distinct and Theta"),
        (op.Distinct(seed=1), op.Distinct(seed=2), "a and b .*seed=1 .*seed=2"),
        (op.Distinct(), op.Grouped(op.Distinct()), "a and b .*only b has groups"),
        (op.Distinct(), op.TopK(), "a and b .*Distinct and TopK"),
    ],
)
def test_sketches_that_do_not_fit(a, b, words):
    with pytest.raises(op.IncompatibleError, match=words):
        op.overlap(a, b)


def test_other_mistakes():
    with pytest.raises(TypeError, match="a is a TopK sketch; an overlap needs a Distinct"):
        op.overlap(op.TopK(), op.TopK())
    with pytest.raises(op.InputError, match="too late for a condition"):
        op.overlap(op.Distinct(), op.Distinct(), where="ms > 5")
    with pytest.raises(op.InputError, match="confidence"):
        op.overlap(op.Distinct(), op.Distinct(), confidence=95)


def test_a_notebook_shows_it_and_groups_stay_text():
    found = op.overlap(of(op.Distinct(), range(3000)), of(op.Distinct(), range(1000, 4000)))
    assert f">{found.both.value:,}<" in found._repr_html_()
    assert str(found).splitlines()[0] == f"both     {found.both}"
    table = {"g": ["<script>"], "user": [1]}
    html = op.overlap(table, table, column="user", by="g")._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
