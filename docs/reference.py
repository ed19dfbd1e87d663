"""Build the API reference from the docstrings: `python docs/reference.py [FOLDER]`.

It needs the `docs` extra. The pages go to `site/`, unless a folder is given.
"""

import importlib
import inspect
import re
import sys
from pathlib import Path

import pdoc
import pdoc.doc
import pdoc.render

import onepass

PACKAGES = ["onepass", *(f"onepass.{name}" for name in onepass._APPLICATIONS)]
OPERATORS = {
    f"__{name}__"
    for name in ("add", "and", "call", "contains", "eq", "getitem", "iter", "len", "or", "sub")
}
# Markdown would take the text between two powers, as in 2**8 to 2**16, for bold.
POWER = re.compile(r"(`[^`]*`|^ *(?:>>>|\.\.\.) .*)|(?<=[\w)`])\*\*(?=[\w(`-])", re.MULTILINE)


def build(folder: Path) -> None:
    for name in PACKAGES:
        package = importlib.import_module(name)
        for public in package.__all__:
            getattr(package, public)  # pdoc sees only what has been loaded
        for member in pdoc.doc.Module.from_name(name).members.values():
            escape_powers(member)
            if isinstance(member, pdoc.doc.Class):
                choose_members(member)
    pdoc.render.configure(show_source=False, footer_text=f"onepass {onepass.__version__}")
    pdoc.pdoc(*PACKAGES, output_directory=folder)


def choose_members(cls: pdoc.doc.Class) -> None:
    """Show what a class inherits from private bases as its own, and show its operators."""
    shared = ("onepass.contract.sketch", "Sketch")  # public, so a link to it will do
    cls.own_members = []
    for member in cls.members.values():
        module, name = member.taken_from
        linked = (module, name.partition(".")[0]) == shared and cls.obj is not onepass.Sketch
        native = member.name == "add"  # its descriptor names no module
        if linked or not (module.startswith("onepass") or native):
            continue
        if member.name in OPERATORS and isinstance(member, pdoc.doc.Function):
            member.docstring += " @public"
        if isinstance(member, pdoc.doc.Function):
            member.decorators = [name for name in member.decorators if name == "@classmethod"]
        elif isinstance(found := getattr(cls.obj, member.name, None), property):
            member.docstring = inspect.getdoc(found) or ""  # not that of an attribute in a base
        escape_powers(member)
        cls.own_members.append(member)
    cls.own_members.sort(key=lambda m: (m.name != "__init__", m.name.startswith("_"), m.name))
    inherited = cls.inherited_members.get(shared)
    cls.inherited_members = {("onepass", "Sketch"): inherited} if inherited else {}
    if inherited:
        cls.bases = [("onepass", "Sketch", "onepass.Sketch")]


def escape_powers(doc: pdoc.doc.Doc) -> None:
    doc.docstring = POWER.sub(lambda found: found[1] or r"\*\*", doc.docstring)


if __name__ == "__main__":
    destination = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "site"
    build(destination)
    print(destination / "index.html")
