"""Find the files in folders and globs, each once, on a local disk or in an object store."""

from __future__ import annotations

import os
import re
import stat
from collections import Counter, deque
from collections.abc import Hashable, Sequence
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple, Protocol

from onepass.core.errors import InputError
from onepass.core.text import shown
from onepass.io.interface import Notes
from onepass.io.streams import LocalFile, Location, TableFolder, reported

# What Spark, Hadoop and Dask write beside the files of a table.
_MARKER = r"_(SUCCESS|(common_)?metadata|temporary|spark_metadata|(started|committed)_\w+)"
_REPEATED = "left out {n} link{s} or other name{s} of what is read already, such as "
_NAMED_TWICE = "read {n} file{s} again that had been named before, such as "
_SPECIAL = "left out {n} pipe{s}, socket{s} or device{s} in a folder, such as "
_OF_TABLE = "read {n} file{s} without their table's log, so rows may be deleted or doubled ones: "


class NothingFoundError(InputError):
    """A path or a glob that leads to no file."""


class Entry(NamedTuple):
    kind: Literal["file", "folder", "special"]
    identity: Hashable  # the same for all the names of one file
    link: bool = False


class Tree(Protocol):
    """A file system. Its paths are joined by "/", and "" is where relative ones start."""

    def entry(self, path: str) -> Entry | None:
        """What is at a path, if anything."""

    def names(self, folder: str) -> Sequence[str]: ...

    def file(self, path: str) -> Location: ...

    def table(self, path: str, format: str, size: int) -> Location: ...

    def name(self, path: str) -> str:
        """For messages."""


class Disk:
    """The local file system."""

    def entry(self, path: str) -> Entry | None:
        with reported(path):
            try:
                status = os.lstat(path or ".")
            except (FileNotFoundError, NotADirectoryError):
                return None
            if link := stat.S_ISLNK(status.st_mode):
                status = os.stat(path)
        # Some network file systems number every file 0.
        identity = (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
        if stat.S_ISDIR(status.st_mode):
            return Entry("folder", identity, link)
        return Entry("file" if stat.S_ISREG(status.st_mode) else "special", identity, link)

    def names(self, folder: str) -> Sequence[str]:
        with reported(folder or "."):
            return os.listdir(folder or ".")

    def file(self, path: str) -> Location:
        return LocalFile.at(path)

    def table(self, path: str, format: str, size: int) -> Location:
        return TableFolder(path or ".", format, size, os.path.abspath(path), os.path.abspath(path))

    def name(self, path: str) -> str:
        return path


class Root(NamedTuple):
    """One thing that a user named: a path, and the steps of a glob that go on from it."""

    tree: Tree
    path: str
    steps: tuple[str, ...] = ()

    def below(self, name: str, steps: tuple[str, ...] = ()) -> Root:
        joint = "/" if self.path and not self.path.endswith("/") else ""
        return Root(self.tree, self.path + joint + name, steps)


def split_glob(path: str) -> tuple[str, tuple[str, ...]]:
    """A path up to its first step with a wildcard, and the steps from there.

    >>> split_glob("logs/2026-*/**")
    ('logs/', ('2026-*', '**', '*'))
    """
    if not (wild := re.search(r"[*?\[]", path)):
        return path, ()
    start = path.replace(os.sep, "/").rfind("/", 0, wild.start()) + 1
    steps = tuple(filter(None, path[start:].replace(os.sep, "/").split("/")))
    if path.endswith("/"):  # only folders
        return path[:start], (*steps, "")
    return path[:start], (*steps, "*") if steps[-1] == "**" else steps


class Walk:
    """The `files` of each root, in order of name, and `notes` on what was left out.

    A file that is named is read as often as it is named. One that is found is read once, and under
    its own name if it has one there, since links are followed last.
    """

    def __init__(self, roots: Sequence[Root]) -> None:
        roots = _whole_tables(roots)
        self.notes: Notes = Counter()
        self._examples: dict[str, str] = {}
        self._seen: dict[Hashable, str] = {}
        self._found: list[dict[str, Location]] = [{} for _ in roots]
        self._matched = [False] * len(roots)
        self._direct: deque[tuple[int, Root, Entry]] = deque()
        self._linked: deque[tuple[int, Root, Entry]] = deque()
        for place, root in enumerate(roots):
            self._start(place, root, alone=len(roots) == 1)
        while waiting := self._direct or self._linked:
            self._visit(*waiting.popleft())
        for root, matched in zip(roots, self._matched, strict=True):
            if not matched:
                name = root.tree.name(
                    root.below("/".join(root.steps)).path if root.steps else root.path
                )
                cause = "no file matches" if root.steps else "the folder has no files"
                raise NothingFoundError(f"{name}: {cause}")
        self.files = [
            [found[path] for path in sorted(found, key=lambda path: path.split("/"))]
            for found in self._found
        ]

    def _start(self, place: int, root: Root, alone: bool) -> None:
        entry = root.tree.entry(root.path)
        if entry is None and not root.steps:
            message = f"{root.tree.name(root.path)}: no such file or directory"
            raise NothingFoundError(message) from FileNotFoundError(root.path)
        if not alone and not root.steps and _is_marker(os.path.basename(root.path)):
            self._matched[place] = True  # a shell's `table/*` names it too
        elif entry and entry.kind != "folder" and not root.steps:
            if entry.kind == "file" and entry.identity in self._seen:
                self._note(_NAMED_TWICE, root)
            self._seen[entry.identity] = root.path
            self._take(place, root)
        else:
            self._add(place, root)

    def _add(self, place: int, root: Root) -> None:
        try:
            entry = root.tree.entry(root.path)
        except InputError:
            if root.steps and os.path.islink(root.path):  # a dead link has nothing below it
                return
            raise
        if entry and (entry.kind == "folder" or not root.steps):
            (self._linked if entry.link else self._direct).append((place, root, entry))

    def _visit(self, place: int, root: Root, entry: Entry) -> None:
        key = (entry.identity, root.steps) if entry.kind == "folder" else entry.identity
        if key in self._seen:
            self._matched[place] |= not root.steps and entry.kind != "special"
            if self._seen[key] != root.path and (entry.link or not root.steps):
                self._note(_REPEATED, root)
            return
        self._seen[key] = root.path
        if entry.kind == "special":
            self._note(_SPECIAL, root)
        elif entry.kind == "file":
            self._take(place, root)
        elif set(root.steps) <= {"*", "**", ""} and (format := _table_format(root)):
            if (entry.identity, format) not in self._seen:
                self._seen[entry.identity, format] = root.path
                self._found[place][root.path] = root.tree.table(
                    root.path, format, _stored_size(root)
                )
            self._matched[place] = True
        else:
            for below in _next_steps(root):
                self._add(place, below)

    def _take(self, place: int, file: Root) -> None:
        self._found[place][file.path], self._matched[place] = file.tree.file(file.path), True
        if file.path.endswith((".parquet", ".orc")):
            # Above its partitions, and above Iceberg's `data`, lies the folder of its table.
            folder = re.sub(r"(^|/)(data/)?([^/]*=[^/]*/)*[^/]*$", r"\1", file.path, count=1)
            if (key := (file.tree.name(folder), "table")) not in self._seen:
                self._seen[key] = _table_kind(Root(file.tree, folder)) or ""
            if self._seen[key]:
                self._note(_OF_TABLE, Root(file.tree, folder or "."))

    def _note(self, note: str, root: Root) -> None:
        self.notes[note + self._examples.setdefault(note, shown(root.tree.name(root.path)))] += 1


def _next_steps(folder: Root) -> list[Root]:
    step, rest = folder.steps[0] if folder.steps else "", folder.steps[1:]
    if folder.steps and not re.search(r"[*?\[]", step):
        return [folder.below(step, rest) if step else folder._replace(steps=())]
    names = sorted(folder.tree.names(folder.path))
    if not folder.steps:
        return [folder.below(name) for name in names if not is_hidden(name)]
    if step[0] not in "._":
        names = [name for name in names if name[0] != "." and not _is_marker(name)]
    if step == "**":
        return [folder._replace(steps=rest), *(folder.below(name, folder.steps) for name in names)]
    return [folder.below(name, rest) for name in names if name == step or fnmatchcase(name, step)]


def _table_kind(folder: Root) -> str | None:
    """The kind of table that a folder is, if it has a log that says which files are live."""
    tree = folder.tree
    for kind, log in (("Delta", "_delta_log"), ("Hudi", ".hoodie"), ("Iceberg", "metadata")):
        path = folder.below(log).path
        logged = (entry := tree.entry(path)) and entry.kind == "folder"
        if logged and (kind != "Iceberg" or any(".metadata.json" in n for n in tree.names(path))):
            return kind
    return None


def _table_format(folder: Root) -> str | None:
    """The format of a folder that is one table. One that onepass cannot read is refused."""
    if (kind := _table_kind(folder)) in (None, "Delta"):
        return kind and "delta"
    frame = "DuckDB's iceberg_scan or Polars' scan_iceberg" if kind == "Iceberg" else "Spark"
    raise InputError(
        f"{folder.tree.name(folder.path)}: this is a table of Apache {kind}, whose files also hold "
        f"deleted rows; pass op.scan a frame of it from {frame}, or export it as Parquet"
    )


def _stored_size(root: Root) -> int:
    """The bytes of a table's files, live or not, for showing progress."""
    entry = root.tree.entry(root.path)
    if entry is None or entry.kind != "folder":
        return (root.tree.file(root.path).size or 0) if entry else 0
    below = (root.below(name) for name in root.tree.names(root.path) if not is_hidden(name))
    return sum(_stored_size(one) for one in below if not os.path.islink(one.path))


def _whole_tables(roots: Sequence[Root]) -> list[Root]:
    """Where a shell has expanded `table/*`, its log among the rest, each stands for the table."""
    parents = [os.path.dirname(root.path.rstrip("/")) for root in roots]
    logs = {
        parent
        for root, parent in zip(roots, parents, strict=True)
        if os.path.basename(root.path.rstrip("/")) in ("_delta_log", "metadata")
        if len(roots) > 1 and _table_kind(Root(root.tree, parent))
    }
    return [
        Root(root.tree, parent) if parent in logs and not root.steps else root
        for root, parent in zip(roots, parents, strict=True)
    ]


def is_hidden(name: str) -> bool:
    """Whether a folder's file is no part of its data. A partition such as `_day=1` is."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def _is_marker(name: str) -> bool:
    return name.startswith("_") and bool(re.fullmatch(_MARKER, name))
