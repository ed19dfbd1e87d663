"""Saved sketches on the command line: where they may go, and how they are read."""

import os
import re
from collections.abc import Sequence
from typing import Any

import click

from onepass.cli.printing.text import say
from onepass.core.envelope import MAGIC
from onepass.core.errors import CorruptError, IncompatibleError, InputError, OnepassError
from onepass.core.loading import from_bytes, load
from onepass.io.formats import format_by_name
from onepass.io.source import locate
from onepass.io.streams import OpenFile, reported


def check_writable(path: str, inputs: Sequence[str] = ()) -> None:
    """Refuse now, and not after a long read, a path that cannot or must not be written."""
    if path in ("", "-"):
        raise click.UsageError(f"{path!r} is not a file to save to", click.get_current_context())
    if os.path.isdir(path) or path.endswith(os.sep):
        raise InputError(f"{path}: cannot save there: it is a folder")
    if os.path.exists(path):
        if not os.path.isfile(path):
            return  # a pipe or a device is written in place
        files = (location.name for location in locate(inputs))
        if any(os.path.exists(name) and os.path.samefile(path, name) for name in files):
            raise InputError(f"{path}: cannot save there: it is one of the files to read")
        if _holds_data(path):  # as after `--save *.csv`
            raise InputError(f"{path}: cannot save there: it holds data, which would be lost")
        if not os.access(path, os.W_OK):
            raise InputError(f"{path}: cannot save there: the file is read-only")
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise InputError(f"{path}: cannot save there: there is no such folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path}: cannot save there: the folder is read-only")


def _holds_data(path: str) -> bool:
    """Whether a file is named as a table or a log, and is neither empty nor a sketch."""
    if not (format_by_name(path) or re.search(r"\.(log|txt)(\.\d+)?(\.(gz|bz2|xz|zst))?$", path)):
        return False
    with reported(path), open(path, "rb") as file:
        return file.read(len(MAGIC)) not in (b"", MAGIC)


def save_page(sketch: Any, path: str, inputs: Sequence[str]) -> None:
    """Write a profile as an HTML page, under the names of the files that it came from."""
    if not hasattr(sketch, "to_html"):
        raise click.UsageError(f"--html is for profiles, and this is a {sketch._kind}")
    names = [os.path.basename(name.partition("?")[0].rstrip("/")) for name in inputs if name != "-"]
    title = ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if names[3:] else "")
    sketch.to_html(path, title=title or "Profile")


def load_merged(names: Sequence[str]) -> Any:
    """The merge of saved sketches, two at a time in memory. An error names the odd one out."""
    merged = load_sketch(names[0])
    for name in names[1:]:
        sketch = load_sketch(name)
        ours, theirs = merged.metadata.get("columns"), sketch.metadata.get("columns")
        try:
            merged.merge(sketch)
        except OnepassError as error:
            raise IncompatibleError(f"{name} does not fit with {names[0]}: {error}") from None
        if ours and theirs and ours != theirs:
            say(f"{name} was made from the columns {theirs}, and {names[0]} from {ours}")
    return merged


def load_sketch(name: str) -> Any:
    """The sketch in a file, or for "-" on standard input."""
    if name != "-":
        return load(name)
    try:
        return from_bytes(OpenFile.standard_input().file.read())
    except CorruptError as error:
        raise CorruptError(f"standard input: {error}") from None
