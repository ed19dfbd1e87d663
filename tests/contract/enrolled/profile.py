import datetime as dt
from collections.abc import Iterator

import numpy as np

import onepass as op
from tests.contract.case import Case
from tests.support import zipf


def stream(n, seed):
    return zipf(n, seed), "key-" + zipf(n, seed + 1, bits=3).astype("T")


def holds(profile, numbers, words):
    assert profile.rows == len(numbers)
    if profile.rows:
        column = profile["n"]
        assert (column.min, column.max) == (numbers.min(), numbers.max())
        assert column.mean == numbers.mean()
        assert all(hit.lower <= (numbers == hit.key).sum() <= hit.upper for hit in column.top)
        assert profile["word"].distinct.value == len(set(words.tolist()))


def times(n, seed):
    return ((np.datetime64("2026-03-02T09:30:00") + zipf(n, seed)).astype("U").astype("T") + "Z",)


def holds_times(profile, times):
    if len(times):
        assert profile["t"].max == max(map(dt.datetime.fromisoformat, times.tolist()))


def holds_in_groups(profiles, numbers, words):
    assert list(profiles) == sorted(set((numbers % 2).tolist()))
    for group, profile in profiles.items():
        holds(profile, numbers[numbers % 2 == group], words[numbers % 2 == group])


COMMON = {
    "stream": stream,
    "full": 400,
    "departs": {
        "batch": "its top values are those of a TopK that is given each batch's counts",
        "bad item": "a value that cannot be a key is taken as it prints",
    },
}


def update_groups(profiles, numbers, words):
    numbers = list(numbers) if isinstance(numbers, Iterator) else numbers
    profiles.update(np.asarray(numbers) % 2, {"n": numbers, "word": words})


CASES = [
    Case(
        name="Profile",
        make=lambda seed: op.Profile(16, seed=seed),
        answer=lambda profile: profile.describe(),
        update=lambda profile, numbers, words: profile.update({"n": numbers, "word": words}),
        add=lambda profile, number, word: profile.add({"n": number, "word": word}),
        holds=holds,
        **COMMON,
    ),
    Case(
        name="Profile-times",
        make=lambda seed: op.Profile(16, seed=seed),
        answer=lambda profile: profile.describe(),
        update=lambda profile, times: profile.update({"t": times}),
        add=lambda profile, time: profile.add({"t": time}),
        holds=holds_times,
        **COMMON | {"stream": times},
    ),
    Case(
        name="GroupedProfile",
        make=lambda seed: op.GroupedProfile(16, seed=seed),
        answer=lambda profiles: {group: member.describe() for group, member in profiles.items()},
        update=update_groups,
        add=lambda profiles, number, word: profiles.add(number % 2, {"n": number, "word": word}),
        holds=holds_in_groups,
        **COMMON,
    ),
]
