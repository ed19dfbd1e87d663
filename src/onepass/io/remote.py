"""The file systems that pyarrow opens by URL: s3://, gs://, hdfs:// and others."""

import contextlib
import posixpath
import re
from collections.abc import Iterator, Sequence
from typing import Any
from urllib.parse import parse_qsl, quote, unquote

import pyarrow as pa
from pyarrow import fs

from onepass.core.errors import InputError
from onepass.core.records import record
from onepass.core.text import uncapitalised
from onepass.io.streams import Location, TableFolder
from onepass.io.walking import Entry


@record
class RemoteFile:
    name: str
    system: fs.FileSystem
    path: str
    size: int
    notes: tuple[str, ...] = ()

    def open(self) -> Any:
        file = self.system.open_input_file(self.path)
        if file.size() < self.size:
            raise InputError(f"{self.name}: the file shrank while the input was being read")
        return file


class Store:
    """A bucket or a host, as a `Tree`. No path goes through pyarrow's parser of URLs."""

    def __init__(self, scheme: str, host: str, query: str, path: str) -> None:
        """`path` is for the message if it cannot be opened."""
        # A URL may hold a password, before its host or in its query. Messages show neither.
        self._prefix = f"{scheme}://{host.rpartition('@')[2]}/"
        with _reported(self.name(path)):
            if scheme in ("http", "https"):
                raise pa.ArrowInvalid("pipe it in, as with `curl -sL URL | onepass ...`")
            self._system, root = fs.FileSystem.from_uri(f"{scheme}://{host}/{query and '?'}{query}")
        self._settings = _delta_settings(scheme, host, query)
        self._root = root.rstrip("/") + "/"
        self._known: dict[str, fs.FileInfo] = {}
        self._folders: dict[str, list[str]] = {}

    def entry(self, path: str) -> Entry | None:
        found = self._info(path)
        if found.type == fs.FileType.NotFound:
            return None
        return Entry("file" if found.is_file else "folder", self.name(path).rstrip("/"))

    def names(self, folder: str) -> Sequence[str]:
        """One listing serves for all that is below a folder, since each takes a round trip."""
        if (top := self._full(folder)) not in self._folders:
            with _reported(self.name(folder)):
                listing = self._system.get_file_info(fs.FileSelector(top, recursive=True))
            self._known |= {found.path: found for found in listing}
            self._folders |= {top: []} | {found.path: [] for found in listing if not found.is_file}
            for found in listing:
                self._folders.setdefault(posixpath.dirname(found.path), []).append(found.base_name)
        return self._folders[top]

    def file(self, path: str) -> Location:
        return RemoteFile(self.name(path), self._system, self._full(path), self._info(path).size)

    def table(self, path: str, format: str, size: int) -> Location:
        name, address = self.name(path), self.name(quote(path))
        return TableFolder(
            name, format, size, self._full(path), address, self._system, self._settings
        )

    def name(self, path: str) -> str:
        return self._prefix + path

    def _full(self, path: str) -> str:
        return (self._root + path).rstrip("/") or "/"

    def _info(self, path: str) -> fs.FileInfo:
        if (full := self._full(path)) not in self._known:
            if posixpath.dirname(full) in self._folders:
                return fs.FileInfo(full, fs.FileType.NotFound)
            with _reported(self.name(path)):
                self._known[full] = self._system.get_file_info(full)
        return self._known[full]


def _delta_settings(scheme: str, host: str, query: str) -> tuple[tuple[str, str], ...]:
    """What a URL tells pyarrow about S3, as deltalake names it."""
    given = dict(parse_qsl(query))
    user, _, password = host.rpartition("@")[0].partition(":")
    endpoint, plain = given.get("endpoint_override", ""), given.get("scheme") == "http"
    if endpoint and "://" not in endpoint:
        endpoint = f"{'http' if plain else 'https'}://{endpoint}"
    settings = {
        "AWS_ACCESS_KEY_ID": unquote(user),
        "AWS_SECRET_ACCESS_KEY": unquote(password),
        "AWS_REGION": given.get("region", ""),
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ALLOW_HTTP": "true" if endpoint.startswith("http:") else "",
    }
    return tuple((name, value) for name, value in settings.items() if value and scheme == "s3")


@contextlib.contextmanager
def _reported(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, ImportError) as error:
        cause = re.sub(r"\w+://\S+", "the URL", " ".join(str(error).split()))
        raise InputError(f"{name}: {uncapitalised(cause)}") from None
