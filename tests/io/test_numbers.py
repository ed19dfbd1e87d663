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
