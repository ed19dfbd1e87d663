"""The API reference builds, with no warning, and has all that is public."""

import html
import inspect
import re
import subprocess
import sys
from pathlib import Path

from tests.test_public_names import PACKAGES, methods

SCRIPT = Path(__file__).parents[2] / "docs" / "reference.py"


def test_every_public_name_is_in_the_reference(tmp_path):
    built = subprocess.run([sys.executable, SCRIPT, tmp_path], capture_output=True, text=True)
    assert (built.returncode, built.stderr) == (0, "")
    for package in PACKAGES:
        page = (tmp_path / f"{package.__name__.replace('.', '/')}.html").read_text("utf-8")
        expected = set(package.__all__)
        for name in package.__all__:
            if inspect.isclass(cls := getattr(package, name)):
                expected |= {f"{name}.{member}" for member, _ in methods(cls) if member[0] != "_"}
        assert expected - set(re.findall(r'id="([\w.]+)"', page)) == set()

    page = html.unescape((tmp_path / "onepass.html").read_text("utf-8"))
    assert 'id="CountMin.__getitem__"' in page
    assert "for integer keys from 0 to 2**<code>bits</code> - 1" in page
    assert "<strong>It promises nothing" in page
    assert "@public" not in page
