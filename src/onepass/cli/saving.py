"""Saved sketches on the command line: where they may go, and how they are read."""

import contextlib
import os
import re
import stat
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any

import click

from onepass.cli.printing.text import say
from onepass.cli.watching import signals_held
from onepass.contract.sketch import merge_named
from onepass.core.envelope import MAGIC
from onepass.core.errors import CorruptError, IncompatibleError, InputError, OnepassError
from onepass.core.files import write_atomically
from onepass.core.images import image_kind
from onepass.core.loading import from_bytes, load
from onepass.core.metadata import count_in, texts_in
from onepass.core.text import plural
from onepass.engines.passes import Pass
from onepass.io.source import locate
from onepass.io.streams import OpenFile, reported

_PAGE = b'<!doctype html>\n<html lang="en" class="onepass-page">'
_ROW_GROUP = 2**14  # sketches

_TYPED = "has typed fractions, times or booleans, so one value may be two keys"

# What must be alike for two sketches to answer one question, and how a message names each.
_QUESTION = {
    "columns": "from the columns {}",
    "by": "with --by {}",
    "weight": "with --weight {}",
    "where": "with --where {}",
    "every": "with --every {}",
    "time": "with --time {}",
    "time_format": "with --time-format {}",
    "zone": "with --zone {}",
    "header": "with the header {}",
}


def check_writable(path: str, inputs: Sequence[str] = (), *, kind: str = "sketch") -> None:
    """Refuse now, and not after a long read, a path that cannot or must not be written.

    Only an empty file is replaced, or one of the same kind: a sketch, or a page or a table of ours.
    """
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
        is_one, called = _OUTPUTS[kind]
        if os.path.getsize(path) and not is_one(path):  # as after `--save *.csv`
            raise InputError(
                f"{path}: cannot save there: it holds data, which would be lost, and not {called}"
            )
        if not os.access(path, os.W_OK):
            raise InputError(f"{path}: cannot save there: the file is read-only")
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise InputError(f"{path}: cannot save there: there is no such folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{path}: cannot save there: the folder is read-only")


def _head(path: str) -> bytes:
    with reported(path), open(path, "rb") as file:
        return file.read(len(_PAGE))


def _is_page(path: str) -> bool:
    return _head(path) == _PAGE


def _is_sketch(path: str) -> bool:
    """Whether it is one of ours, even a damaged one, or a whole DataSketches image."""
    if (head := _head(path)).startswith(MAGIC) or not image_kind(head):
        return head.startswith(MAGIC)
    with contextlib.suppress(OnepassError):  # three bytes are too few to tell an image by
        return load(path) is not None
    return False


def _is_table(path: str) -> bool:
    import pyarrow as pa
    import pyarrow.parquet as pq

    from onepass.compose.cells import MARK

    with contextlib.suppress(pa.ArrowException, OSError), open(path, "rb") as file:
        return MARK in (pq.read_schema(file).metadata or {})
    return False


_OUTPUTS = {
    "sketch": (_is_sketch, "a sketch"),
    "page": (_is_page, "a page of onepass's"),
    "table": (_is_table, "a table of sketches"),
}


def table_bytes(sketch: Any) -> bytes:
    """A Parquet file with a row for each group of a sketch, or with one if it has none."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    from onepass.compose.cells import COLUMN, sketch_table

    grouped = hasattr(sketch, "to_table")
    table = sketch.to_table() if grouped else sketch_table([sketch.copy()], sketch.metadata)
    out, groups = pa.BufferOutputStream(), [name for name in table.column_names if name != COLUMN]
    pq.write_table(table, out, _ROW_GROUP, use_dictionary=groups, write_statistics=groups)
    return bytes(out.getvalue())


def save(path: str, data: Callable[[], bytes]) -> None:
    """Store a sketch. A signal that comes meanwhile waits."""
    with signals_held():
        write_atomically(path, data())


def set_aside(path: str) -> None:
    """Keep the sketch that is in a file under a new name, and say so."""
    if os.path.isfile(path) and os.path.getsize(path):
        kept = next(name for n in count(1) if not os.path.lexists(name := f"{path}.{n}"))
        with open(path, "rb") as old:
            save(kept, old.read)
        os.chmod(kept, stat.S_IMODE(os.stat(path).st_mode))
        say(f"kept the earlier {path} as {kept}; --resume would have gone on from it")


def resume(path: str, opened: Pass) -> None:
    """Make a pass go on from the sketch in a file, which must answer the same question."""
    if not os.path.isfile(path) or not os.path.getsize(path):
        say(f"{path} holds no sketch yet, so this starts anew")
        return
    earlier, target = load(path), opened.job.targets[-1]
    nestings = target.sketch._nesting(), earlier._nesting()
    ours, theirs = (" of ".join(one._kind for one in nesting) for nesting in nestings)
    found = differences(earlier.metadata, opened.labels(target), "this run")
    try:
        if found or ours != theirs:
            kinds = f"holds a {theirs} sketch, and this run makes a {ours} one"
            raise IncompatibleError(f"it {found[0] if found else kinds}")
        with earlier._paired(target.sketch, "go on from"):
            pass
    except IncompatibleError as error:
        raise IncompatibleError(f"{path} answers another question: {error}") from None
    if earlier._parameters() != target.sketch._parameters():
        say(f"{path} keeps the sizes that it was made with")
    typed = earlier.metadata.get("typed_keys")
    if (typed and not opened.layout.typed) or (opened.layout.typed_keys and not typed):
        say(f"of {path} and {opened.layout.name}, only one {_TYPED}")
    earlier.metadata.pop("partial", None)
    say(f"going on from the {plural(count_in(earlier.metadata, 'rows'), 'row')} in {path}")
    opened.start_from(earlier)


def differences(one: Mapping[str, Any], other: Mapping[str, Any], called: str) -> list[str]:
    """How two sketches' questions differ, as the ends of sentences about the first."""

    def told(metadata: Mapping[str, Any], name: str) -> str:
        given = _QUESTION[name].format(f"{metadata.get(name)!r:.200}")
        return given if metadata.get(name) else "without " + _QUESTION[name].split()[-2]

    return [
        f"was made {told(one, name)}, and {called} {told(other, name)}"
        for name in _QUESTION
        if "rows" in one and _meaning(one, name) != _meaning(other, name)
        if name != "time" or name in one  # which older sketches do not record
    ]


def _meaning(metadata: Mapping[str, Any], name: str) -> Any:
    """A part of a question, in a form that its usual spellings share."""
    if name == "where":
        tokens = r"""'[^']*'|"[^"]*"|[=!<>~]+|[(),]|[^\s=!<>~(),]+"""
        return sorted(re.findall(tokens, condition) for condition in texts_in(metadata, name))
    if name == "every" and name in metadata:
        from onepass.terms.buckets import Period

        with contextlib.suppress(OnepassError):
            return Period.of(name, metadata[name])
    return metadata.get(name)


def save_page(sketch: Any, path: str, inputs: Sequence[str]) -> None:
    """Write a profile or a drift as an HTML page, under the names of its files."""
    if not hasattr(sketch, "to_html"):
        raise click.UsageError(f"--html is for profiles, and this is a {sketch._kind} sketch")
    names = [os.path.basename(name.partition("?")[0].rstrip("/")) for name in inputs if name != "-"]
    title = ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if names[3:] else "")
    with signals_held():
        sketch.to_html(path, title=title or "Profile")


def load_merged(names: Sequence[str], output: str | None = None) -> Any:
    """The merge of saved sketches, two at a time in memory. An error names the odd one out.

    It warns of sketches that answer different questions, or that may be counted twice.
    """
    merged = load_sketch(names[0])
    first = dict(merged.metadata)
    for name in names[1:]:
        sketch = load_sketch(name)
        merge_named(merged, names[0], sketch, name)
        if "rows" in first:
            for difference in differences(sketch.metadata, first, names[0]):
                say(f"{name} {difference}")
        pair = {name: sketch.metadata, names[0]: first}
        typed = [one for one in pair if pair[one].get("typed_keys")]
        if len(typed) == 1 < len(pair) and all(count_in(own, "rows") for own in pair.values()):
            say(f"of {names[0]} and {name}, only {typed[0]} {_TYPED}")
    _warn_of_repeats(names, output)
    return merged


def _warn_of_repeats(names: Sequence[str], output: str | None) -> None:
    files = [name for name in names if os.path.isfile(name)]
    if not files[1:]:
        return
    import hashlib

    seen: dict[bytes, str] = {}
    for name in files:
        with open(name, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").digest()
        if digest in seen:
            same = "is the same file as" if os.path.samefile(name, seen[digest]) else "is a copy of"
            say(f"{name} {same} {seen[digest]}, so its rows are counted twice")
        seen.setdefault(digest, name)
        if output and os.path.exists(output) and os.path.samefile(name, output):
            say(
                f"{name} is both merged and replaced; if it already held any of the other "
                "sketches, their rows are now counted twice"
            )


def load_sketch(name: str) -> Any:
    """The sketch in a file, or for "-" on standard input."""
    if name != "-":
        return load(name)
    try:
        return from_bytes(OpenFile.standard_input().file.read())
    except CorruptError as error:
        raise CorruptError(f"standard input: {error}") from None
