"""Writing a file so that a failure leaves the old one whole."""

import contextlib
import os
import stat
from typing import BinaryIO

from onepass.core.interrupts import uninterrupted

FilePath = str | os.PathLike[str]


def write_atomically(path: FilePath, data: bytes) -> None:
    """Write to a temporary file beside `path`, sync it, and rename it.

    An interrupt waits until that is done. On Linux the temporary file has no name until it is
    whole, so that even a process that is killed while it writes leaves nothing behind.
    """
    mode = os.stat(path).st_mode if os.path.exists(path) else None
    if mode is not None and not stat.S_ISREG(mode):  # a pipe or a device has nothing to replace
        with open(path, "wb") as file:
            file.write(data)
        return
    try:
        _replace(os.path.realpath(path), data, mode)  # through a link, so that the link stays
    except OSError as error:
        if error.errno is None:  # a handler's own, such as a TimeoutError
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


@uninterrupted
def _replace(target: str, data: bytes, mode: int | None) -> None:
    temporary = os.path.join(os.path.dirname(target), f".onepass-{os.urandom(6).hex()}.tmp")
    try:
        if not _write_unnamed(temporary, data, mode):
            with open(temporary, "xb") as file:
                if mode is not None:
                    os.chmod(temporary, stat.S_IMODE(mode))
                _write(file, data)
        os.replace(temporary, target)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise


def _write_unnamed(path: str, data: bytes, mode: int | None) -> bool:
    """Write a file, and only then give it its name; or say that this system cannot."""
    try:
        descriptor = os.open(os.path.dirname(path), os.O_TMPFILE | os.O_WRONLY, 0o666)
    except (AttributeError, OSError):
        return False
    with open(descriptor, "wb") as file:
        if mode is not None:
            os.fchmod(descriptor, stat.S_IMODE(mode))
        _write(file, data)
        try:  # Python follows the link only when it is given a folder, which this path ignores
            os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)
        except OSError:
            return False
    return True


def _write(file: BinaryIO, data: bytes) -> None:
    file.write(data)
    file.flush()
    os.fsync(file.fileno())
