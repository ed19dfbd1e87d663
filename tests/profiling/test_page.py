"""The page, as a real browser shows it."""

import re

import numpy as np
import pytest

import onepass as op
from tests.browser import MARKUP, inspected


@pytest.fixture(scope="module")
def profile():
    table = {
        "size": [1] * 4000 + [2] * 2000 + [4] + [None] * 1999,
        MARKUP: [MARKUP, "\x1b[31m\u202e", "", "x" * 5000] * 2000,
        "wide" * 100: np.arange(8000) * 1.5e12,
        "nothing": [None] * 8000,
    }
    return op.profile(table, capacity=16)


@pytest.fixture(scope="module")
def views(profile, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    return inspected(profile.to_html(folder / "written.html", title=MARKUP), folder)


def test_keys_stay_text(views):
    view = views[0]
    assert view["title"] == view["cards"][1]["name"] == MARKUP
    assert view["cards"][1]["keys"] == ["(empty)", "\\x1b[31m\\u202e", MARKUP, "x" * 200 + "…"]
    assert not {"img", "script"} & set(view["tags"])


def test_it_shows_the_answers(views):
    size, _, wide, nothing = views[0]["cards"]
    assert re.search(r"integer\s+distinct\s+3\s+missing\s+1,999 25.0%", size["text"])
    tall, half, none, least = size["bars"]
    assert (half, none, least) == (pytest.approx(tall / 2, abs=1), 0, 2)
    assert "~" in wide["text"]
    assert "no value stands out" in wide["text"]
    assert "no values" in nothing["text"]


def test_an_overview_leads_to_each_card(views, profile):
    assert views[0]["overview"] == [card["name"] for card in views[0]["cards"]]
    assert "columns exact" not in profile.to_html()


def test_it_fits_a_desk_and_a_phone(views):
    for view in views:
        assert view["overflow"] == 0
        assert [card["spill"] for card in view["cards"]] == [0] * 4


def test_it_needs_nothing_else(views, profile):
    assert views[0]["fetched"] == 0
    assert not re.search(r"https?:|url\(|@import", profile.to_html())


def test_a_notebook_gets_a_fragment_that_styles_only_itself(profile):
    style, body = re.fullmatch(
        "<style>(.*?)</style>(.*)", profile._repr_html_(), re.DOTALL
    ).groups()
    selectors = re.findall(r"([^{};/]+)\{", style)
    assert all(selector.strip().startswith((".onepass", "@")) for selector in selectors)
    assert (body.count("<article>"), body.count("<script")) == (4, 0)


def test_a_notebook_is_not_flooded():
    groups = op.profile({"g": range(12), "v": range(12)}, by="g")
    assert groups._repr_html_().count("<h2>") == 10
    assert "And 2 more groups" in groups._repr_html_()
    assert groups.to_html().count("<h2>") == 12
