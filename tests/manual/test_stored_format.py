"""docs/stored-format.md and docs/keys.md are enough to read a sketch without onepass."""

import datetime as dt
import re
import struct
from decimal import Decimal
from fractions import Fraction
from uuid import UUID

import numpy as np
import pytest

import onepass as op
from onepass.core.envelope import unseal
from tests.manual import kinds, reader
from tests.support import zipf

SEED = 2**64 - 3


def word(tag, number, code="q"):
    return struct.pack(f"<B{code}", tag, number)


# Each as the tables of docs/keys.md spell it.
ENCODINGS = [
    (-7, word(0x01, -7)),
    ("42", word(0x11, 42)),
    (b"43", word(0x21, 43)),
    (True, word(0x31, 1)),
    (2.0**63, word(0x42, 2**63, "Q")),
    (Decimal("0.5"), word(0x53, 0.5, "d")),
    (float("-inf"), word(0x43, float("-inf"), "d")),
    (dt.date(1969, 12, 30), word(4, -2)),
    (dt.datetime(1970, 1, 1, 0, 0, 1), word(5, 10**6)),
    (np.datetime64(1001, "ns"), word(6, 1001)),
    (dt.datetime.fromisoformat("1970-01-01T01:00:02+01:00"), word(7, 2 * 10**6)),
    ("é\udcff", b"\x19\xc3\xa9\xff"),
    (dt.timedelta(seconds=-1), word(13, -(10**6))),
    (np.timedelta64(1001, "ns"), word(14, 1001)),
    (dt.time(0, 1), word(15, 60 * 10**9)),
    ("007", b"\x19007"),
    ("", b"\x19"),
    (-(10**20), b"\x09-1" + b"0" * 20),
    (Fraction(-2, 6), b"\x6a-1/3"),
    (UUID(int=1), b"\x0b" + bytes(15) + b"\1"),
    (("a", None, (b"b",)), b"\x0c\2\0\0\0\x19a\1\0\0\0\0\7\0\0\0\x0c\2\0\0\0\x29b"),
]


def test_the_kinds_on_the_page_are_those_of_the_docstrings():
    assert kinds.PAGE.read_text() == kinds.page(), "run: python -m tests.manual.kinds"


@pytest.mark.parametrize(("key", "encoding"), ENCODINGS, ids=ascii)
def test_a_key_is_encoded_and_hashed_as_documented(key, encoding):
    top, distinct = op.TopK(), op.Distinct(seed=SEED)
    top.add(key)
    distinct.add(key)
    assert reader.read(top.to_bytes()).bounds == {encoding: (1, 1)}
    assert reader.read(distinct.to_bytes()).fingerprints == [reader.fingerprint(encoding, SEED)]


def test_the_checks_on_the_page_of_keys():
    text = kinds.PAGE.with_name("keys.md").read_text()
    rows = re.findall(r"^\| `(.+)` \| `(.+)` \| (\d+) \| `(\w{16})` \|$", text, re.MULTILINE)
    assert len(rows) >= 4
    for key, encoding, seed, fingerprint in rows:
        top, distinct = op.TopK(), op.Distinct(seed=int(seed))
        top.add(eval(key))
        distinct.add(eval(key))
        assert list(reader.read(top.to_bytes()).bounds) == [bytes.fromhex(encoding)]
        assert reader.read(distinct.to_bytes()).fingerprints == [int(fingerprint, 16)]


@pytest.mark.parametrize(("p", "n"), [(4, 64), (4, 65), (4, 50_000), (9, 257), (9, 20_000)])
def test_a_distinct_is_read(p, n):
    sketch = op.Distinct(precision=p, seed=SEED)
    sketch.update(range(n))
    sketch.metadata["rows"] = n
    stored = reader.read(sketch.to_bytes())
    assert stored.metadata == {"rows": n}
    assert stored.count() == pytest.approx(sketch.estimate().value, abs=0.5)

    fingerprints = sorted(reader.fingerprint(word(1, key), SEED) for key in range(n))
    if n <= max(2**p // 2, 64):
        assert stored.fingerprints == fingerprints
        return
    values = [set() for _ in range(2**p)]
    for f in fingerprints:
        zeros = 62 - p - (f >> p + 2).bit_length()
        values[(f >> 2) % 2**p].add(4 * zeros + f % 4 + 1)
    assert stored.registers == [{v for v in seen if v >= max(seen) - 24} for seen in values]


@pytest.mark.parametrize("options", [{}, {"conservative": True}, {"signed": True}], ids=str)
def test_a_count_min_is_read(options):
    sketch, keys = op.CountMin(width=37, depth=3, seed=SEED, **options), zipf(2000)
    weights = keys % 1000 * (-1 if "signed" in options else 1)
    sketch.update(keys, weights)
    stored = reader.read(sketch.to_bytes())
    assert stored.total == weights.sum()
    for key, encoding in ENCODINGS + [(key, word(1, key)) for key in range(50)]:
        assert stored.count(encoding) == sketch[key]


@pytest.mark.parametrize("weight", [300, 0.5])
def test_a_top_k_is_read(weight):
    sketch, keys = op.TopK(capacity=20), zipf(2000)
    sketch.update(keys, [weight] * len(keys))
    stored = reader.read(sketch.to_bytes())
    assert stored.total == 2000 * weight
    assert stored.bounds == {word(1, hit.key): (hit.lower, hit.upper) for hit in sketch.top(40)}
    assert len(set(stored.floors)) > 5
    texts = [("k" * size, b"\x19" + b"k" * size) for size in range(40)]
    for key, encoding in ENCODINGS + texts:
        answer = sketch.estimate(key)
        assert answer.lower or answer.upper == stored.floor(encoding)


@pytest.mark.parametrize("name", ["TopK", "TopK-weighted-text"])
def test_a_top_k_of_version_1_keeps_its_bounds(name):
    data = (kinds.PAGE.parents[1] / "tests" / "golden" / "1" / f"{name}.full.sketch").read_bytes()
    stored, sketch = reader.read(data), op.from_bytes(data)
    assert sorted(hit[2:] for hit in sketch.top(100)) == sorted(stored.bounds.values())
    assert {sketch.estimate(-key).upper for key in range(50)} == {stored.bar} != {0}


def test_every_kind_stores_the_arguments_of_its_constructor():
    for case in kinds.CASES:
        sketch = case.make(0)
        if not isinstance(sketch, op.Grouped | op.Windowed):
            parameters = unseal(sketch.to_bytes()).parameters
            assert unseal(type(sketch)(**parameters).to_bytes()).parameters == parameters
