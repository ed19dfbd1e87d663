"""Pages, as a real browser shows them."""

import json
import re
import shutil
import subprocess
from html import unescape

import pytest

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
      rows: all(".pair i", card).map(bar => bar.getBoundingClientRect().width),
      spill: card.scrollWidth - card.clientWidth,
    })),
  };
}));
</script>"""


def inspected(page, folder):
    """What the browser makes of a page, at the width of a desk and of a phone."""
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("there is no chromium on the PATH")
    (folder / "page.html").write_text(page, "utf-8")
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
