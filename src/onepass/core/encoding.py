"""One Python value as a key, and back.

A key is encoded as a tag byte and a payload. The low half of the tag is its `Kind`, which with the
payload is its identity. The high half is its `Form`, the Python type that carried it, which only
decides how it comes back. `native/keys/key.hpp` applies the same rules to the common types.
"""

import contextlib
import datetime as dt
import numbers
import re
import struct
import sys
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass.core.errors import InputError, InputTypeError


class Kind(IntEnum):
    NULL = 0
    # These hold one little-endian word.
    INTEGER = 1  # a whole number in [-2**63, 2**63)
    LARGE = 2  # a whole number in [2**63, 2**64)
    REAL = 3  # a float64 that is not whole
    DATE = 4  # days since 1970
    NAIVE_US = 5  # microseconds since 1970, on a clock with no zone
    NAIVE_NS = 6  # nanoseconds, only for an instant between two microseconds
    AWARE_US = 7  # the same two, in UTC
    AWARE_NS = 8
    # These hold bytes.
    TEXT = 9  # and any other whole number, as its digits
    RATIO = 10  # "n/d" in lowest terms, for a number that no float64 equals
    UUID = 11
    TUPLE = 12  # for each member, a 32-bit length and its encoding
    # These hold one word again.
    DURATION_US = 13  # microseconds
    DURATION_NS = 14  # nanoseconds, only for a duration that is not whole microseconds
    TIME = 15  # nanoseconds since midnight, on a clock with no zone


class Form(IntEnum):
    NATURAL = 0
    STR = 1
    BYTES = 2
    BOOL = 3
    FLOAT = 4
    DECIMAL = 5
    FRACTION = 6


Words = tuple[NDArray[np.int64], NDArray[np.uint8]]  # of some keys, and their kinds

MAX_DEPTH = 32  # of tuples within tuples
_MAX_EXPONENT = 100_000  # of a Decimal: its key holds that many digits
_NULL = bytes([Kind.NULL])
_EPOCH = dt.datetime(1970, 1, 1)
_MICROSECOND = dt.timedelta(microseconds=1)
_PLAIN_INTEGER = rb"0|-?[1-9][0-9]*"
_DAY = 86_400 * 10**9  # in nanoseconds
_LONG_DURATION = "a duration must be whole nanoseconds, and shorter than 292,000 years"


class TimeOfDay:
    """A time that `datetime.time` cannot hold: one between two microseconds, or 24:00."""

    def __init__(self, nanoseconds: int) -> None:
        self.nanoseconds = nanoseconds  # since midnight

    def isoformat(self) -> str:
        seconds, fraction = divmod(self.nanoseconds, 10**9)
        clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return f"{clock}.{fraction:09}" if fraction else clock

    __str__ = isoformat

    def __repr__(self) -> str:
        return f"<time of day {self}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TimeOfDay) and self.nanoseconds == other.nanoseconds

    def __hash__(self) -> int:
        return hash(self.nanoseconds)


def encode(value: Any, depth: int = 0) -> bytes:
    """The typed encoding of a key; a missing value is the null key."""
    if isinstance(value, str):
        return _text(_utf8(value), Form.STR)
    if isinstance(value, bytes | bytearray):
        return _text(bytes(value), Form.BYTES)
    if isinstance(value, bool | np.bool_):
        return _integer(int(value), Form.BOOL)
    if isinstance(value, int | np.integer) and not isinstance(value, np.timedelta64):
        return _integer(int(value), Form.NATURAL)
    if isinstance(value, tuple):
        if depth == MAX_DEPTH:
            raise InputError(f"a key has tuples nested over {MAX_DEPTH} deep")
        members = [encode(member, depth + 1) for member in value]
        return _tagged(Kind.TUPLE, b"".join(struct.pack("<I", len(m)) + m for m in members))
    if is_missing(value):
        return _NULL
    if isinstance(value, float | np.floating):
        return _number(value, Form.FLOAT)
    if isinstance(value, dt.date | np.datetime64):
        return _time(value)
    if isinstance(value, dt.timedelta | np.timedelta64):
        return _duration(value)
    if isinstance(value, dt.time | TimeOfDay):
        return _time_of_day(value)
    if is_a(value, "decimal", "Decimal"):
        if value.is_finite() and value and abs(value.adjusted()) > _MAX_EXPONENT:
            raise InputError(f"the key {value} has an exponent beyond {_MAX_EXPONENT:,}")
        return _number(value, Form.DECIMAL)
    if is_a(value, "fractions", "Fraction"):
        return _number(value, Form.FRACTION)
    if is_a(value, "uuid", "UUID"):
        return _tagged(Kind.UUID, value.bytes)
    if is_a(value, "pandas", "Period") or is_a(value, "pandas", "Interval"):
        return encode(str(value))
    if is_a(value, "pyarrow", "Scalar"):
        return _arrow_scalar(value, depth) if value.is_valid else _NULL
    raise InputTypeError(
        f"a value of type {type(value).__name__} cannot be a key; use numbers, text, bytes, "
        "dates, times, durations, UUIDs or tuples of them"
    )


def is_missing(value: Any) -> bool:
    """Whether `value` is None, NaN, NaT, `pd.NA` or masked."""
    if value is None or value is getattr(sys.modules.get("pandas"), "NA", None):
        return True
    if is_a(value, "decimal", "Decimal"):
        return bool(value.is_nan())
    if isinstance(value, numbers.Real | dt.datetime | np.datetime64):
        return bool(value != value)
    return is_a(value, "numpy.ma.core", "MaskedConstant")


def is_a(value: Any, module: str, name: str) -> bool:
    """`isinstance` with no import: nothing is of a class whose module was never loaded."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _arrow_scalar(scalar: Any, depth: int) -> bytes:
    """`as_py` would lose nanoseconds."""
    if is_a(scalar, "pyarrow", "TimestampScalar"):
        instant = np.datetime64(scalar.value, scalar.type.unit)
        return _time(instant, aware=scalar.type.tz is not None)
    if is_a(scalar, "pyarrow", "DurationScalar"):
        return _duration(np.timedelta64(scalar.value, scalar.type.unit))
    if is_a(scalar, "pyarrow", "Time64Scalar"):
        return _tagged(Kind.TIME, clock_words(np.array([scalar.value]), scalar.type.unit).tobytes())
    return encode(scalar.as_py(), depth)


def _tagged(kind: int, payload: bytes, form: Form = Form.NATURAL) -> bytes:
    return bytes([form << 4 | kind]) + payload


def _utf8(text: str) -> bytes:
    try:
        return text.encode("utf-8", "surrogateescape")  # as `os.fsdecode` keeps stray bytes
    except UnicodeEncodeError as error:
        raise InputError(f"the key {text[:40]!a} has no UTF-8 form: {error.reason}") from None


def _text(data: bytes, form: Form) -> bytes:
    if len(data) <= 20 and re.fullmatch(_PLAIN_INTEGER, data):
        return _integer(int(data), form)
    return _tagged(Kind.TEXT, data, form)


def _integer(value: int, form: Form) -> bytes:
    if -(2**63) <= value < 2**63:
        return _tagged(Kind.INTEGER, struct.pack("<q", value), form)
    if 0 < value < 2**64:
        return _tagged(Kind.LARGE, struct.pack("<Q", value), form)
    return _tagged(Kind.TEXT, _digits(value), form)


def _number(value: Any, form: Form) -> bytes:
    try:
        numerator, denominator = value.as_integer_ratio()
    except OverflowError:  # an infinity
        return _tagged(Kind.REAL, struct.pack("<d", value), form)
    if denominator == 1:
        return _integer(numerator, form)
    if numerator.bit_length() <= 53:
        nearest = numerator / denominator
        if nearest.as_integer_ratio() == (numerator, denominator):
            return _tagged(Kind.REAL, struct.pack("<d", nearest), form)
    return _tagged(Kind.RATIO, _digits(numerator) + b"/" + _digits(denominator), form)


# `str` and `int` refuse numbers of over 4,300 digits, and `Decimal` does not.
def _digits(value: int) -> bytes:
    from decimal import Decimal

    return str(Decimal(value)).encode()


def _from_digits(digits: bytes) -> int:
    from decimal import Decimal

    return int(Decimal(digits.decode()))


def _time(value: dt.date | np.datetime64, *, aware: bool = False) -> bytes:
    if isinstance(value, dt.datetime):
        aware = value.utcoffset() is not None
        if hasattr(value, "to_datetime64"):  # a pandas Timestamp, which may hold nanoseconds
            value = value.to_datetime64()
        else:
            since = value - (_EPOCH.replace(tzinfo=dt.UTC) if aware else _EPOCH)
            kind = Kind.AWARE_US if aware else Kind.NAIVE_US
            return _tagged(kind, struct.pack("<q", since // _MICROSECOND))
    elif isinstance(value, dt.date):
        return _tagged(Kind.DATE, struct.pack("<q", (value - _EPOCH.date()).days))
    words, kinds = time_words(np.array([value]), aware=aware)
    return _tagged(int(kinds[0]), words.tobytes())


def _duration(value: dt.timedelta | np.timedelta64) -> bytes:
    if hasattr(value, "to_timedelta64"):  # a pandas Timedelta, which may hold nanoseconds
        value = value.to_timedelta64()
    if isinstance(value, np.timedelta64):
        words, kinds = duration_words(np.array([value]))
        return _tagged(int(kinds[0]), words.tobytes())
    if abs(microseconds := value // _MICROSECOND) >= 2**63:
        raise InputError(_LONG_DURATION)
    return _tagged(Kind.DURATION_US, struct.pack("<q", microseconds))


def _time_of_day(value: dt.time | TimeOfDay) -> bytes:
    if isinstance(value, TimeOfDay):
        return _tagged(Kind.TIME, struct.pack("<q", value.nanoseconds))
    if value.tzinfo is not None:
        raise InputTypeError(f"the time of day {value} has a zone, so it cannot be a key")
    seconds = (value.hour * 60 + value.minute) * 60 + value.second
    return _tagged(Kind.TIME, struct.pack("<q", seconds * 10**9 + value.microsecond * 1000))


def time_words(times: NDArray[Any], *, aware: bool) -> Words:
    """The word and the kind of each `datetime64`; those of NaT mean nothing."""
    fault = "an instant must be whole nanoseconds within 292,000 years of 1970"
    if np.datetime_data(times.dtype)[0] in ("Y", "M", "W", "D", "generic"):
        return _ticks(times, "D", fault), np.full(len(times), Kind.DATE, np.uint8)
    return _fine_words(times, Kind.AWARE_US if aware else Kind.NAIVE_US, fault)


def duration_words(durations: NDArray[Any]) -> Words:
    """The same for each `timedelta64`."""
    unit = np.datetime_data(durations.dtype)[0]
    if unit in ("Y", "M", "generic") and not np.isnat(durations).all():
        raise InputTypeError(f"a {durations.dtype} has no fixed length, so it cannot be a key")
    return _fine_words(durations, Kind.DURATION_US, _LONG_DURATION)


def clock_words(ticks: NDArray[Any], unit: str) -> NDArray[np.int64]:
    """The word of each time of day, from a count of `unit` since midnight."""
    step = 1000 ** ("ns", "us", "ms", "s").index(unit)
    if ticks.min(initial=0) < 0 or ticks.max(initial=0) > _DAY // step:
        raise InputError("a time of day must be from 00:00 to 24:00")
    return ticks.astype(np.int64) * np.int64(step)


def _fine_words(times: NDArray[Any], coarse: Kind, fault: str) -> Words:
    """Microseconds, of the kind `coarse`; or where they are not whole, nanoseconds, of the next."""
    kinds = np.full(len(times), coarse, np.uint8)
    if np.datetime_data(times.dtype)[0] not in ("ns", "ps", "fs", "as"):
        return _ticks(times, "us", fault), kinds
    words = _ticks(times, "ns", fault)
    fine = words % 1000 != 0
    return np.where(fine, words, words // 1000), kinds + fine


def _ticks(times: NDArray[Any], unit: str, fault: str) -> NDArray[np.int64]:
    """Instants or durations as counts of `unit`. NumPy would round or wrap them in silence."""
    with contextlib.suppress(OverflowError):
        converted = times.astype(f"{times.dtype.kind}8[{unit}]")
        if np.array_equal(converted.astype(times.dtype).view(np.int64), times.view(np.int64)):
            return converted.view(np.int64)
    raise InputError(fault)


def decode(encoded: bytes) -> Any:
    """The value of an encoded key, as the type that its form names."""
    kind, form, payload = Kind(encoded[0] & 15), Form(encoded[0] >> 4), encoded[1:]
    if kind is Kind.NULL:
        return None
    if kind in (Kind.INTEGER, Kind.LARGE):
        number = int.from_bytes(payload, "little", signed=kind is Kind.INTEGER)
        return _as_form(number, 1, form)
    if kind is Kind.REAL:
        (real,) = struct.unpack("<d", payload)
        if form in (Form.NATURAL, Form.FLOAT) or not np.isfinite(real):
            return real
        numerator, denominator = real.as_integer_ratio()
        return _as_form(numerator, denominator, form)
    if kind is Kind.TEXT:
        return _decode_text(payload, form)
    if kind is Kind.RATIO:
        numerator, denominator = map(_from_digits, payload.split(b"/"))
        return _as_form(numerator, denominator, Form.DECIMAL if form is Form.FLOAT else form)
    if kind is Kind.UUID:
        import uuid

        return uuid.UUID(bytes=payload)
    if kind is Kind.TUPLE:
        return tuple(map(decode, members(payload)))
    (word,) = struct.unpack("<q", payload)
    if kind is Kind.DURATION_US:
        return word * _MICROSECOND
    if kind is Kind.DURATION_NS:
        return np.timedelta64(word, "ns")
    return _decode_time_of_day(word) if kind is Kind.TIME else _decode_time(kind, word)


def members(payload: bytes) -> list[bytes]:
    """The encodings of a tuple's members."""
    found, at = [], 0
    while at < len(payload):
        end = at + 4 + struct.unpack_from("<I", payload, at)[0]
        found.append(payload[at + 4 : end])
        at = end
    return found


def _decode_text(payload: bytes, form: Form) -> Any:
    if form is Form.BYTES:
        return payload
    if form is not Form.STR and re.fullmatch(_PLAIN_INTEGER, payload):
        return _as_form(_from_digits(payload), 1, form)
    try:
        return payload.decode()
    except UnicodeDecodeError:
        return payload


def _as_form(numerator: int, denominator: int, form: Form) -> Any:
    if denominator == 1 and form is not Form.FRACTION and form is not Form.DECIMAL:
        if form is Form.BYTES:
            return b"%d" % numerator
        types = {Form.NATURAL: int, Form.STR: str, Form.BOOL: bool, Form.FLOAT: float}
        return types[form](numerator)
    from decimal import MAX_EMAX, MIN_EMIN, Context, Inexact
    from fractions import Fraction

    if form is not Form.FRACTION:
        # A quotient that ends has no more digits than its two parts have bits.
        digits = numerator.bit_length() + denominator.bit_length()
        context = Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX, flags=[], traps=[])
        quotient = context.divide(numerator, denominator)
        if not context.flags[Inexact]:
            return quotient
    return Fraction(numerator, denominator)


def _decode_time_of_day(word: int) -> dt.time | TimeOfDay:
    if word % 1000 or not 0 <= word < _DAY:
        return TimeOfDay(word)
    return (_EPOCH + word // 1000 * _MICROSECOND).time()


def _decode_time(kind: Kind, word: int) -> Any:
    """A `date` or a `datetime` (in UTC if aware), or a wider type for what those cannot hold."""
    aware = kind >= Kind.AWARE_US
    fine = kind in (Kind.NAIVE_NS, Kind.AWARE_NS)
    unit: Any = "D" if kind is Kind.DATE else "ns" if fine else "us"
    time = np.datetime64(word, unit)
    value: Any = time.item()
    if isinstance(value, dt.date):
        return value.replace(tzinfo=dt.UTC) if isinstance(value, dt.datetime) and aware else value
    if not aware:
        return time
    import pyarrow as pa

    scalar = pa.scalar(word, pa.timestamp(unit, "UTC"))
    try:
        return scalar.as_py()  # a pandas Timestamp, if pandas is installed
    except (ValueError, OverflowError):
        return scalar
