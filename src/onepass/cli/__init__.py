"""The command line: parse, call the library, render.

`app` finds a command in `commands/`. A command takes the shared `options` and hands a sketch to
`run`, which fills it (`reading`) and asks it one of the `questions`. The `answers` go to `output`.
"""

import gc
import os
import sys
from typing import NoReturn


def main() -> NoReturn:
    """Run the command that `sys.argv` names, and exit."""
    # NumPy would start a thread for each core on import, for linear algebra that no command does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage; looking for it takes a tenth of a short run.
    gc.set_threshold(100_000)
    try:
        from onepass.cli.app import invoke

        status = invoke(sys.argv[1:])
    except KeyboardInterrupt:  # even before the command has loaded
        status = 130
    gc.freeze()  # nor is there any point in a last collection
    sys.exit(status)
