"""The named fields of a web server's log, in the Common or the Combined Log Format."""

import re

from onepass.io.names import fold

# In the order of `log_fields` in native/readers/scanner.hpp.
FIELDS = (
    *("host", "ident", "user", "time", "request", "method", "path", "protocol"),
    *("status", "bytes", "referrer", "agent"),
)

# What Apache, nginx and other tools call them.
_OTHER_NAMES = {
    "host": ("ip", "client", "address", "remote_addr", "remote_host"),
    "user": ("remote_user",),
    "time": ("timestamp", "time_local"),
    "method": ("request_method",),
    "path": ("url", "uri", "request_uri"),
    "bytes": ("size", "body_bytes_sent"),
    "referrer": ("referer", "http_referer"),
    "agent": ("user_agent", "user-agent", "useragent", "http_user_agent"),
}


def usual_name(name: str) -> str:
    return next((field for field, names in _OTHER_NAMES.items() if fold(name) in names), name)


def is_weblog(head: bytes) -> bool:
    if b'] "' not in head:
        return False
    lines = [line for line in head.splitlines()[:20] if line.strip()]
    entry = re.compile(rb'(\S+ ){3,4}\[\d\d/\w+/\d{4}:[^]]*\] "')
    return 2 * sum(bool(entry.match(line)) for line in lines) > len(lines)
