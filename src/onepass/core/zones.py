"""Time zones, for whole arrays of times. A time is a count of microseconds since 1970."""

import datetime as dt
import re
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import QuestionError
from onepass.core.records import record

HOUR = 3600 * 10**6
DAY = 24 * HOUR

Micros = NDArray[np.int64]


@record
class Zone:
    """A zone by its IANA name, such as "Europe/Oslo", or by an offset, such as "+05:30"."""

    name: str = "UTC"

    @classmethod
    def named(cls, zone: str | dt.tzinfo | None) -> "Zone":
        """The zone that a user gave, which is checked."""
        name = "UTC" if zone is None else str(zone).strip()
        if name.upper() in ("UTC", "Z", "GMT"):
            return cls()
        if offset := re.fullmatch(r"(?:UTC)?([-+](?:[01]\d|2[0-3]))(?::?([0-5]\d))?", name):
            return cls(f"{offset[1]}:{offset[2] or '00'}")
        import difflib
        import zoneinfo

        try:
            return cls(zoneinfo.ZoneInfo(name).key)
        except (KeyError, ValueError, OSError):
            known = {one.lower(): one for one in sorted(zoneinfo.available_timezones())}
        if name.lower() in known:
            return cls(known[name.lower()])
        near = [one for one in known if one.endswith("/" + name.lower().replace(" ", "_"))]
        near = near or difflib.get_close_matches(name.lower()[:100], known, n=1)
        hint = (
            f"did you mean {known[near[0]]}?" if near else "give one such as Europe/Oslo or +02:00"
        )
        raise QuestionError(f"there is no time zone {name!r:.60}; {hint}")

    @property
    def is_utc(self) -> bool:
        return self.name == "UTC"

    def to_local(self, instants: Micros) -> Micros:
        """What its clocks showed at these instants."""
        return instants if self.is_utc else _computed("local_timestamp", instants, self.name)

    def to_utc(self, clocks: Micros) -> tuple[Micros, int]:
        """When its clocks first reached these times, and how many of them they showed twice."""
        if self.is_utc:
            return clocks, 0
        convert = partial(
            _computed, "assume_timezone", clocks, None, self.name, nonexistent="latest"
        )
        first, last = convert(ambiguous="earliest"), convert(ambiguous="latest")
        return first, int(np.count_nonzero(first != last))

    def label(self, key: Any) -> Any:
        """A key with its instants in this zone, as `Label`s."""
        if isinstance(key, tuple):
            return tuple(map(self.label, key))
        if not isinstance(key, dt.datetime) or key.tzinfo is None:
            return key
        local = key.astimezone(self.tzinfo() if dt.MINYEAR < key.year < dt.MAXYEAR else dt.UTC)
        # A fixed offset, since within one named zone Python takes a repeated hour for one hour.
        return Label.combine(local, local.time(), dt.timezone(local.utcoffset() or dt.timedelta()))

    def tzinfo(self) -> dt.tzinfo | None:
        if self.is_utc or self.name[0] in "+-":
            return dt.time.fromisoformat("00" + ("Z" if self.is_utc else self.name)).tzinfo
        import zoneinfo

        return zoneinfo.ZoneInfo(self.name)


class Label(dt.datetime):
    """An instant that is written with `Z` in place of `+00:00`."""

    def isoformat(self, sep: str = "T", timespec: str = "auto") -> str:
        return super().isoformat(sep, timespec).replace("+00:00", "Z")


def _computed(function: str, times: Micros, zone: str | None, *given: Any, **named: Any) -> Micros:
    import pyarrow as pa
    import pyarrow.compute as pc

    buffers = [None, pa.py_buffer(np.ascontiguousarray(times))]
    array = pa.Array.from_buffers(pa.timestamp("us", zone), len(times), buffers)
    found = getattr(pc, function)(array, *given, **named)
    return np.frombuffer(found.buffers()[1] or b"", np.int64, len(times))
