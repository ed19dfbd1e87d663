"""The site builds with no warning and no broken link, and its reference has all that is public."""

import html
import inspect
import re
import shutil
import subprocess
import sys

import onepass as op
from tests.test_docs import ROOT
from tests.test_public_names import PACKAGES, methods

SHARED = {"metadata", *dir(op.Sketch)}


def build(root, site):
    command = [sys.executable, "-m", "mkdocs", "build", "-d", site]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


def test_every_public_name_is_in_the_reference(tmp_path):
    built = build(ROOT, tmp_path)
    assert built.returncode == 0, built.stderr
    for package in PACKAGES:
        page = (tmp_path / "api" / f"{package.__name__}.html").read_text("utf-8")
        expected = set(package.__all__)
        for name in package.__all__:
            if inspect.isclass(cls := getattr(package, name)):
                # What every sketch has is shown once, under Sketch.
                shared = SHARED if issubclass(cls, op.Sketch) else ()
                own = (member for member, _ in methods(cls) if member[0] != "_")
                expected |= {f"{'Sketch' if one in shared else name}.{one}" for one in own}
        ids = (one.split(".") for one in re.findall(r'id="(onepass[\w.]+)"', page))
        found = {".".join(parts[-size:]) for parts in ids for size in (1, 2)}
        assert expected - found <= (set() if package is op else {f"Sketch.{x}" for x in SHARED})

    page = html.unescape((tmp_path / "api" / "onepass.html").read_text("utf-8"))
    assert 'CountMin.__getitem__"' in page
    assert "for integer keys from 0 to 2**<code>bits</code> - 1" in page
    assert "<strong>It promises nothing" in page
    index = (tmp_path / "search" / "search_index.json").read_text("utf-8")
    assert all(words in index for words in ("ten-minute tour", "Grouped.to_table"))


def test_a_broken_link_fails_the_build(tmp_path):
    for name in ("docs", "src"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    with open(tmp_path / "docs" / "index.md", "a") as page:
        page.write("\n[gone](recipes.md#no-such-heading)\n")
    built = build(tmp_path, tmp_path / "site")
    assert built.returncode != 0
    assert "no-such-heading" in built.stderr
