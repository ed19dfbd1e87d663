"""The usual names of a log's fields, so that `-c ip` and `-c status` work in any format."""

from collections.abc import Sequence

from onepass.io.names import fold, matches

# What Apache, nginx, IIS, AWS and others call one thing. Of a log's fields, the earliest is meant.
_SYNONYMS = (
    "remote_addr remote_host remote_ip client_ip c_ip ip client address host hostname",
    "remote_user cs_username user",
    "time_local time_iso8601 timestamp ts time",
    "request_method cs_method method",
    "request_uri cs_uri_stem path cs_uri uri url",
    "server_protocol cs_version cs_protocol_version protocol",
    "status http_status elb_status_code sc_status status_code",
    "body_bytes_sent bytes_sent sent_bytes sc_bytes bytes size",
    "http_referer cs(referer) referrer referer",
    "http_user_agent cs(user_agent) user_agent useragent agent",
    "app program tag app_name appname",
    "pid procid",
    "message msg",
    "priority pri",
    "severity level",
)
_TIMES = (
    *("time", "ts", "timestamp", "@timestamp", "@t", "_time", "eventTime", "event_time"),
    *("datetime", "asctime", "time_iso8601", "time_local", "timeMillis", "t.$date"),
    *("__REALTIME_TIMESTAMP", "StartUTC", "t", "date"),
)

TIME_NOTE = "took the time from {}; --time names another"


def own_name(name: str, names: Sequence[str]) -> str:
    """What a log with these fields calls the one that a user named; or else the user's name."""
    if matches(name, names):
        return name
    spelled = {_spelling(own): own for own in reversed(names)}
    wanted = _spelling(name)
    synonyms = next((words for line in _SYNONYMS if wanted in (words := line.split())), [])
    choices = (wanted, f"http_{wanted}", *synonyms)
    return next((spelled[choice] for choice in choices if choice in spelled), name)


def time_field(names: Sequence[str]) -> str | None:
    """Which of a record's fields is its time, by custom."""
    return next((names[found[0]] for usual in _TIMES if (found := matches(usual, names))), None)


def _spelling(name: str) -> str:
    return fold(name).replace("-", "_").removeprefix("$")
