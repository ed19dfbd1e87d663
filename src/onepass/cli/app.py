"""Find the command, run it, and turn whatever goes wrong into one line and an exit status."""

import contextlib
import importlib
import os
import re
import signal
import sys
from collections.abc import Sequence

import click

from onepass import __version__
from onepass.cli.printing.text import Examples, say
from onepass.core.errors import OnepassError, QuestionError
from onepass.core.text import uncapitalised

# In the order of `--help`. Each is a module of `commands`, which is loaded only when it is used.
COMMANDS = (
    "top",
    "distinct",
    "count",
    "quantiles",
    "stats",
    "sample",
    "uniq",
    "profile",
    "diff",
    "overlap",
    "drift",
    "graph",
    "merge",
    "rollup",
    "show",
    "completion",
)

BAD_DATA, BAD_USAGE = 1, 2


class _Commands(Examples, click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            import difflib

            near = difflib.get_close_matches(cmd_name, COMMANDS, n=1)
            hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(COMMANDS)}"
            raise click.UsageError(f"there is no command {cmd_name!r}; {hint}")
        command: click.Command = importlib.import_module(f"onepass.cli.commands.{cmd_name}").command
        return command


@click.group(
    "onepass",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""
        onepass top access.log.gz -c path --where 'status >= 500'
        onepass distinct flights.csv -c dest --by origin
        onepass quantiles flights.parquet -c dep_delay --save days/monday.sketch
        onepass merge days/*.sketch -o week.sketch && onepass show week.sketch
    """,
)
@click.version_option(__version__, "-V", "--version", message="onepass %(version)s")
def onepass() -> None:
    """Answer questions about big files in one pass and little memory, with error bars.

    It reads text, logs, CSV, JSON, Parquet and more, compressed or not, from files or a pipe.
    Each command has its own --help.
    """


def invoke(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        return _dispatch(list(arguments))
    except BrokenPipeError:  # the reader has all that it wants
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the last flush
        return 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return BAD_USAGE
    except click.UsageError as error:
        cause = " ".join(error.format_message().split("\n")).rstrip(".")
        where = error.ctx.command_path if error.ctx else "onepass"
        say(f"{uncapitalised(cause)} (see {where} --help)")
        return BAD_USAGE
    except OnepassError as error:
        say(_for_a_shell(str(error)))
    except OSError as error:
        cause = error.strerror or str(error)
        place = "" if error.filename is None else f"{error.filename}: "
        say(f"{place}{uncapitalised(cause)}")
    except MemoryError:
        say("out of memory; ask for a smaller sketch, or for fewer groups")
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return BAD_DATA


def _for_a_shell(message: str) -> str:
    """A message of the library, with flags for its arguments and no names of classes."""
    limits = r"\b[A-Z]\w+(?= cannot take negative| takes only whole|'s total weight)"
    return re.sub(limits, "this command", message).replace("raise max_groups", "raise --max-groups")


def _dispatch(arguments: list[str]) -> int:
    """As `click.Command.main`, which would handle interrupts and closed pipes in its own way."""
    if request := os.environ.get("_ONEPASS_COMPLETE"):
        from click.shell_completion import shell_complete

        return shell_complete(onepass, {}, "onepass", "_ONEPASS_COMPLETE", request)
    try:
        with onepass.make_context("onepass", arguments) as context:
            onepass.invoke(context)
    except QuestionError as error:
        command = click.Context(onepass, info_name=f"onepass {context.invoked_subcommand}")
        raise click.UsageError(str(error), command) from None
    except click.exceptions.Exit as exit:
        return exit.exit_code
    return 0
