"""No sketch can escape the contract."""

import importlib
import inspect
import pkgutil

import onepass as op
from onepass.core.catalogue import MODULES
from tests.contract.case import CASES, PROMISES, every_case


def public_sketches():
    packages = [op] + [
        importlib.import_module(f"onepass.{found.name}")
        for found in pkgutil.iter_modules(op.__path__)
        if found.name in op._APPLICATIONS
    ]
    values = [getattr(package, name) for package in packages for name in package.__all__]
    # Whatever takes a stream is a sketch, whether or not it remembered to say so.
    return {
        value
        for value in values
        if inspect.isclass(value) and value is not op.Sketch and not issubclass(value, dict)
        if issubclass(value, op.Sketch) or hasattr(value, "update") or hasattr(value, "add")
    }


def test_every_public_sketch_is_enrolled_and_can_be_loaded():
    classes = public_sketches()
    assert classes == {type(case.make(0)) for case in CASES}
    assert {cls.__name__: cls.__module__ for cls in classes} == MODULES


@every_case()
def test_the_enrolment_is_whole(case):
    sketch = case.make(0)
    assert case.name.split("-")[0] == type(sketch).__name__
    assert case.departs.keys() <= PROMISES.keys()
    assert all(case.departs.values())
    judged = sketch._order_free or case.rounds or case.holds
    assert judged or {"merge", "threads"} <= case.departs.keys()


@every_case()
def test_it_is_documented(case):
    cls = type(case.make(0))
    assert ">>>" in cls.__doc__
    assert cls._write.__doc__, "the docstring of _write specifies the stored payload"
    for name, member in inspect.getmembers(cls):
        assert name.startswith("_") or inspect.getdoc(member), name
