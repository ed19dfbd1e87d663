"""Whatever is public is documented, and the same thing has the same name everywhere."""

import ast
import importlib
import inspect
from pathlib import Path

import pytest

import onepass as op

PACKAGES = [op, *(importlib.import_module(f"onepass.{name}") for name in op._APPLICATIONS)]
PUBLIC = {name: getattr(package, name) for package in PACKAGES for name in package.__all__}
OPERATORS = [
    f"__{name}__"
    for name in ("add", "and", "call", "contains", "getitem", "iter", "len", "or", "sub")
]


def methods(cls):
    """The public methods and properties that onepass defines for a class."""
    for base in cls.__mro__:
        for name, member in vars(base).items():
            public = not name.startswith("_") or name in OPERATORS
            defined = inspect.isroutine(member) or isinstance(member, property)
            if public and defined and base.__module__.startswith("onepass"):
                yield name, member


@pytest.mark.parametrize("name", PUBLIC)
def test_it_has_docstrings(name):
    value = PUBLIC[name]
    assert value.__doc__
    if inspect.isclass(value):
        assert [name for name, member in methods(value) if not member.__doc__] == []


@pytest.mark.parametrize(
    "name", [name for name in PUBLIC if not name.endswith(("Error", "Warning"))]
)
def test_seeds_and_switches_are_given_by_name(name):
    value = PUBLIC[name]
    named = [n for n, _ in methods(value) if n[0] != "_"] if inspect.isclass(value) else []
    calls = [value, *filter(callable, (getattr(value, method) for method in named))]
    for call in calls:
        for argument in inspect.signature(call).parameters.values():
            optional_seed = argument.name == "seed" and argument.default is not argument.empty
            if optional_seed or isinstance(argument.default, bool):
                assert argument.kind is argument.KEYWORD_ONLY, (call, argument)


def test_type_checkers_see_the_names_that_load_on_use():
    tree = ast.parse(Path(op.__file__).read_text())
    block = next(node for node in tree.body if isinstance(node, ast.If))
    seen = {alias.name: line.module for line in block.body for alias in line.names}
    assert seen == {name: getattr(op, name).__module__ for name in op.__all__}


def test_the_size_of_a_sketch_can_be_read_back():
    assert op.Distinct(error=0.02).precision == 11
    assert (op.TopK(500).k, op.TopK(500).capacity) == (500, 5000)
    assert (op.TopK(3, capacity=9) + op.TopK(5, capacity=7)).capacity == 7
    assert op.Reservoir(4).k == op.DistinctSample(4).k == 4
