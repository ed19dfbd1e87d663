"""Load some bytes, and use whatever loads in every way. Anything that this raises is a finding."""

import contextlib
import functools
import inspect
import warnings

import onepass as op
from onepass.core.images import image_kind
from tests.contract.case import CASES

# Queries are found by inspection, and are given these by the names of their parameters.
ARGUMENTS = {
    "key": 1,
    "keys": [1, "a"],
    "index": 0,
    "phi": 0.5,
    "q": 0.5,
    "qs": [0, 0.01, 0.5, 1],
    "x": 9,
    "k": 2,
    "lo": 0,
    "hi": 1,
    "a": 0,
    "b": 1,
    "v": [1.0] * 16,
    "items": [1, 7, 7],
}
# These change a sketch, or need more than it.
NOT_QUERIES = {"add", "update", "merge", "save", "add_edges", "remove_edges", "from_datasketches"}
NOT_QUERIES |= {"get", "keys", "values", "copy", "to_bytes", "plot"}
CHANGING_QUERIES = {"release", "add_new", "remove", "remove_many"}


def exercise(data):
    """Return whether `data` loaded."""
    refusals = (op.CorruptError, op.IncompatibleError) if image_kind(data) else op.CorruptError
    with warnings.catch_warnings(action="error"):  # NumPy only warns of an overflow
        try:
            sketch = op.from_bytes(data)
        except refusals:
            return False
        assert op.from_bytes(sketch.to_bytes()) == sketch
        ask(sketch)
        for case, rows, partner in _partners(_shape(sketch)):
            _attempt(case.update, sketch, *rows)
            _attempt(case.add, sketch, *(column[0] for column in rows))
            _attempt(partner.copy().merge, sketch)
            _attempt(sketch.__sub__, partner)
            _attempt(sketch.merge, partner)
        _attempt(sketch.merge, sketch)
        ask(sketch)
        _attempt(op.from_bytes, sketch.to_bytes())
    return True


def ask(sketch):
    repr(sketch)
    for name, needs in _queries(type(sketch)):
        if name == "components" and getattr(sketch, "num_nodes", 0) > 2**20:
            continue  # a valid graph may have so many, and the answer is a label for each
        asked = sketch.copy() if name in CHANGING_QUERIES else sketch
        if needs is None:
            _attempt(getattr, asked, name)
            continue
        arguments = [sketch if need == "other" else ARGUMENTS[need] for need in needs]
        answer = _attempt(getattr(asked, name), *arguments)
        if name == "current" and answer is not None:
            ask(answer)
        elif name == "items":
            members = _attempt(list, answer) or []
            for _, member in members[:1] + members[1:][-1:]:
                ask(member)


def _attempt(function, *arguments):
    with contextlib.suppress(op.OnepassError):
        return function(*arguments)


@functools.cache
def _queries(cls):
    """Each public name, with the parameters that it needs, or `None` if it is a property."""

    def needs(member):
        if not callable(member):
            return None
        _, *parameters = inspect.signature(member).parameters.values()
        return [each.name for each in parameters if each.default is each.empty]

    names = [name for name in dir(cls) if name[0] != "_" and name not in NOT_QUERIES]
    return [(name, needs(getattr(cls, name))) for name in names]


def _shape(sketch):
    """Its kind, and the kinds within it."""
    return (sketch._kind, *(_shape(sketch._template) if hasattr(sketch, "_template") else ()))


@functools.cache
def _partners(shape):
    """The cases of this shape, each with some rows and a sketch to merge with."""
    alike = [case for case in CASES if _shape(case.make(0)) == shape]
    return [(case, case.stream(300, 1), case.filled(100)) for case in alike]
