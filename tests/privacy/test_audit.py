"""Audits of epsilon. An audit can refute a claim, and never prove one.

Two neighbouring streams are run many times. A trial gives two numbers: what the intruder saw of the
target's cells, and how the release differed from that. Half of the trials choose the event that
best tells the streams apart, and the other half bound its odds. A right sketch fails an audit at
most once in 10,000 times.
"""

import contextlib
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import special, stats

import onepass as op
from onepass import _native
from onepass.core.coins import splitmix
from onepass.core.keys import key_column
from onepass.privacy import (
    PrivateCountSketch,
    PrivateDistinct,
    PrivateHeavyHitters,
    distinct,
    ledger,
)
from tests.support import FALSE_ALARM, assert_uniform

# How often the target comes before the intrusion, and after it.
PLACES = {"before": (1, 0), "after": (0, 1), "both": (1, 1)}


def least_epsilon(one, other):
    """A lower confidence limit on the privacy loss, by Clopper and Pearson's intervals."""

    def loss(event, likely, unlikely):
        signs, cuts = event
        hits, stray = ((signs * t >= cuts).all(axis=1).sum() for t in (likely, unlikely))
        if not hits or stray == len(unlikely):
            return -math.inf
        low = special.betaincinv(hits, len(likely) - hits + 1, FALSE_ALARM / 2)
        return math.log(
            low / special.betainccinv(stray + 1, len(unlikely) - stray, FALSE_ALARM / 2)
        )

    cuts = list(itertools.product((-math.inf, 0, 1), repeat=2))
    choices = [
        ((sign, cut), pair)
        for sign, pair in ((1, (one, other)), (-1, (other, one)))
        for cut in cuts
    ]
    event, pair = max(choices, key=lambda c: loss(c[0], c[1][0][::2], c[1][1][::2]))
    return loss(event, pair[0][1::2], pair[1][1::2])


WIDTH, DEPTH = 2048, 3


def read_rows(cells, keys):
    """Each key's signed cell in each row. Among zeros, that is the least cell plus the greatest."""
    found = []
    for row in range(DEPTH):
        alone = np.zeros((DEPTH, WIDTH), np.int64)
        alone[row] = cells[row]
        low = _native.table_read(alone, splitmix(0, 0), True, keys, False)
        high = -_native.table_read(-alone, splitmix(0, 0), True, keys, False)
        found.append(low + high)
    return np.array(found)


@pytest.fixture(scope="module")
def loners():
    """Keys that share no cell, so that one sketch holds an independent trial for each."""
    numbered = np.tile(np.arange(1, WIDTH + 1), (DEPTH, 1))
    places = np.abs(read_rows(numbered, key_column(range(30_000)))).T.tolist()
    taken, keys = set(), []
    for key, columns in enumerate(places):
        if taken.isdisjoint(enumerate(columns)):
            taken.update(enumerate(columns))
            keys.append(key)
    return np.array(keys)


def audit_counts(cls, keys, place, sketches):
    def trials(before, after):
        for _ in range(sketches):
            sketch = cls(1, contribution=sum(PLACES[place]), width=WIDTH, depth=DEPTH)
            sketch.update(keys, np.full(len(keys), before))
            seized = op.from_bytes(sketch.to_bytes())._cells[0]
            sketch.update(keys, np.full(len(keys), after))
            change = sketch.release()._table.cells - seized
            yield np.column_stack([read_rows(c, key_column(keys)).min(0) for c in (seized, change)])

    return least_epsilon(np.vstack([*trials(*PLACES[place])]), np.vstack([*trials(0, 0)]))


@pytest.mark.parametrize(
    ("sketches", "least"), [(4, 0), pytest.param(80, 0.8, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("place", ["before", "after"])
def test_counts_spend_their_epsilon_and_no_more(loners, place, sketches, least):
    """The event is tight, so a high lower limit shows that the audit has power."""
    assert least < audit_counts(PrivateCountSketch, loners, place, sketches) <= 1


@pytest.mark.slow
def test_events_on_both_sides_of_the_intrusion_cost_epsilon_once(loners):
    assert 0 < audit_counts(PrivateCountSketch, loners, "both", sketches=80) <= 1


class NoFirstNoise(PrivateCountSketch):
    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self._cells[:] = 0


class NoReleaseNoise(PrivateCountSketch):
    def _publish(self):
        self._layer = lambda: 0
        return super()._publish()


class ScaleOmitsDepth(PrivateCountSketch):
    def _layer(self):
        self._scale = Fraction(self._contribution)
        return super()._layer()


@pytest.mark.parametrize(
    ("cls", "place"),
    [(NoFirstNoise, "before"), (NoReleaseNoise, "after"), (ScaleOmitsDepth, "before")],
)
def test_the_audit_catches_broken_counts(loners, cls, place):
    assert audit_counts(cls, loners, place, sketches=2) > 1.5


def test_an_intrusion_after_a_release_meets_fresh_noise(loners):
    def trials(weight):
        for _ in range(4):
            sketch = PrivateCountSketch(1, width=WIDTH, depth=DEPTH)
            shown = sketch.release()._table.cells
            sketch.update(loners, np.full(len(loners), weight))
            views = (shown, sketch._cells[0] - shown)
            yield np.column_stack([read_rows(c, key_column(loners)).min(0) for c in views])

    assert 0 < least_epsilon(np.vstack([*trials(1)]), np.vstack([*trials(0)])) <= 1


def into_a_new_total(shard, other):
    total = type(shard)(1, width=WIDTH, depth=DEPTH)
    total.merge(shard)
    return total


# Ways to release a shard's events from a sketch that is then dropped.
TEMPORARIES = {
    "a + b": lambda shard, other: shard + other,
    "sum": lambda shard, other: sum([other, shard]),
    "copy": lambda shard, other: shard.copy(),
    "merge": into_a_new_total,
}


def audit_series(cls, keys, temporary, sketches, intruder):
    """The event is seen against releases or an intrusion before it, by averaging those after it."""

    def trials(weight):
        for _ in range(sketches):
            shard, other = (cls(1, width=WIDTH, depth=DEPTH) for _ in range(2))

            def series(shard=shard, other=other):
                return [temporary(shard, other).release()._table.cells for _ in range(20)]

            # The other shard is conceded to the intruder.
            before = [temporary(shard, other)._cells[0]] if intruder else series()
            shard.update(keys, np.full(len(keys), weight))
            after = series()
            changes = np.mean(after, axis=0) - np.mean(before, axis=0), after[0] - before[-1]
            rows = (read_rows(np.rint(100 * c).astype(np.int64), key_column(keys)) for c in changes)
            yield np.column_stack([row.mean(0) / 100 - 0.5 for row in rows])

    return least_epsilon(np.vstack([*trials(1)]), np.vstack([*trials(0)]))


@pytest.mark.parametrize("intruder", [False, True])
@pytest.mark.parametrize(
    ("way", "sketches"),
    [("a + b", 4), *(pytest.param(way, 20, marks=pytest.mark.slow) for way in TEMPORARIES)],
)
def test_a_series_of_releases_from_temporaries_stays_within_epsilon(
    loners, way, intruder, sketches
):
    assert audit_series(PrivateCountSketch, loners, TEMPORARIES[way], sketches, intruder) <= 1


class NoiseStaysOnTheTemporary(PrivateCountSketch):
    def _add_layers(self, groups):
        super()._add_layers([[self]])


@pytest.mark.parametrize("intruder", [False, True])
@pytest.mark.parametrize("way", ["a + b", pytest.param("copy", marks=pytest.mark.slow)])
def test_the_audit_catches_noise_that_does_not_reach_the_terms(loners, way, intruder):
    assert audit_series(NoiseStaysOnTheTemporary, loners, TEMPORARIES[way], 4, intruder) > 1.2


def audit_distinct_sums(cls, runs):
    """How the target's level changes, by the mean of as many releases from sums as are allowed."""
    level = cls(20, buckets=1)._cells(key_column(["ann"]))[0]

    def trial(visits):
        shard, other, seen = cls(20, buckets=1), cls(20, buckets=1), []
        shard.update(["ann"] * visits)
        with contextlib.suppress(op.InputError):
            for _ in range(12):
                seen.append((shard + other)._publish()[level])
        return 2 * np.mean(seen) - 1, 0

    return least_epsilon(*(np.array([trial(visits) for _ in range(runs)]) for visits in (1, 0)))


class BudgetStaysOnTheTemporary(PrivateDistinct):
    def _publish(self):
        self._begin(ledger.new_origin())
        return super()._publish()


@pytest.mark.slow
def test_distinct_counts_of_sums_spend_only_the_share_of_releases():
    """At an epsilon of 20 the bits are bare, so all that hides a key is the releases' tenth."""
    assert audit_distinct_sums(PrivateDistinct, runs=500) <= 2
    assert audit_distinct_sums(BudgetStaysOnTheTemporary, runs=500) > 2


@pytest.mark.parametrize("key", [7, "", "sixteen bytes..."])
def test_heavy_hitters_have_noise_for_every_cell_that_an_event_moves(key):
    """The tables are those audited above, so what is left to check is the sensitivity."""
    sketch = PrivateHeavyHitters(0.5, phi=0.1, contribution=2)
    before = sketch._cells.copy()
    sketch.add(key, 2)
    scale = np.abs(sketch._cells - before).sum() / 0.5
    edges = scale * np.arange(-3, 4)
    shares = np.diff([0, *stats.dlaplace(1 / scale).cdf(edges), 1])
    assert_uniform(np.bincount(np.searchsorted(edges, before.ravel())), shares)


def audit_distinct(cls, before, after, runs):
    """One bucket, so that a level's count of ones is the target's bit."""
    level = cls(1, buckets=1)._cells(key_column(["ann"]))[0]

    def trial(before, after):
        sketch = cls(1, buckets=1)
        sketch.update(["ann"] * before)
        seized = int(sketch._bits[level, 0])
        sketch.update(["ann"] * after)
        return 2 * seized - 1, sketch._publish()[level] - seized

    streams = (before, after), (0, 0)
    return least_epsilon(*(np.array([trial(*s) for _ in range(runs)]) for s in streams))


@pytest.mark.slow
@pytest.mark.parametrize("place", PLACES)
def test_distinct_counts_spend_no_more_than_their_epsilon(place):
    assert audit_distinct(PrivateDistinct, *PLACES[place], runs=4000) <= 1


class NoCountNoise(PrivateDistinct):
    def _publish(self):
        return self._bits.sum(axis=1)


def test_the_audit_catches_a_distinct_count_released_without_noise():
    assert audit_distinct(NoCountNoise, 0, 1, runs=600) > 1.5


def test_a_distinct_count_is_released_under_a_tenth_of_epsilon_for_each_release():
    sketch = PrivateDistinct(100, releases=200, buckets=1)
    drawn = np.concatenate([sketch._publish() - sketch._bits[:, 0] for _ in range(200)])
    edges = 20 * np.arange(-3, 4)
    shares = np.diff([0, *stats.dlaplace(10 / 200).cdf(edges), 1])
    assert_uniform(np.bincount(np.searchsorted(edges, drawn)), shares)


def audit_bitmap(cls, visits):
    """The intruder's view alone, with a trial in each cell that the keys hit."""
    keys = np.arange(20_000)

    def trials(visits):
        sketch = cls(1, buckets=2**13)
        cells, first = np.unique(sketch._cells(key_column(keys)), return_index=True)
        for _ in range(visits):
            sketch.update(keys[first])
        return np.column_stack([2 * sketch._bits.take(cells) - 1, 0 * cells])

    return least_epsilon(trials(visits), trials(0))


@pytest.mark.parametrize("visits", [1, pytest.param(100, marks=pytest.mark.slow)])
def test_a_bit_spends_nine_tenths_of_epsilon_however_often_its_key_comes(visits):
    assert 0.7 <= audit_bitmap(PrivateDistinct, visits) <= 1 - distinct.RELEASE_SHARE


class OrForRedraw(PrivateDistinct):
    def _absorb(self, items, weights):
        before = self._bits.copy()
        super()._absorb(items, weights)
        self._bits |= before


class CleanStart(PrivateDistinct):
    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self._bits[:] = False


@pytest.mark.parametrize("cls", [OrForRedraw, CleanStart])
def test_the_audit_catches_broken_bitmaps(cls):
    assert audit_bitmap(cls, visits=10) > 1.5
