import io
import json
import sys
from typing import NamedTuple

import pytest

from onepass.cli.app import invoke


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return [line.split("\t") for line in self.out.split("\n")[:-1]]

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out.encode(), parse_constant=pytest.fail)

    def failed(self, status, *words):
        """Check for one line on standard error that has these words, and no answer."""
        assert (self.status, self.out, self.err.count("\n")) == (status, "", 1), self
        assert all(word in self.err for word in words), self.err


class Terminal(io.TextIOWrapper):
    def isatty(self):
        return True


@pytest.fixture
def onepass(tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=b"", terminal=False):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        out = (Terminal if terminal else io.TextIOWrapper)(io.BytesIO(), "utf-8")
        with monkeypatch.context() as patch:
            patch.setenv("TERM", "xterm")
            patch.setenv("COLUMNS", "80")
            patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err := io.StringIO())
            status = invoke([str(argument) for argument in arguments])
        out.flush()
        return Result(
            status, out.buffer.getvalue().decode(errors="surrogateescape"), err.getvalue()
        )

    return run
