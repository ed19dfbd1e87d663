"""Writing a file so that a failure leaves the old one whole."""

import contextlib
import os
import stat

FilePath = str | os.PathLike[str]


def write_atomically(path: FilePath, data: bytes) -> None:
    """Write to a temporary file beside `path`, sync it, and rename it."""
    mode = os.stat(path).st_mode if os.path.exists(path) else None
    if mode is not None and not stat.S_ISREG(mode):  # a pipe or a device has nothing to replace
        with open(path, "wb") as file:
            file.write(data)
        return
    target = os.path.realpath(path)  # through a link, so that the link stays
    temporary = os.path.join(os.path.dirname(target), f".onepass-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            if mode is not None:
                os.chmod(temporary, stat.S_IMODE(mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
