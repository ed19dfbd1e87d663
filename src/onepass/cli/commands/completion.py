"""`onepass completion`."""

import click
from click.shell_completion import shell_complete

from onepass.cli.printing.text import Examples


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
    """Print the script that completes commands and options in a shell."""
    root = context.find_root().command
    shell_complete(root, {}, "onepass", "_ONEPASS_COMPLETE", f"{shell}_source")
