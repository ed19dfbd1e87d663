"""A release is paid for by every sketch that holds its events, or it is refused."""

import copy
import gc
import pickle
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest

import onepass as op
from onepass.privacy import (
    PrivacyWarning,
    PrivateCountSketch,
    PrivateDistinct,
    PrivateHeavyHitters,
    ledger,
)
from tests.interrupting import interrupt_at, steps_of

pytestmark = pytest.mark.filterwarnings("error")

counts = partial(PrivateCountSketch, 1, width=64)
hitters = partial(PrivateHeavyHitters, 1, 0.5, key_bytes=8)
people = partial(PrivateDistinct, 1, buckets=64)
every_kind = pytest.mark.parametrize(
    "make", [counts, hitters, people], ids=lambda make: make.func._kind
)
refused = partial(pytest.raises, op.InputError, match="would exceed epsilon")


def reloaded(sketch):
    return op.from_bytes(sketch.to_bytes())


@pytest.mark.parametrize(
    "derive",
    [lambda a, b: a + b, lambda a, b: sum([b, a]), lambda a, b: copy.deepcopy(a)],
)
def test_releases_of_a_distinct_count_are_charged_to_its_terms(derive):
    a, b = people(releases=3), people(releases=3)
    for _ in range(3):
        derive(a, b).release()
    for spent in (derive(a, b), a, reloaded(a)):
        with refused():
            spent.release()
    assert a._released == 3  # which its file tells other processes


def test_each_shard_is_charged_only_for_the_releases_that_hold_it():
    a, b = people(releases=2), people(releases=2)
    a.release()
    (a + b).release()
    b.release()
    for spent in (a, b):
        with refused():
            spent.release()


@every_kind
def test_a_stored_state_is_released_from_one_reading_only(make):
    original = make()
    stored = original.to_bytes()
    first, second = op.from_bytes(stored), pickle.loads(pickle.dumps(original))
    first.release()
    for stale in (second, op.from_bytes(stored), original, reloaded(original + make())):
        before = stale.to_bytes()
        with refused():
            stale.release()
        assert stale.to_bytes() == before


@pytest.mark.parametrize("make", [counts, hitters, partial(people, releases=4)])
def test_shards_that_are_saved_after_each_release_go_on(make):
    shards = [make(), make()]
    for _ in range(4):
        shards = [reloaded(shard) for shard in shards]
        shards[0].add("ann")
        sum(shards).release()


def test_a_file_from_before_a_release_is_refused():
    a, b = counts(), counts()
    old = a.to_bytes()
    (a + b).release()
    with refused():
        op.from_bytes(old).release()
    reloaded(a).release()


@every_kind
def test_a_state_from_another_process_warns_when_it_is_released(make, tmp_path):
    path = tmp_path / "shard"
    call = f"{make.func.__name__}(*{make.args}, **{make.keywords}).save({str(path)!r})"
    code = f"""
from onepass.privacy import {make.func.__name__}, ledger
ledger._home = {ledger._home ^ 1}  # or it would be this process's once in 65,536 times
{call}"""
    subprocess.run([sys.executable, "-c", code], check=True)
    total = make() + op.load(path)
    with pytest.warns(PrivacyWarning, match="another process") as caught:
        total.release()
    assert caught[0].filename == __file__


@every_kind
def test_an_unused_sketch_serves_any_number_of_scans(make):
    template = make()
    before = template.to_bytes()
    days = [op.scan({"user": ["ann", "bob"]}, template, column="user") for _ in range(3)]
    days[0].release()
    (days[1] + days[2]).release()
    assert template.to_bytes() == before


def test_a_used_sketch_pays_for_the_scans_that_continue_it():
    template = people()
    template.add("ann")
    op.scan({"user": ["bob"]}, template, column="user").release()
    with refused():
        op.scan({"user": ["cy"]}, template, column="user").release()


def test_the_parts_of_a_scan_are_not_foreign_though_a_worker_made_them(monkeypatch):
    template = counts()
    with monkeypatch.context() as worker:
        worker.setattr(ledger, "_home", ledger._home ^ 1)
        part = reloaded(template._blank())._blank(7).to_bytes()
    (template + op.from_bytes(part)).release()


def test_shards_that_are_gone_cost_no_noise():
    total = sum(counts() for _ in range(8))
    gc.collect()
    total.release()
    assert total._layers == 8 + 2


def test_the_ledger_does_not_grow_with_copies_that_are_gone():
    sketch = counts()
    kept, before = sketch.copy(), len(ledger._accounts)
    for _ in range(2000):
        sketch.copy()
    assert len(ledger._accounts) <= before
    assert len(ledger.account(sketch).stretches) <= 257
    sketch.release()
    assert kept._layers == 3  # it is still known to hold the first stretch


def test_threads_that_release_sums_and_update_shards_lose_nothing():
    shards = [PrivateCountSketch(1e6, width=8) for _ in range(3)]

    def work(number):
        for _ in range(30):
            shards[number].add("ann")
            (shards[number] + shards[number - 1]).release()

    threads = [threading.Thread(target=work, args=[number]) for number in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sum(shards).release()["ann"] == 90


@pytest.mark.parametrize(
    ("make", "paid"), [(counts, lambda one: one._layers), (people, lambda one: one._released)]
)
def test_an_interrupted_release_is_paid_for_by_all_or_by_none(make, paid):
    def sketches():
        a, b = make(), make()
        return a + b, a, b

    done = sketches()
    steps = steps_of(done[0].release, thorough=False)
    allowed = [[*map(paid, sketches())], [*map(paid, done)]]
    for step in steps:
        three = sketches()
        interrupt_at(step, three[0].release, thorough=False)
        assert [*map(paid, three)] in allowed


def test_heavy_hitters_say_the_least_count_that_they_could_have_found():
    def sketch(count):
        one = PrivateHeavyHitters(1, phi=0.05, key_bytes=8)
        one.update({"ann": count})
        return one

    # The floor is 2.5 deviations of the noise, whose layers have a scale of 33 each.
    def floor(layers):
        return pytest.approx(2.5 * 33 * np.sqrt(2 * layers), abs=1)

    alone = sketch(1000)
    first = alone.release()
    assert ([hit.key for hit in first], first.least_count) == (["ann"], floor(2))
    assert [alone.release().least_count for _ in range(3)] == [floor(4), floor(6), floor(8)]
    merged = sum(sketch(10) for _ in range(30)).release()  # 300, of which there is no sign
    assert (merged, merged.least_count) == ([], floor(31))
    assert sketch(10**6).release().least_count == pytest.approx(0.05 * 10**6, rel=0.001)
    assert pickle.loads(pickle.dumps(first)).least_count == first.least_count


def test_a_key_at_three_times_the_floor_is_found():
    found = 0
    for _ in range(20):
        shards = [hitters() for _ in range(4)]
        floor = 2.5 * 33 * np.sqrt(2 * 9)  # 4 layers at birth, and 5 to close their stretches
        shards[0].update({"ann": round(3 * floor)})
        found += [hit.key for hit in sum(shards).release()] == ["ann"]
    assert found >= 19
