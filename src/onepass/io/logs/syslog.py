"""Syslog, by RFC 5424 and RFC 3164, and as rsyslog and journalctl write it to files."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from onepass.io.interface import Reader, ReadOptions, Wanted
from onepass.io.logs.layouts import Builtin, LogFormat
from onepass.io.logs.lines import LogReader
from onepass.io.numbers import WHOLE, Parsed, Spans
from onepass.io.streams import Input

# A priority is 8 times the facility, plus the severity. The names are those of syslog.conf.
_FACILITIES = (
    *(b"kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert".split()),
    b"clock",
    *(b"local%d" % number for number in range(8)),
)
_SEVERITIES = b"emerg alert crit err warning notice info debug".split()
_SLOTS = {"time": 0, "host": 1, "app": 2, "pid": 3, "msgid": 4, "data": 5, "message": 6}
_PRIORITY, _REST = 7, 8


def open_reader(input: Input, wanted: Wanted, options: ReadOptions) -> Reader:
    return LogReader(input, wanted, options, _describe)


def _describe(lines: Sequence[bytes]) -> LogFormat:
    """Only the fields that these lines can have: files seldom keep the priority."""
    fields = dict(_SLOTS)
    if not lines or any(line.startswith(b"<") for line in lines):
        fields |= dict.fromkeys(("priority", "facility", "severity"), _PRIORITY)
    elif not any(line.startswith(b"1 ") for line in lines):
        del fields["msgid"], fields["data"]
    derived = {
        "facility": partial(_named, [name for name in _FACILITIES for _ in _SEVERITIES]),
        "severity": partial(_named, _SEVERITIES * len(_FACILITIES)),
    }
    return LogFormat("syslog", "syslog", Builtin("syslog"), fields, "time", _REST, "-", {}, derived)


def _named(names: Sequence[bytes], priorities: Spans) -> Spans:
    parsed, table = Parsed.of(priorities, "."), Spans.of(names)
    known = (parsed.kinds == WHOLE) & (parsed.wholes < len(names))
    places = np.where(known, parsed.wholes, 0)
    return Spans(table.data, np.where(known, table.starts[places], -1), table.ends[places])
