"""`onepass completion`."""

import click
from click.shell_completion import get_completion_class

from onepass.cli.printing.text import Examples

# What is wrong in click's own scripts, and what goes in its place.
_MENDS = {
    "bash": {  # a word that has a `*` or a backslash must stay as it is
        "for completion in $response; do": "while read -r completion; do",
        "IFS=',' read type": "IFS=',' read -r type",
        "COMPREPLY+=($value)": 'COMPREPLY+=("$value")',
        "    done\n": '    done <<< "$response"\n',
    },
    "zsh": {
        "    compdef ": "    (( $+functions[compdef] )) || { autoload -Uz compinit; compinit -i; }"
        "\n    compdef ",
    },
    "fish": {'string split ","': 'string split --max 1 ","'},
}


@click.command(
    "completion",
    cls=Examples,
    epilog="""
        eval "$(onepass completion bash)"    # in ~/.bashrc
        eval "$(onepass completion zsh)"     # in ~/.zshrc
        onepass completion fish > ~/.config/fish/completions/onepass.fish
    """,
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def command(context: click.Context, shell: str) -> None:
    """Print the script that completes commands, options and column names in a shell."""
    complete = get_completion_class(shell)
    assert complete is not None
    script = complete(context.find_root().command, {}, "onepass", "_ONEPASS_COMPLETE").source()
    for old, new in _MENDS[shell].items():
        script = script.replace(old, new, 1)
    click.echo(script)
