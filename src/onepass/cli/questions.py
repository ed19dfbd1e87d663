"""Ask a sketch the question that the flags describe."""

import click

from onepass.cli.printing.output import on_terminal
from onepass.contract.sketch import Sketch
from onepass.core.answers import Answer, Question

QUANTILES = (0.25, 0.5, 0.75, 0.9, 0.99)
_FLAGS = {"k": "-k", "phi": "--phi", "keys": "--key", "q": "-q"}
_FLAGS |= {"connected": "--connected", "forest": "--forest"}


def ask(sketch: Sketch, question: Question) -> Answer:
    """A sketch's answer. A flag that means nothing to it is refused."""
    inner = sketch._nesting()[-1]
    for name, flag in _FLAGS.items():
        if getattr(question, name) and name not in inner._asks:
            takes = ", ".join(_FLAGS[name] for name in inner._asks) or "no options"
            raise click.UsageError(f"a {inner._kind} sketch cannot answer {flag}; it takes {takes}")
    return sketch._ask(question._replace(default_q=QUANTILES, histogram=on_terminal()))
