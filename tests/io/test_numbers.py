import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onepass.core.errors import InputError
from onepass.io import LINE
from onepass.io.numbers import BAD, NumberColumn, Spans
from tests.io.reading import number, plain, read


def parsed(texts, decimal=None):
    found = NumberColumn(decimal).read(Spans.of([text.encode() for text in texts]))
    return plain(found.numbers()), found.counts[BAD]


@given(st.lists(st.floats(allow_nan=False)), st.sampled_from(["{!r}", "{:.4f}", "{:,.2f}", "{:E}"]))
def test_reals_agree_with_float(values, form):
    texts = [form.format(value) for value in values]
    expected = [float(text.replace(",", "")) for text in texts]
    assert parsed(texts, ".") == (expected, 0)
    assert parsed([text.translate({44: 46, 46: 44}) for text in texts], ",") == (expected, 0)


@given(st.lists(st.integers(-(2**63), 2**63 - 1)), st.sampled_from(["{}", "{:+,}", " {} "]))
def test_whole_numbers_are_exact(values, form):
    assert parsed([form.format(value) for value in values], ".") == (values, 0)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, 1234.5) for text in ("1,234.5", "1.234,5", "1 234,5", "1\xa0234,5", "1'234.5")],
        *[(text, 12) for text in ("$12", "12 €", "€ 12", "12%", "+12", "012", "12.", "12EUR")],
        *[(text, -12) for text in ("($12)", "-$12", "$-12", "−12", "-1.2e1")],
        *[(text, None) for text in ("", " ", "NA", "N/A", "n/a", "null", "NULL", "NaN", "-")],
        ("12,34,567", 1234567),
        ("0,123", 0.123),
        ("1.234", 1.234),
        (".5", 0.5),
        ("-inf", -math.inf),
        ("1e999", math.inf),
        ("9223372036854775808", 2.0**63),
    ],
)
def test_numbers_as_people_write_them(text, value):
    assert parsed([text]) == ([value], 0)


@pytest.mark.parametrize(
    "text",
    ["x", "12 kg", "1,2,3", "1.2.3", "1 2", "2024-01-02", "(1", "1e", "$", ".", "0x1f", "--1"],
)
def test_what_is_no_number(text):
    assert parsed([text]) == ([None], 1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('a,b\n"1,234",x\n"5,678.5",y\n', [1234, 5678.5]),
        ('a,b\n"1,234",x\n"1,000,000",y\n', [1234, 1_000_000]),
        ('a,b\n"1,234",0.5\n', [1234]),
        ("a;b\n1,234;x\n5,5;y\n", [1.234, 5.5]),
        ("a;b\n1.234;0,5\n", [1234]),
        ("a,b\n1.234,x\n", [1.234]),
        ("a\n1,5\n2,25\n", [1.5, 2.25]),
    ],
)
def test_other_values_tell_the_decimal_mark(text, expected):
    assert read(text.encode(), number("a")).columns == [expected]


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ('a,b\n"1,234",x\n', 1234, 1.234),
        ("a;b\n1,234;x\n", 1234, 1.234),
        ("a;b\n1.234;x\n", 1.234, 1234),
    ],
)
def test_a_doubtful_mark_is_refused_until_it_is_given(text, point, comma):
    with pytest.raises(InputError, match=r"line 2, column 'a': '1.234' may have .* --decimal"):
        read(text.encode(), number("a"))
    assert read(text.encode(), number("a"), decimal=".").columns == [[point]]
    assert read(text.encode(), number("a"), decimal=",").columns == [[comma]]


def test_a_column_cannot_change_its_mark_between_blocks():
    text = "a\tb\n" + "1\tx\n" * 3000 + "1.234\tx\n" + "1\tx\n" * 3000 + "2,5\tx\n"
    with pytest.raises(InputError, match="line 6,003, column 'a': '2,5' is not a number with"):
        read(text.encode(), number("a"), block_size=1000)


@pytest.mark.parametrize(
    ("text", "wanted", "message"),
    [
        ("1\n\n2\nabc\n", [LINE], "line 4: 'abc' is not a number"),
        ("ms\n1\n2\n", [LINE], "pass it to --null; if it is a header, pass --header"),
        ("a 1\nb x\n", [2], "line 2, field 2: 'x' is not"),
        ("a,b\n1,x\ny,2\n", ["a", "b"], "line 2, column 'b': 'x' is not"),
        ("a,b\n,abc\n1,2\n3,4\n", ["b"], "line 2, column 'b': 'abc' is not"),
    ],
)
def test_text_in_a_number_column(text, wanted, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text.encode(), *map(number, wanted))


@pytest.mark.parametrize(
    ("cells", "options", "expected", "note"),
    [
        (["7.50-", "1,200.00-", "3"], {}, [-7.5, -1200, 3], None),
        (["\\N", "3"], {}, [None, 3], None),
        ([": ", ": c", "-99 ", "3"], {"nulls": (":", "-99")}, [None, None, None, 3], None),
        (["12ms", "1.5s", "0", "NA"], {}, [0.012, 1.5, 0, None], "2 durations"),
        (["1h2m3s", "250µs", "-7 ns", "1m0s"], {}, [3723, 0.00025, -7e-9, 60], "in seconds"),
        (["1,5s", "20ms"], {"decimal": ","}, [1.5, 0.02], "in seconds"),
        (["12.5 p", "3 be", "4*", "5"], {}, [12.5, 3, 4, 5], "3 numbers without the flag"),
        (["12.500", "980", "3.400"], {}, [12.5, 980, 3.4], "may group thousands"),
        (["12.500", "0.25"], {}, [12.5, 0.25], None),
    ],
)
def test_numbers_with_more_to_them(ways, cells, options, expected, note):
    result = ways("city\tn\n" + "".join(f"A\t{cell}\n" for cell in cells), number("n"), **options)
    assert result.columns == [expected]
    assert [note in said for said in result.notes] == ([True] if note else [])


def test_a_doubtful_point_is_said_in_a_profile_too():
    assert "may group thousands" in read(b"city\tpop\nA\t12.500\nB\t980\n").notes[0]


@pytest.mark.parametrize("block_size", [4, 2**20])
@pytest.mark.parametrize("text", [b"12ms\n7\n", b"7\n12ms\n", b"7 p\n12ms\n"])
def test_durations_do_not_mix_with_plain_numbers(text, block_size):
    with pytest.raises(InputError, match="both durations and numbers with no unit"):
        read(text, number(LINE), block_size=block_size)


@pytest.mark.parametrize("text", ["12 kg", "5m", "<0.5", "3 bn", "7.50 cr"])
def test_null_is_not_advised_for_what_may_be_a_value(text):
    with pytest.raises(InputError, match="is not a number") as caught:
        read(f"a\tb\n1\t{text}\n".encode(), number("b"))
    assert "--null" not in str(caught.value)


UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600}


@given(st.lists(st.lists(st.tuples(st.integers(0, 10**7), st.sampled_from([*UNITS])), min_size=1)))
def test_durations_agree_with_their_sums(durations):
    texts = ["".join(f"{n / 100}{unit}" for n, unit in parts).encode() for parts in durations]
    expected = [sum(n / 100 * UNITS[unit] for n, unit in parts) for parts in durations]
    assert plain(NumberColumn(".").parse(Spans.of(texts), str)) == pytest.approx(expected, 1e-12, 0)
