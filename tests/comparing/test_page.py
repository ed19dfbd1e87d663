"""The page of a drift, as a real browser shows it."""

import datetime as dt
import re

import numpy as np
import pytest

import onepass as op
from tests.browser import MARKUP, inspected


@pytest.fixture(scope="module")
def report():
    days = [dt.date(2026, 1, 1) + dt.timedelta(n % 90) for n in range(400)]
    shared = {"wide" * 100: np.arange(400) * 1.5e12, "nothing": [None] * 400, "day": days}
    a = {"size": [1] * 300 + [2] * 100, MARKUP: ["plain", "x" * 5000] * 200, "gone": ["x"] * 400}
    b = {"size": [2] * 200 + [3] * 200, MARKUP: [MARKUP, "plain", "plain", "\x1b[31m\u202e"] * 100}
    return op.drift(a | shared | {"kind": range(400)}, b | shared | {"kind": ["one"] * 400})


@pytest.fixture(scope="module")
def views(report, tmp_path_factory):
    return inspected(report.to_html(title=MARKUP), tmp_path_factory.mktemp("page"))


@pytest.fixture(scope="module")
def cards(views):
    return {card["name"]: card for card in views[0]["cards"]}


def test_names_and_values_stay_text(views, cards):
    assert views[0]["title"] == MARKUP
    assert {*cards[MARKUP]["keys"]} == {"plain", "x" * 200 + "…", MARKUP, "\\x1b[31m\\u202e"}
    assert not {"img", "script"} & set(views[0]["tags"])


def test_both_sides_are_drawn_to_one_scale(cards):
    heights = np.reshape(cards["size"]["bars"], (-1, 2)).T
    assert heights / heights.max() * 0.75 == pytest.approx(
        np.array([[0.75, 0.25, 0], [0, 0.5, 0.5]]), abs=0.01
    )
    card = cards[MARKUP]
    widths = dict(zip(card["keys"], np.reshape(card["rows"], (-1, 2)).tolist(), strict=True))
    full = widths["plain"][0]
    assert [*widths["plain"], *widths[MARKUP]] == pytest.approx([full, full, 0, full / 2], abs=1)
    days = cards["day"]["bars"]
    assert days[::2] == days[1::2]
    assert max(days) > 50


def test_it_shows_the_answers(cards):
    assert re.search(r"drift\s+0.750\s+type\s+integer\s+missing\s+0%", cards["size"]["text"])
    assert "removed" in cards["gone"]["text"]
    assert "integer to text" in cards["kind"]["text"]
    assert "no values" in cards["nothing"]["text"]


def test_an_overview_leads_to_each_card_in_order_of_drift(views, cards, report):
    assert views[0]["overview"] == [*cards]
    assert [*cards][:4] == [*report][:4] == ["gone", "kind", "size", MARKUP]


def test_it_fits_a_desk_and_a_phone(views):
    for view in views:
        assert view["overflow"] == 0
        assert [card["spill"] for card in view["cards"]] == [0] * 7


def test_it_needs_nothing_else(views, report):
    assert views[0]["fetched"] == 0
    assert not re.search(r"https?:|url\(|@import", report.to_html())


def test_a_notebook_gets_a_fragment_and_is_not_flooded(report):
    fragment = report._repr_html_()
    assert (fragment.count("<article>"), fragment.count("<script"), "<html" in fragment) == (
        7,
        0,
        0,
    )
    wide = {f"c{n}": [n] for n in range(203)}
    assert "And 3 more columns" in op.drift(wide, wide)._repr_html_()
