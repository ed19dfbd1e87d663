"""Hooks for MkDocs, which add a page of the API reference for each public package."""

import importlib
import inspect
import re

import griffe
from mkdocs.structure.files import File

import onepass

PACKAGES = ["onepass", *(f"onepass.{name}" for name in onepass._APPLICATIONS)]
FIRST = ["scan", "Distinct", "TopK", "Quantiles", "CountMin", "Grouped", "Estimate", "Sketch"]
OPERATORS = "add|and|call|contains|eq|getitem|iter|len|or|sub"
# What every sketch has is shown once, under Sketch.
SHARED = "|".join(name for name in vars(onepass.Sketch) if not name.startswith("_"))
EXAMPLE = re.compile(r"(?m)^>>> .*(?:\n.+)*")
# Markdown would take the text between two powers, as in 2**8 to 2**16, for bold.
POWER = re.compile(r"(```(?s:.*?)```|`[^`]*`)|(?<=[\w)`])\*\*(?=[\w(`-])")


class Docstrings(griffe.Extension):
    """Makes Markdown of each docstring."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            fenced = EXAMPLE.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)
            obj.docstring.value = POWER.sub(lambda found: found[1] or r"\*\*", fenced)


def on_files(files, config):
    for package in PACKAGES:
        files.append(File.generated(config, f"api/{package}.md", content=page(package)))
    return files


def on_page_markdown(markdown, **_):
    """Source files are no part of the site, so a link to one becomes its text."""
    return re.sub(r"\[([^]]*)\]\(\.\./[^)]*\)", r"\1", markdown)


def page(name):
    package = importlib.import_module(name)
    first = [one for one in FIRST if one in package.__all__]
    entries = (entry(package, one) for one in dict.fromkeys([*first, *package.__all__]))
    return "\n\n".join([f"# {name}", inspect.getdoc(package), *entries])


def entry(package, name):
    value = getattr(package, name)
    filters = ["!^_", f"^__({OPERATORS})__$"]
    if inspect.isclass(value) and issubclass(value, onepass.Sketch) and name != "Sketch":
        filters.append(f"!^({SHARED}|metadata|__add__|__eq__)$")
    options = {"heading": f"{package.__name__}.{name}", "toc_label": name, "filters": filters}
    return f"::: {value.__module__}.{name}\n    options: {options}"
