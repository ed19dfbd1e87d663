"""`--log-format`: nginx's `log_format` and Apache's `LogFormat`, as a `Pattern` with names."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from onepass.core.errors import QuestionError
from onepass.io.logs.layouts import SLOTS, Kind, LogFormat, Pattern, Step

_NGINX = r"\$(?:\{(\w+)\}|(\w+))"
_APACHE = r"%[<>]?(?:!?\d{3}(?:,\d{3})*)?[<>]?(?:\{([^}]*)\})?[<>]?(\^t[io]|[a-zA-Z%])"

# Apache's directives. Those of the Common Log Format have the names that they have there.
_DIRECTIVES = {
    "h": "host",
    "l": "ident",
    "u": "user",
    "t": "time",
    "r": "request",
    "s": "status",
    "b": "bytes",
    "B": "bytes",
    "a": "client_ip",
    "A": "local_ip",
    "D": "duration_us",
    "T": "duration_s",
    "f": "filename",
    "H": "protocol",
    "k": "keepalive",
    "L": "log_id",
    "m": "method",
    "p": "port",
    "P": "pid",
    "q": "query",
    "R": "handler",
    "U": "path",
    "v": "server_name",
    "V": "server_name",
    "X": "connection_status",
    "I": "bytes_received",
    "O": "bytes_sent",
    "S": "bytes_transferred",
}
_HEADERS = {"referer": "referrer", "user_agent": "agent"}
_NUMBERS = (
    *("bytes", "bytes_sent", "body_bytes_sent", "bytes_received", "request_length"),
    *("request_time", "msec", "duration_us", "duration_ms", "duration_s"),
)
_KINDS = {"status": Kind.STATUS, "request": Kind.REQUEST, **dict.fromkeys(_NUMBERS, Kind.NUMBER)}
_TIMES = ("time_iso8601", "time_local", "time", "msec")


class _Variable(NamedTuple):
    name: str
    written: str
    blanks: int = 0


def log_format(given: str) -> LogFormat:
    """The format of a string, or of the whole directive that holds it in the server's settings."""
    text = _unquoted(given)
    nginx = len(re.findall(_NGINX, text)) > len(re.findall(_APACHE, text))
    texts, variables = [""], list[_Variable]()
    for piece in (_nginx if nginx else _apache)(text):
        if isinstance(piece, str):
            texts[-1] += piece
        elif variables and not texts[-1]:  # nothing shows where `$uri$args` parts, so it is one
            last = variables[-1]
            variables[-1] = last._replace(written=last.written + piece.written)
            if not re.fullmatch(r"query|query_string|(is_)?args", piece.name):
                variables[-1] = _Variable(f"{last.name}+{piece.name}", variables[-1].written)
        else:
            variables.append(piece)
            texts.append("")
    if not variables:
        raise QuestionError(
            f"log_format is {given!r:.80}; it must have nginx's variables, such as $status, or "
            "Apache's directives, such as %>s. In a shell, put it in single quotes"
        )
    steps = [_step(*around) for around in zip(texts, variables, texts[1:], strict=False)]
    names = _numbered([variable.name for variable in variables])
    return LogFormat(
        "clf",
        "--log-format",
        Pattern(texts[0].encode(), steps, len(steps)),
        slots_of(names, steps),
        time=next((name for name in _TIMES if name in names), None),
        rest=SLOTS * len(steps),
        other_names={one.written: name for one, name in zip(variables, names, strict=True)},
    )


def slots_of(names: Sequence[str], steps: Sequence[Step]) -> dict[str, int]:
    """The slots of a pattern's fields, and of their parts unless a field has such a name."""
    slots = {}
    for place, (name, step) in enumerate(zip(names, steps, strict=True)):
        parts = {
            Kind.REQUEST: ("method", "path", "protocol"),
            Kind.ADDRESS: (f"{name}_ip", f"{name}_port"),
        }.get(step.kind, ())
        slots[name] = SLOTS * place
        slots |= {part: SLOTS * place + at for at, part in enumerate(parts, 1) if part not in names}
    return slots


def _unquoted(given: str) -> str:
    directive = re.fullmatch(
        r"""\s*(?:log_format\s+\w+\s+(?:escape=\w+\s+)?|LogFormat\s+)(.*)""", given, re.S
    )
    if directive or re.fullmatch(r"\s*'.*'\s*;?\s*", given, re.S):
        strings = re.findall(
            r"""(['"])((?:\\.|(?!\1)[^\\])*)\1""", directive[1] if directive else given
        )
        given = "".join(text for _, text in strings)
    return re.sub(r"""\\(["'\\t])""", lambda escape: escape[1].replace("t", "\t"), given)


def _nginx(text: str) -> Iterator[str | _Variable]:
    at = 0
    for found in re.finditer(_NGINX, text):
        name = found[1] or found[2]
        yield from (text[at : found.start()], _Variable(name, found[0], name == "time_local"))
        at = found.end()
    yield text[at:]


def _apache(text: str) -> Iterator[str | _Variable]:
    at = 0
    for found in re.finditer(_APACHE, text):
        yield text[at : found.start()]
        at, argument, letter = found.end(), found[1], found[2]
        if letter == "%":
            yield "%"
        elif letter == "t" and not argument:  # it writes its own brackets
            yield from ("[", _Variable("time", found[0]), "]")
        elif letter == "t":
            yield _Variable("time", found[0], argument.count(" "))
        elif letter == "T" and argument:
            yield _Variable(f"duration_{argument}", found[0])
        elif argument and letter not in _DIRECTIVES:  # a header, a cookie, a variable or a note
            name = argument.lower().replace("-", "_")
            yield _Variable(_HEADERS.get(name, name), found[0])
        elif letter in _DIRECTIVES:
            yield _Variable(_DIRECTIVES[letter], found[0])
        else:
            raise QuestionError(f"log_format has {found[0]}, which is no directive of Apache's")
    yield text[at:]


def _step(before: str, variable: _Variable, after: str) -> Step:
    kind = _KINDS.get(variable.name, Kind.TEXT)
    quoted = before.endswith('"') and after.startswith('"')
    blanks = 2 if kind == Kind.REQUEST else variable.blanks
    return Step(kind, after.encode(), blanks if after.startswith(" ") else 0, quoted)


def _numbered(names: Sequence[str]) -> list[str]:
    """A name that comes again gets a number."""
    return [
        f"{name}_{count + 1}" if (count := names[:place].count(name)) else name
        for place, name in enumerate(names)
    ]
