"""Text functions, numbers that are read late, and buckets of numbers."""

import datetime as dt
import io
import random
import re
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

import onepass as op
from onepass import _native
from onepass.core.keys import as_keys


def values(term, column, **options):
    """What a term gives in each row."""
    table = {"row": range(len(column)), "x": column}
    found = op.scan(table, op.TopK(1000), column=["row", term], **options)
    return [value for _, value in sorted(hit.key for hit in found.top())]


def test_the_kernels_agree_with_python():
    draw = random.Random(0)
    texts = ["".join(draw.choices("ab1é", k=draw.randrange(70))) for _ in range(500)]
    keys = as_keys([*texts, 11, -1, 2**63])
    texts = [text.encode() for text in (*texts, "11", "-1", str(2**63))]
    assert _native.text_lengths(keys).tolist() == [len(text.decode()) for text in texts]
    assert _native.pack_texts(keys, b"\n")[0].tobytes() == b"".join(t + b"\n" for t in texts)
    for wanted in [b"", b"1", *("".join(draw.choices("ab1é", k=n)).encode() for n in range(2, 7))]:
        signs = _native.compare_texts(keys, wanted).clip(-1, 1).tolist()
        assert signs == [(text > wanted) - (text < wanted) for text in texts]
        for start, end in [("", ""), ("^", ""), ("", "$"), ("^", "$")]:
            found = _native.find_text(keys, wanted, bool(start), bool(end)).tolist()
            pattern = start.encode() + wanted + end.encode()
            assert found == [bool(re.search(pattern, text)) for text in texts]


@pytest.mark.parametrize(
    ("term", "column", "expected"),
    [
        ("lower(x)", ["AB", None, "ÄΣ", b"A\xffB"], ["ab", None, "äσ", b"a\xffb"]),
        ("length(x)", ["日本", 1234, 2.5, True, None], [2, 4, 3, 4, None]),
        ("extract(x, '[0-9]+')", ["a12b3", "none", None], ["12", None, None]),
        ("extract(x, '[(](.)(.)')", ["(ab"], ["a"]),
        (r"extract(x, '\((?:a)(?P<n>b)')", ["(ab"], ["b"]),
        (r"extract(x, '\Q(a')", ["x(a"], ["(a"]),
        ("extract(x, '[[:alpha:](]+')", ["1a(2"], ["a("]),
        (r"replace(x, '(\w)(\d)', '\2\1')", ["a1 b2", 75], ["1a 2b", "57"]),
        (
            "bucket(x, 100)",
            [0, 99, -1, 2**62 + 1, None],
            [0, 0, -100, (2**62 + 1) // 100 * 100, None],
        ),
        ("bucket(x, 0.1)", [0.3, 0.7, -0.05, 0.29999], [0.3, 0.7, -0.1, 0.2]),
        ("bucket(x, 10)", ["1,234.5", "NA", "$12"], [1230, None, 10]),
    ],
)
def test_what_a_term_gives(term, column, expected):
    assert values(term, column) == expected


def total(text, **options):
    return op.scan(io.BytesIO(text.encode()), op.Summary(), column="ms", **options)


def test_a_bad_value_is_an_error_only_in_a_row_that_passes():
    text = "kind,ms\nok,5\nfailed,timeout\nok,7\n"
    found = total(text, where="kind = ok")
    assert (found.sum, found.metadata["filtered"], found.metadata["where"]) == (
        12,
        1,
        ["kind = ok"],
    )
    with pytest.raises(op.InputError, match="line 3, column 'ms': 'timeout' is not a number"):
        total(text, where="kind != x")


def test_a_cell_that_cannot_be_compared_is_counted():
    for where, expected in [("ms > 5", 7), ("not ms > 5", 5)]:
        found = total("kind,ms\nok,5\nfailed,timeout\nok,7\nok,\n", where=where)
        assert found.sum == expected
        assert [note[:42] for note in found.metadata["notes"]] == [
            "could not read 1 value of 'ms' as a number"
        ]


def test_a_condition_heeds_the_decimal_mark_and_the_nulls():
    assert total("kind;ms\na;1,5\nb;1.200,25\nc;0,5\n", where="ms > 1").sum == 1201.75
    assert total("kind,ms\na,-999\nb,2\n", where="ms < 5", null="-999").sum == 2


def test_decimals_compare_as_they_are_written():
    prices = [Decimal("19.99"), Decimal("20.00"), None]
    for column in (prices, pa.array(prices)):
        assert op.scan({"p": column}, op.Summary(), where="p = 19.99").count == 1


def test_an_integer_stays_exact_beside_fractions():
    text = f"ms,kind\n0.5,a\n{2**53 + 1},a\n{2**53},a\n{10**30 + 1},a\n"
    assert total(text, where=f"ms = {2**53 + 1}").count == 1
    assert total(text, where=f"ms > {10**30}").count == 1


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("took > 100ms", 2),
        ("took >= 0.1s", 3),
        ("took < 1m", 3),
        ("took > 1", 2),
        ("took > '1'", 4),
    ],
)
def test_durations_compare_by_their_length(where, expected):
    written = ["12ms", "100ms", "1.5s", "1m30s", None]
    assert op.scan({"took": written}, op.TopK(), where=where).total == expected
    if where.endswith(("s", "m")):
        typed = pa.array([12, 100, 1500, 90_000, None], pa.duration("ms"))
        assert op.scan({"took": typed}, op.TopK(), where=where).total == expected


def test_a_filter_does_not_change_how_numbers_are_read():
    found = total("kind,ms\na,12ms\na,1.5s\nb,7\n", where="kind = a")
    assert (found.sum, "2 durations" in found.metadata["notes"][0]) == (1.512, True)
    with pytest.raises(op.InputError, match="both durations and numbers"):
        total("kind,ms\na,12ms\na,7\n", where="kind = a")


def test_a_number_is_no_width_for_times():
    with pytest.raises(op.InputError, match="these are dates, and the width is a number"):
        values("bucket(x, 100)", [dt.date(2026, 3, 2)])


def test_integers_past_63_bits_in_text():
    assert total(f"ms,kind\n{2**64 - 1},a\n5,a\n", where="ms > 1").count == 2


def test_a_narrow_float_equals_the_number_that_it_prints_as():
    for column in (pa.array([0.1, 1.1], pa.float32()), np.array([0.1, 1.1], "f4")):
        counts = [
            op.scan({"f": column}, op.Summary(), where=w).count for w in ("f = 0.1", "f > 1.1")
        ]
        assert counts == [1, 0]


def test_ordering_numbers_as_text_is_said_unless_it_was_meant():
    text = "ms,kind\n5,a\n20,a\n"
    assert (
        "2 numbers of 'ms' with '1MB' as text" in total(text, where="ms > 1MB").metadata["notes"][0]
    )
    assert "notes" not in total(text, where="ms > '1MB' and ms > 007").metadata
