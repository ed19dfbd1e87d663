"""A web server's log: in the Common or the Combined Log Format, or as `--log-format` says."""

from onepass.io.interface import Reader, ReadOptions, Wanted
from onepass.io.logs.layouts import Builtin, Doubt, LogFormat
from onepass.io.logs.lines import LogReader
from onepass.io.streams import Input

_FIELDS = (
    *("host", "ident", "user", "time", "request", "method", "path", "protocol"),
    *("status", "bytes", "referrer", "agent"),
)
_IP = rb"\d+(\.\d+){3}"
_TO_STATUS = rb'[^"]*"[^"]*" '
_USUAL_STATUS = rb"(10[0-3]|20[0-8]|30[0-8]|4[0-5]\d|49\d|5[0-3]\d) "

WEB = LogFormat(
    "clf",
    "a web server's log",
    Builtin("web"),
    {name: slot for slot, name in enumerate(_FIELDS)},
    time="time",
    rest=len(_FIELDS),
    doubts=(
        Doubt(_FIELDS[:3], rb"%b %b - |([^ ,]+ ){5,}\[" % (_IP, _IP)),
        Doubt(("status", "bytes"), _TO_STATUS + rb"(?!%b)\d+ " % _USUAL_STATUS),
        # Something else stands before the referrer, or in its place.
        Doubt(_FIELDS[10:], _TO_STATUS + rb'\S+ \S+ ([^"=]+ "|"(%b[",]|\w+/\d|\d+\.\d+"))' % _IP),
    ),
    remedy="; --log-format takes the server's own format",
)


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> Reader:
    log = WEB
    if options.log_format not in (None, "common", "combined"):
        from onepass.io.logs.patterns import log_format

        log = log_format(str(options.log_format))
    return LogReader(input, wanted, options, lambda _: log)
