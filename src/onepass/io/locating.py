"""Turn what a user gave as a source into the files that it stands for."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from onepass.core.errors import InputError, InputTypeError
from onepass.io.interface import sentences
from onepass.io.streams import Location, OpenFile
from onepass.io.walking import Disk, Root, Walk, split_glob


def locate(source: Any) -> list[Location]:
    """The files that `source` stands for, in order. The first has the notes on the search."""
    given = list(_given(source))
    walk = Walk([one for one in given if isinstance(one, Root)])
    found = iter(walk.files)
    files: list[Any] = [
        file for one in given for file in (next(found) if isinstance(one, Root) else [one])
    ]
    if files and walk.notes:
        files[0] = replace(files[0], notes=(*files[0].notes, *sentences(walk.notes)))
    return files


def _given(source: Any) -> Iterator[Root | Location]:
    if hasattr(source, "read"):
        file = getattr(source, "buffer", source)
        if not isinstance(file.read(0), bytes):
            raise InputTypeError("the file is open as text; open it in binary mode, 'rb'")
        name = getattr(source, "name", None)
        yield OpenFile(name if isinstance(name, str) else "the stream", file)
    elif isinstance(source, str | os.PathLike):
        name = os.fsdecode(source)
        yield OpenFile.standard_input() if name == "-" else _root(name)
    elif isinstance(source, Iterable) and not isinstance(source, bytes):
        for item in source:
            yield from _given(item)
    elif isinstance(source, Location):
        yield source
    else:
        raise InputTypeError(f"the source is of type {type(source).__name__}; it must be a path")


def _root(name: str) -> Root:
    if not name:
        raise InputError("the name of a file is empty")
    if os.path.lexists(name):
        return Root(Disk(), name)
    if "://" not in name:
        name = os.path.expanduser(name)
        return Root(Disk(), name) if os.path.lexists(name) else Root(Disk(), *split_glob(name))
    from onepass.io.urls import url_root

    return url_root(name) if re.match(r"[\w+.-]+://", name) else Root(Disk(), name)
