"""The public names, signatures and flags are pinned in surface.txt, since programs rest on them.

A line there may gain optional arguments, and must otherwise stay. After adding to the interface,
run `python -m tests.test_surface` to rewrite the file.
"""

import inspect
from pathlib import Path

import click

import onepass as op
from onepass.cli.app import onepass as commands

SNAPSHOT = Path(__file__).with_name("surface.txt")
OPERATORS = ["add", "sub", "and", "or", "contains", "getitem", "iter", "len", "float", "int"]


def signature(function):
    """Without annotations, and with a default shown only if it is plain data."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # native, or inherited from a built-in
        return "(...)"
    bare = [
        p.replace(annotation=p.empty, default=p.default if is_plain(p.default) else ...)
        for p in parameters
        if p.name != "self"
    ]
    return str(inspect.Signature(bare))


def is_plain(value):
    return value is inspect.Parameter.empty or " at 0x" not in repr(value)


def members(cls):
    """What onepass itself gives a class, less the contract that every sketch inherits."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("onepass")]
    ours = [base for base in ours if base is cls or base is not op.Sketch]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    for name in sorted(names):
        if not name.startswith("_") or (name[2:-2] in OPERATORS and name.endswith("__")):
            member = getattr(cls, name, None)
            yield name + signature(member) if callable(member) else name


def library():
    for package in [op, *(getattr(op, name) for name in op._APPLICATIONS)]:
        for name in sorted(package.__all__):
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            if inspect.isclass(value) and issubclass(value, Exception):
                public = [base for base in value.__mro__[1:-3] if base.__name__[0] != "_"]
                yield f"{path}: {', '.join(base.__name__ for base in public) or 'Exception'}"
                continue
            yield path + signature(value) if callable(value) else path
            if inspect.isclass(value):
                yield from (f"{path}.{member}" for member in members(value))


def command_line():
    context = click.Context(commands)
    for name in commands.list_commands(context):
        for parameter in commands.get_command(context, name).params:
            line = f"onepass {name} {'/'.join(parameter.opts + parameter.secondary_opts)}"
            if isinstance(parameter, click.Option) and not parameter.is_flag:
                line += f" {'|'.join(getattr(parameter.type, 'choices', ['VALUE']))}"
            yield line + "..." * (parameter.multiple or parameter.nargs == -1)


def surface():
    return [*library(), *command_line()]


def test_the_surface_is_as_pinned():
    assert surface() == SNAPSHOT.read_text().splitlines()


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(surface()) + "\n")
