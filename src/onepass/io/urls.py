"""What a URL names. Its path means what it would on a local disk, `#`, `?` and `%` included."""

import os
import re
from urllib.parse import unquote

from onepass.io.walking import Disk, NothingFoundError, Root, Tree, Walk, split_glob


def url_root(url: str) -> Root:
    """A path is taken as it is written. If nothing is there, its `%20` and the like are decoded."""
    scheme, _, rest = url.partition("://")
    tree: Tree
    if scheme.lower() == "file":
        tree, path = Disk(), rest.removeprefix("localhost")
        path = path.removeprefix("/") if os.name == "nt" else path  # before a drive's letter
    else:
        from onepass.io.remote import Store

        # Settings are `?name=value`. Any other question mark is a wildcard.
        address, *query = re.split(r"\?(?=\w+=)", rest, maxsplit=1)
        host, _, path = address.partition("/")
        tree = Store(scheme, host, "".join(query), path)
    if tree.entry(path):
        return Root(tree, path)
    written = Root(tree, *split_glob(path))
    if "%" not in path or _finds_files(written):
        return written
    base, *steps = (
        unquote(part, errors="surrogateescape") for part in (written.path, *written.steps)
    )
    decoded = Root(tree, base, tuple(steps))
    return decoded if _finds_files(decoded) else written


def _finds_files(root: Root) -> bool:
    try:
        Walk([root])
    except NothingFoundError:
        return False
    return True
