"""The bulk path of groups gives what each group's own sketch does, in every form of output."""

import contextlib
import datetime as dt
import io
import itertools
import math
import sys
import uuid
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import onepass as op
from onepass import _native
from onepass.analyses.stats import StatsPlan
from onepass.cli.printing import output
from onepass.cli.printing.report import Report, Style
from onepass.core.answers import ByGroup, Question
from onepass.core.columnar import Columnar
from onepass.core.keys import key_column, key_values, sort_order
from onepass.core.ordering import natural_order
from onepass.engines.job import Job
from onepass.engines.passes import Reading, run_job
from onepass.engines.targets import Target
from onepass.terms.arguments import Arguments
from tests.support import uniform, zipf

ROWS = 9000
NOON = dt.datetime(2024, 3, 9, 12)
TEXTS = ["a", "", "7", "007", "-3", "=1+1", " x", 'q"', "a,b", "t\tb", "b\\", "é", "\x85", "\u202e"]
ODD_KEYS = [*TEXTS, b"\xff", 2**63, 10**30, 0.5, 1e20, True, NOON, Decimal("1.1"), ("x", (1, None))]
ODD_NUMBERS = [0.1, -0.0, 1e-7, 1e300, -1e300, math.inf, 2**60 + 1, 2**64 - 1, 10**30, 5e-324, 3]


def drawn(values, seed):
    return [values[at] for at in (uniform(ROWS, seed) ** 3 * len(values)).astype(int)]


def skewed(seed=1):
    """A few groups of thousands of rows, and hundreds of one or two."""
    return (300 ** uniform(ROWS, seed) ** 3).astype(int)


GROUPS = {
    "integers": skewed,
    "texts": lambda: drawn([*TEXTS, *map(str, range(8, 99))], 2),
    "pairs": lambda: list(zip(drawn([*TEXTS, None], 3), drawn([1, 2.5, ("x", 1)], 4), strict=True)),
    "mixed": lambda: drawn(ODD_KEYS, 5),
}
KEYS = {
    "integers": lambda: zipf(ROWS, 6),
    "texts": lambda: drawn([*TEXTS, *map("key {}".format, range(400))], 7),
    "pairs": lambda: list(zip(drawn(TEXTS, 8), drawn(range(9), 9), strict=True)),
    "mixed": lambda: drawn(ODD_KEYS, 10),
}
NUMBERS = {
    "floats": lambda: np.log(uniform(ROWS, 11)) * 10.0 ** (skewed(12) % 9 - 6),
    "few": lambda: zipf(ROWS, 13, bits=3),
    "odd": lambda: drawn([*range(50), *ODD_NUMBERS], 14),
    "instants": lambda: np.datetime64(NOON, "ns") + (uniform(ROWS, 15) * 1e15).astype("m8[ns]"),
    "dates": lambda: np.datetime64("1500-01-01") + zipf(ROWS, 16) % 10**6,
    "durations": lambda: (uniform(ROWS, 17) * 1e7).astype("m8[us]"),
}
WEIGHTS = {
    "unweighted": lambda: None,
    "whole": lambda: zipf(ROWS, 18, bits=3) % 5 + 1,
    "fractions": lambda: (zipf(ROWS, 19, bits=3) % 5 + 1) / 4,  # whose sums do not round
}
KINDS = {
    "Distinct": (lambda: op.Distinct(0.1), KEYS),
    "TopK": (lambda: op.TopK(3, capacity=20), KEYS),
    "Reservoir": (lambda: op.Reservoir(3, seed=1), KEYS),
    "Quantiles": (lambda: op.Quantiles(bins=300), NUMBERS),
    "Summary": (op.Summary, NUMBERS),
}
CASES = [
    (kind, items, groups, weights)
    for kind, (_, columns) in KINDS.items()
    for (items, weights), groups in zip(
        itertools.product(columns, WEIGHTS), itertools.cycle(GROUPS)
    )
    if (kind, weights) != ("Summary", "fractions")
]
every_case = pytest.mark.parametrize(("kind", "items", "groups", "weights"), CASES)


def some(column, rows):
    return [column[row] for row in rows] if isinstance(column, list) else column[rows]


def build(kind, items, groups, weights):
    make, columns = KINDS[kind]
    stream = [
        one for one in (GROUPS[groups](), columns[items](), WEIGHTS[weights]()) if one is not None
    ]
    grouped = op.Grouped(make())
    grouped.update(*(column[:500] for column in stream[:2]))  # so that narrow rows must be widened
    grouped.update(*(column[500:] for column in stream))
    if stream[2:]:
        stream[2][:500] = 1
    return grouped, stream


def one_by_one(grouped, question):
    answers = ((group, sketch._ask(question)) for group, sketch in grouped.items())
    return ByGroup.of(answers, grouped._template._ask(question))


def printed(answer, metadata, style, on_screen=False):
    out, err = io.TextIOWrapper(io.BytesIO()), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stderr(err):
        patch.setattr(sys, "stdout", out)
        patch.setattr(output, "on_terminal", lambda: on_screen)
        patch.setattr("onepass.cli.printing.terminal.print_tables", lambda report: False)
        patch.setattr("onepass.core.columnar._PIECE", 64)
        output.print_report(Report(answer, metadata, style=style))
    return out.buffer.getvalue(), err.getvalue()


def assert_printed_alike(bulk, plain, metadata):
    assert isinstance(bulk, Columnar)
    for style in (Style(), Style(json=True), Style(csv=True), Style(sort=True), Style(limit=5)):
        assert printed(bulk, metadata, style) == printed(plain, metadata, style)
    for style in (Style(), Style(csv=True)):
        assert printed(bulk, metadata, style, True) == printed(plain, metadata, style, True)


@every_case
def test_each_group_has_the_sketch_of_its_rows(kind, items, groups, weights):
    grouped, (labels, *columns) = build(kind, items, groups, weights)
    table = _native.KeyTable()
    numbers, parts = table.insert(key_column(labels)), table.keys().fingerprints(0).tolist()
    loaded = op.from_bytes(grouped.to_bytes())
    assert loaded.to_bytes() == grouped.to_bytes() == grouped.copy().to_bytes()
    for number, group in enumerate(key_values(table.keys())):
        alone = grouped._template._blank(parts[number])
        alone.update(*(some(column, np.flatnonzero(numbers == number)) for column in columns))
        assert grouped[group] == loaded[group] == alone


@every_case
def test_all_answers_at_once_are_those_of_the_members(kind, items, groups, weights):
    grouped, _ = build(kind, items, groups, weights)
    question = Question(q=[0, 0.5, 0.99], listing=True)
    bulk, plain = grouped._ask(question), one_by_one(grouped, question)
    for (group, ours), (other, theirs) in zip(bulk, plain, strict=True):
        assert group == other
        assert ours == theirs or "nan" in repr(ours) == repr(theirs)
    tables = (
        op.to_arrow(one, keys_as_text="mixed" in (items, groups) or groups == "pairs")
        for one in (bulk, plain)
    )
    assert repr(next(tables).to_pydict()) == repr(next(tables).to_pydict())
    assert_printed_alike(bulk, plain, {"by": ["a", "count"], "columns": ["c", "d"]})


@pytest.mark.parametrize(
    "keys",
    [
        [1, -(2**63)],
        ["a", "7", "é", str(2**63)],
        ["a", b"\xff"],
        [("a", 1), ("b", None), (None, 2)],
        [NOON],
        [NOON.replace(tzinfo=dt.UTC)],
        [NOON.date()],
        [dt.timedelta(1)],
        [0.5, 1.0],
    ],
)
def test_keys_have_the_arrow_type_of_their_values(keys):
    grouped = op.Grouped(op.TopK())
    grouped.update(keys, keys)
    assert op.to_arrow(grouped).equals(op.to_arrow(one_by_one(grouped, Question())))


@pytest.mark.parametrize("question", [Question(k=1), Question(phi=0.2), Question(k=1, phi=0.1)])
def test_other_questions_of_top_keys(question):
    grouped, _ = build("TopK", "texts", "integers", "whole")
    assert_printed_alike(grouped._ask(question), one_by_one(grouped, question), {})
    with pytest.raises(op.RecoveryError):
        grouped._ask(Question(phi=0.001))


def test_records_are_printed_below_one_header():
    grouped, _ = build("Reservoir", "mixed", "texts", "unweighted")
    metadata = {"records": True, "header": "a\tb", "delimiter": ","}
    assert_printed_alike(grouped._ask(Question()), one_by_one(grouped, Question()), metadata)


def test_instants_are_printed_in_their_zone():
    grouped, times = op.Grouped(op.TopK()), [NOON.replace(day=n, tzinfo=dt.UTC) for n in (9, 11)]
    grouped.update([(time, "a") for time in times], times)
    bulk, plain = grouped._ask(Question()), one_by_one(grouped, Question())
    assert_printed_alike(bulk, plain, {"zone": "America/New_York", "by": ["time", "x"]})


@pytest.mark.parametrize("by", ["g", ["g", "h"]])
def test_stats_of_groups_that_lack_some_values(by):
    labels, gaps = skewed(), uniform(ROWS, 20) < 0.5
    rows = {"g": labels, "h": labels % 2, "none": [None] * ROWS, "at": NUMBERS["instants"]()}
    rows |= {
        "x": np.where(gaps, np.nan, NUMBERS["floats"]()),
        "k": np.where(gaps, None, range(ROWS)),
    }
    asked = dict.fromkeys(("distinct", "top"), ("k", "none")) | {"min": ("x", "at")}
    asked |= dict.fromkeys(("quantiles", "sum", "mean"), ("x", "none"))
    arguments = Arguments()
    plan = StatsPlan(Target.choosing(arguments, by=by), arguments, asked, (0.5, 0.9))
    sketches = run_job(Job(plan.targets), Reading(rows)).sketches
    bulk = plan.answer(sketches, Question())
    answers = (
        (group, plan.answer([one.get(group, one._template) for one in sketches], Question()))
        for group in sketches[0]
    )
    plain = ByGroup.of(answers, bulk.like)
    assert list(bulk) == list(plain)
    assert_printed_alike(bulk, plain, sketches[0].metadata)


@pytest.mark.parametrize("kind", KINDS)
def test_no_python_runs_for_each_group(kind):
    def calls(count):
        make, columns = KINDS[kind]
        labels, items = np.arange(3 * count) // 3, uniform(3 * count)
        items = (items * 99).astype(int) if columns is KEYS else items
        made = itertools.count()
        sys.setprofile(lambda frame, event, argument: event == "call" and next(made))
        try:
            grouped = op.Grouped(make())
            grouped.update(labels, items)
            both = op.from_bytes((grouped + grouped).to_bytes())
            op.to_arrow(both)
            for style in (Style(sort=True), Style(json=True), Style(csv=True)) * (
                kind != "Summary"
            ):
                output.print_report(Report(both._ask(Question(q=[0.5])), {}, style=style))
        finally:
            sys.setprofile(None)
        return next(made)

    calls(10)  # which imports what is needed
    assert calls(5000) < calls(10) + 500


def test_a_failed_update_of_many_chunks_leaves_the_bank_alone(monkeypatch):
    monkeypatch.setattr("onepass.core.columns.COLUMN_ROWS", 1000)
    for kind, items in (("TopK", "texts"), ("Quantiles", "floats"), ("Distinct", "integers")):
        grouped, (labels, column) = build(kind, items, "integers", "unweighted")
        before = grouped.to_bytes()
        with pytest.raises(op.InputError, match="only"):
            grouped.update(np.tile(labels + 5, 40), [*column] * 39)
        assert grouped.to_bytes() == before


def test_a_stored_member_must_fit_the_whole():
    grouped = op.Grouped(op.Summary())
    grouped.update([0] * 200, [1] * 200)
    grouped._weight = 199
    with pytest.raises(op.CorruptError, match="weigh too much"):
        op.from_bytes(grouped.to_bytes())


SINGLE = st.one_of(
    st.none(),
    st.integers(-(2**70), 2**70),
    st.integers(2**60, 2**60 + 9),
    st.floats(allow_nan=False),
    st.text("a\0é01-", max_size=10),
    st.integers(-99, 99).map(str),
    st.binary(max_size=3),
    st.sampled_from([True, Fraction(1, 3), Decimal("2.7"), uuid.UUID(int=5), dt.time(1)]),
    st.dates(),
    st.datetimes(),
    st.integers(-2000, 2000).map(lambda n: np.datetime64(n, "ns")),
)


@given(
    st.lists(st.one_of(SINGLE, st.lists(SINGLE, min_size=1, max_size=3).map(tuple)), max_size=40)
)
def test_the_native_order_is_that_of_python(values):
    keys = key_column(values)
    values = key_values(keys)
    found = [sort_order(values[at]) for at in _native.shown_order(keys, natural=False)]
    assert found == sorted(map(sort_order, values))


def test_the_natural_order():
    groups = [
        None,
        "-10",
        -2,
        0.5,
        "2",
        "02",
        3,
        "10",
        "1" * 30,
        "1a",
        "b",
        ("a", "2"),
        ("a", "10"),
    ]
    for shift in range(len(groups)):
        turned = groups[shift:] + groups[:shift]
        assert [turned[at] for at in natural_order(turned)] == groups
    paths = [f"/{'x' * 200}/{n}" for n in zipf(500).tolist()]
    assert [paths[at] for at in natural_order(paths)] == sorted(paths)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False).filter(lambda x: x % 1)))
def test_fractions_are_spelt_as_python_does(numbers):
    data, _ = _native.join_texts([key_column(numbers), b" "], len(numbers))
    assert data.tobytes().decode().split() == [*map(repr, numbers)]


@pytest.mark.parametrize("least", [-(2**63), -5, 2**63 - 40])
@pytest.mark.parametrize("dictionary", [False, True])
def test_few_keys_are_numbered_in_order_of_arrival(least, dictionary):
    table, numbers = _native.KeyTable(), {}
    for reach in (3, 3, 40, 20):
        keys = (uniform(2000, reach) * reach).astype(int) + least
        column = key_column(pa.array(keys).dictionary_encode() if dictionary else keys)
        expected = [numbers.setdefault(key, len(numbers)) for key in keys.tolist()]
        assert table.insert(column).tolist() == expected
