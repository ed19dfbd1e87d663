"""Write the last section of docs/stored-format.md: `python -m tests.manual.kinds`.

Its source is the docstring of each kind's `_write`, and the parameters that the enrolled sketches
really store.
"""

import inspect
import re
from pathlib import Path

from onepass.contract import counter_table
from onepass.core.catalogue import MODULES
from onepass.core.envelope import unseal
from onepass.core.loading import sketch_class
from tests.contract.case import CASES

PAGE = Path(__file__).parents[2] / "docs" / "stored-format.md"
MARK = "<!-- The rest is written by: python -m tests.manual.kinds -->\n"


def markdown(docstring):
    """Outside code, the signs of arithmetic are not markup."""
    return re.sub(r"(`[^`]*`)|[*<]", lambda found: found[1] or "\\" + found[0], docstring)


def parameters(kind):
    sketches = [case.make(0) for case in CASES if case.name.split("-")[0] == kind]
    forms = {tuple(unseal(sketch.to_bytes()).parameters) for sketch in sketches}
    return "; or ".join(", ".join(f"`{name}`" for name in form) for form in sorted(forms)) or "none"


def page():
    sections = [("Counter tables", markdown(counter_table.__doc__.strip()))]
    for kind in sorted(MODULES, key=str.lower):
        payload = markdown(inspect.cleandoc(sketch_class(kind)._write.__doc__))
        sections.append((kind, f"Parameters: {parameters(kind)}.\n\n{payload}"))
    written = PAGE.read_text().partition(MARK)[0]
    return written + MARK + "".join(f"\n### {title}\n\n{text}\n" for title, text in sections)


if __name__ == "__main__":
    PAGE.write_text(page())
