"""Draw terminal.svg from what the commands really print. Run it from the repository's root."""

import contextlib
import io
import os
import pty
import re
import subprocess
from pathlib import Path

from rich.console import Console
from rich.text import Text

WIDTH = 72
COMMANDS = [
    "onepass top examples/access.log -f 7 -k 5",
    "onepass distinct examples/visits.csv -c user --error 0.05",
]


def on_a_terminal(command):
    ours, theirs = pty.openpty()
    environment = os.environ | {"COLUMNS": str(WIDTH), "TERM": "xterm-256color"}
    process = subprocess.Popen(command.split(), stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    printed = b""
    with contextlib.suppress(OSError):  # which is how a terminal ends
        while part := os.read(ours, 4096):
            printed += part
    assert process.wait() == 0
    return Text.from_ansi(printed.decode().replace("\r\n", "\n").rstrip())


console = Console(record=True, width=WIDTH, file=io.StringIO())
for place, command in enumerate(COMMANDS):
    console.print(Text("\n" * bool(place) + f"$ {command}", "bold green"))
    console.print(on_a_terminal(command))
picture = console.export_svg(title="", unique_id="t")
picture = re.sub(r"@font-face \{.*?\}", "", picture, flags=re.DOTALL)  # fetch nothing
Path(__file__).with_suffix(".svg").write_text(re.sub(r"\n\s+", "\n", picture))
