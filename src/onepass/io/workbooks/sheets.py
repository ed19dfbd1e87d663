"""The rows of one sheet, from the process in `unpacker`."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO, Any

from onepass.core.errors import InputError, import_extra

Cells = tuple[int, list[Any]]  # a row's number, from 1, and its values

# The memory that a workbook may take: so much, and so many times its own size.
MOST_MEMORY, MEMORY_RATIO = 2**29, 100


class Sheet:
    """A sheet's `name`, its `width`, the names of the `others`, and its rows that are not blank."""

    def __init__(self, file: IO[bytes], choice: str | int | None, name: str) -> None:
        import_extra("python_calamine", "excel")
        self._file = name
        self.size = os.lseek(file.fileno(), 0, os.SEEK_END)
        os.lseek(file.fileno(), 0, os.SEEK_SET)
        self._memory = MOST_MEMORY + MEMORY_RATIO * self.size
        which = "" if choice is None else f"={choice}" if isinstance(choice, str) else f"#{choice}"
        program = os.path.join(os.path.dirname(__file__), "unpacker.py")
        self._complaints = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", program, str(self._memory), which],
            stdin=file,
            stdout=subprocess.PIPE,
            stderr=self._complaints,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is for this process to deal with
        )
        self._end = weakref.finalize(self, _end, self._process, self._complaints)
        self.name, self.others, self.width = self._receive()

    def __iter__(self) -> Iterator[list[Cells]]:
        yield from iter(self._receive, None)
        self._end()

    def _receive(self) -> Any:
        assert self._process.stdout
        try:
            message = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            self._process.wait()
            self._complaints.seek(0)
            message = "cannot be read as a workbook: the process that reads it failed"
            if b"memory alloc" in self._complaints.read():
                message = (
                    f"the sheet unpacks past the limit of {self._memory >> 20:,} MiB of memory; "
                    "clear any cells far outside its table, or export it as CSV"
                )
        if isinstance(message, str):
            self._end()
            line = " ".join(message.split())[:400]
            raise InputError(f"{self._file}: {line if line.isprintable() else ascii(line)}")
        return message


def _end(process: subprocess.Popen[bytes], complaints: IO[bytes]) -> None:
    with process, complaints:
        process.kill()
