"""The command line: it parses, watches and prints.

`app` finds a command in `commands/`. A command takes the shared `options` and hands its targets to
`run`, which fills them while `watching`, asks one of the `questions`, and has the answer printed.
"""

import atexit
import contextlib
import gc
import os
import sys
from typing import NoReturn


def main() -> NoReturn:
    """Run the command that `sys.argv` names, and exit."""
    # NumPy would start a thread for each core on import, for linear algebra that no command does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Its own allocator clears tens of megabytes that a short run never uses.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Imports make many objects and no garbage; looking for it takes a tenth of a short run.
    gc.set_threshold(100_000)
    status = 1
    atexit.register(lambda: _leave(status))  # first, so that it runs after all others
    try:
        from onepass._native import keep_freed_memory
        from onepass.cli.app import invoke

        keep_freed_memory()
        status = invoke(sys.argv[1:])
    except KeyboardInterrupt:  # even before the command has loaded
        status = 130
    sys.exit(status)


def _leave(status: int) -> NoReturn:
    """Exit without taking the interpreter apart, which is a twentieth of a short run."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError, ValueError):  # answers were flushed, and checked, before
            stream.flush()
    os._exit(status)
