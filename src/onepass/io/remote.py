"""Files named by a URL that one of pyarrow's file systems opens: s3://, gs://, hdfs://, file://."""

import contextlib
import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import pyarrow as pa
from pyarrow import fs

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import uncapitalised
from onepass.io.streams import Location


@record
class RemoteFile:
    name: str
    system: fs.FileSystem
    path: str
    size: int

    def open(self) -> Any:
        return self.system.open_input_file(self.path)


def locate(url: str) -> list[Location]:
    """The file at a URL, those below it, or those that its `*`, `**` and `[...]` match."""
    address, mark, query = url.partition("?")
    scheme, _, rest = address.partition("://")
    host, slash, path = rest.partition("/")
    # A URL may hold a password, before its host or in its query. Messages show neither.
    prefix = f"{scheme}://{host.rpartition('@')[2]}{slash}"
    steps = path.split("/")
    fixed = next((at for at, step in enumerate(steps) if re.search(r"[*\[]", step)), len(steps))
    base, pattern = "/".join(steps[:fixed]), [step for step in steps[fixed:] if step]
    with _reported(prefix + path):
        if scheme in ("http", "https"):
            raise pa.ArrowInvalid("pipe it in, as with `curl -sL URL | onepass ...`")
        start = f"{scheme}://{host}{slash}{base}".replace(" ", "%20")
        system, root = fs.FileSystem.from_uri(start + mark + query)
        found = system.get_file_info(root)
        if found.is_file and not pattern:
            return [RemoteFile(prefix + path, system, root, found.size)]
        if found.type == fs.FileType.NotFound:
            raise FileNotFoundError("no such file or directory")
        listing = system.get_file_info(fs.FileSelector(root, recursive=True))
    files: list[Location] = []
    for file in sorted(listing, key=lambda file: file.path.split("/")):
        below = file.path[len(root.rstrip("/")) + 1 :]
        if file.is_file and _matches(below.split("/"), pattern):
            name = prefix + f"{base.rstrip('/')}/{below}".lstrip("/")
            files.append(RemoteFile(name, system, file.path, file.size))
    if not files:
        cause = "no file matches" if pattern else "the folder has no files"
        raise InputError(f"{prefix}{path}: {cause}")
    return files


def _matches(steps: list[str], pattern: list[str]) -> bool:
    """As on a local disk, a folder stands for its files but for hidden ones and markers."""
    if not pattern:
        return not any(step.startswith((".", "_")) for step in steps)
    if not steps or (steps[0].startswith(".") and not pattern[0].startswith(".")):
        return False
    if pattern[0] == "**":
        return _matches(steps, pattern[1:]) or _matches(steps[1:], pattern)
    return fnmatchcase(steps[0], pattern[0]) and _matches(steps[1:], pattern[1:])


@contextlib.contextmanager
def _reported(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, ImportError) as error:
        cause = re.sub(r"\w+://\S+", "the URL", " ".join(str(error).split()))
        raise InputError(f"{name}: {uncapitalised(cause)}") from None
