"""One or many files, read as one run of parts."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, Self

from onepass.core.errors import InputError, OnepassError
from onepass.core.records import record
from onepass.io.formats import FORMATS
from onepass.io.interface import Batch, Column, Layout, Notes, Part, Reader, ReadOptions, Wanted
from onepass.io.locating import locate as locate
from onepass.io.names import fold, matches
from onepass.io.opening import binary_format, open_reader
from onepass.io.partitions import WithFolders, asked_folders
from onepass.io.streams import Input, LocalFile, Location, OpenFile

_OTHER_COLUMNS = "read {n} file{s} whose columns are not those of the header; rows stay as written"
_MIXED_TYPES = (
    "some files are text and others have types, so one fraction, time or boolean may be two keys"
)


def open_source(source: Any, wanted: Wanted, options: ReadOptions | None = None) -> Source:
    """Open a path, a glob, a folder, a URL, "-" (standard input), a binary file, or a list of them.

    `wanted` is a list of `Column`, which may end in `EVERY`. Every path is checked now, and the
    first file's form is detected; each later file is detected, and its columns matched, in turn.
    """
    return Source(locate(source), wanted, options or ReadOptions())


class Source:
    """Files to be read once, through `parts`, `batches` or `split`."""

    def __init__(
        self,
        locations: Sequence[Location],
        wanted: Wanted,
        options: ReadOptions,
        first: Layout | None = None,
    ) -> None:
        """If these are only some of the files of a pass, `first` is the layout of its first."""
        if not locations:
            raise InputError("there are no files to read")
        self.locations = locations
        self.wanted = tuple(wanted)
        self.options = options
        self._input, self._reader = self._open(locations[0])
        self.layout: Layout = self._reader.layout  # of the first file
        self._first = first or self.layout
        self._typed_keys = {self._first.typed_keys}

    @property
    def size(self) -> int | None:
        """Bytes as stored. `None` if there is a pipe, which cannot be read a second time."""
        sizes = [location.size for location in self.locations]
        return None if None in sizes else sum(size or 0 for size in sizes)

    def parts(self) -> Iterator[Part]:
        """The parts in order. Reading and decompression happen here, without the GIL.

        It is quickest for each worker to take its next part itself, under a lock, since the bytes
        are then in its own cache. Bad input never raises here: it becomes a last part that raises,
        so that an error in an earlier part comes first.
        """
        try:
            waiting = deque(self.locations[1:])
            for reader in self._readers(waiting):
                yield from reader.parts()
                yield from (warnings := list(self._warnings(reader.layout)))
                if waiting and not warnings and hasattr(reader, "parts_of_alike"):
                    yield from reader.parts_of_alike(waiting, self.wanted)
        except OnepassError as error:
            yield _Failure(error)

    def batches(self) -> Iterator[Batch]:
        """Every batch, on this thread."""
        for part in self.parts():
            yield from part.batches()

    def split(self, size: int) -> list[Part]:
        """Picklable parts of about `size` bytes, for machines that see the same files.

        A file that cannot be read from the middle, such as a compressed one, is one part.
        """
        parts: list[Part] = []
        readers = self._readers(deque(self.locations[1:]))
        for file, reader in zip(self.whole_files(), readers, strict=True):
            pieces = reader.split(size)
            parts += [*pieces, *self._warnings(reader.layout)] if pieces else [file]
        return parts

    def whole_files(self) -> list[WholeFile]:
        """A picklable part for each file. None is opened."""
        for location in self.locations:
            if location.size is None:
                raise InputError(f"{location.name}: a pipe cannot be shared between processes")
        return [
            WholeFile(location, self.wanted, self.options, self._first)
            for location in self.locations
        ]

    def close(self) -> None:
        self._input.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open(self, location: Location) -> tuple[Input, Reader]:
        input = Input(location)
        try:
            folders = self._folder_columns(input)
            own = [column for at, column in enumerate(self.wanted) if at not in folders]
            reader = open_reader(input, own, self.options)
            if folders:
                reader = WithFolders(reader, folders, self.wanted, self.options)
            return input, reader
        except BaseException:
            input.close()
            raise

    def _folder_columns(self, input: Input) -> dict[int, tuple[str, str | None]]:
        """The wanted columns that the file's folders give, and that its reader would not find."""
        location, asked = input.location, asked_folders(input.name, self.wanted)
        if not asked or (isinstance(location, LocalFile | OpenFile) and location.size is None):
            return {}
        format = self.options.format or binary_format(input, self.options)
        if FORMATS[format or "text"].schema:
            return {}
        return {at: folder for at, folder in asked.items() if not self._has(location, folder[0])}

    def _has(self, location: Location, name: str) -> bool:
        with contextlib.closing(Input(location)) as input, contextlib.suppress(InputError):
            reader = open_reader(input, [Column(name, kind="lists")], self.options)
            return bool(matches(name, reader.layout.columns)) or reader.layout.compression == "zip"
        return False

    def _warnings(self, layout: Layout) -> Iterator[Part]:
        """Notes on how the open file was found, and how it differs from those before it."""
        yield from map(_Note, self._input.location.notes)
        self._typed_keys.add(layout.typed_keys)
        if {True, None} <= self._typed_keys:
            yield _Note(_MIXED_TYPES)
        # Its rows, as written, would be misread below the first file's header.
        if any(c.raw for c in self.wanted) and layout.header and self._first.header:
            ours, theirs = ([*map(fold, one.columns)] for one in (self._first, layout))
            yield from [_Note(_OTHER_COLUMNS)] * (ours != theirs)

    def _readers(self, waiting: deque[Location]) -> Iterator[Reader]:
        """The open file's, and then that of each file that is still `waiting`."""
        while True:
            with contextlib.closing(self._input):
                yield self._reader
            if not waiting:
                return
            self._input, self._reader = self._open(waiting.popleft())


@record
class _Failure:
    error: Exception

    def batches(self) -> Iterator[Batch]:
        raise self.error


@record
class _Note:
    note: str

    def batches(self) -> Iterator[Batch]:
        yield Batch([], (), 0, notes=Notes({self.note: 1}))


@record
class WholeFile:
    """One file of a source, as a part that another process can read."""

    location: Location
    wanted: Wanted
    options: ReadOptions
    first: Layout

    def open(self) -> Source:
        return Source([self.location], self.wanted, self.options, self.first)

    def batches(self) -> Iterator[Batch]:
        with self.open() as source:
            yield from source.batches()
