"""The page, as a real browser shows it."""

import json
import re
import shutil
import subprocess
from html import unescape

import numpy as np
import pytest

import onepass as op

MARKUP = '"><img src=x onerror="document.title=1"></style><script>document.title=1</script>&amp;'

# The page forbids scripts, so another page holds it in frames of two widths, and measures it.
INSPECTOR = """<!doctype html><meta charset="utf-8">
<iframe src="page.html" width="1200"></iframe><iframe src="page.html" width="375"></iframe>
<pre id="found"></pre>
<script>
const iframes = [...document.querySelectorAll("iframe")];
onload = () => found.textContent = JSON.stringify(iframes.map(f => {
  const page = f.contentDocument;
  const all = (css, within = page) => [...within.querySelectorAll(css)];
  return {
    title: page.title,
    tags: [...new Set(all("body *").map(element => element.localName))],
    fetched: f.contentWindow.performance.getEntriesByType("resource").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    overview: all(".overview a").map(a => page.querySelector(a.hash + " h3").innerText),
    cards: all("article").map(card => ({
      name: card.querySelector("h3").innerText,
      text: card.innerText,
      keys: all(".key", card).map(key => key.innerText),
      bars: all(".histogram i", card).map(bar => bar.getBoundingClientRect().height),
      spill: card.scrollWidth - card.clientWidth,
    })),
  };
}));
</script>"""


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
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("there is no chromium on the PATH")
    folder = tmp_path_factory.mktemp("page")
    profile.to_html(folder / "page.html", title=MARKUP)
    (folder / "inspector.html").write_text(INSPECTOR)
    flags = [
        "--headless",
        "--no-sandbox",  # it cannot start as root with one, and containers run tests as root
        "--disable-gpu",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--allow-file-access-from-files",
        f"--user-data-dir={folder / 'settings'}",
    ]
    command = [browser, *flags, "--dump-dom", (folder / "inspector.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    return json.loads(unescape(re.search('<pre id="found">(.+?)</pre>', dom, re.DOTALL)[1]))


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
