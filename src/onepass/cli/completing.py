"""What a shell offers after a flag that names a column."""

import contextlib
import os
import shlex

from click.shell_completion import split_arg_string

from onepass.core.errors import OnepassError
from onepass.io import ReadOptions
from onepass.io.peek import peeking
from onepass.io.source import locate


def column_names(start: str) -> list[str]:
    """The names that begin so, in the first local file that the command line has so far."""
    words = split_arg_string(os.environ.get("COMP_WORDS", ""))
    given = map(os.path.expanduser, words[2:])
    file = next((name for name in given if os.path.isfile(name)), None)
    if file is None:
        return []
    with contextlib.suppress(OnepassError, OSError), peeking(locate(file)[0]) as peeked:
        names = peeked.column_names(ReadOptions())
        found = [name for name in names if name.startswith(start) and name.isprintable()]
        # Bash inserts a word as it is. The other shells quote it themselves.
        in_bash = os.environ.get("_ONEPASS_COMPLETE", "").startswith("bash")
        return [*map(shlex.quote, found)] if in_bash else found
    return []
