"""A look at a source's column names before it is read, to tell a real column from a term."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any, Self

from onepass.core.encoding import is_a
from onepass.engines.passes import Reading
from onepass.io.feed import names_files, recognised
from onepass.io.names import matches
from onepass.terms.arguments import Header


class SourceHeader(Header):
    """The header of a source. The source is opened only if something is asked about it.

    Read it afterwards through `reading`, inside the `with` block: nothing of a pipe is then lost.
    `opening` is called before a file is opened.
    """

    def __init__(self, reading: Reading, opening: Callable[[], object] | None = None) -> None:
        self.reading = reading._replace(source=recognised(reading.source))
        self._opening, self._stack = opening, contextlib.ExitStack()
        self._known: dict[str, bool] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def has_column(self, name: str) -> bool:
        if name not in self._known:
            self._known[name] = self._looked_for(name)
        return self._known[name]

    def column_names(self) -> Sequence[str]:
        if names_files(self.reading.source):
            return self._first.column_names(self.reading.options)  # type: ignore[no-any-return]
        return self._frame_names

    def is_web_log(self) -> bool:
        return names_files(self.reading.source) and self._first.is_web_log(self.reading.options)

    def _looked_for(self, name: str) -> bool:
        if names_files(self.reading.source):
            return bool(self._first.has_column(name, self.reading.options))
        return bool(matches(name, self.column_names()))

    @functools.cached_property
    def _frame_names(self) -> Sequence[str]:
        source, _, threads, client, *_ = self.reading
        if not is_a(source, "dask.bag", "Bag"):
            from onepass.io.frames import column_names

            return column_names(source)
        from onepass.engines.cluster.partitions import client_for, first_fields

        with client_for(source, client, threads) as client:
            return first_fields(source, client)

    @functools.cached_property
    def _first(self) -> Any:
        from onepass.io.peek import first_file

        if self._opening:
            self._opening()
        source, options, *_ = self.reading
        first, files = self._stack.enter_context(first_file(source, options))
        self.reading = self.reading._replace(source=files)
        return first
