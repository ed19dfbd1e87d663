"""Buckets of numbers and of times. A bucket is named by its start."""

import re
from fractions import Fraction

import numpy as np

from onepass.compose.times import duration
from onepass.core.errors import InputError, QuestionError
from onepass.core.keys import Keys, as_keys, key_values
from onepass.core.records import record
from onepass.core.text import key_text
from onepass.core.texts import once_each, only, present_mask
from onepass.core.zones import DAY, HOUR, Micros
from onepass.terms.base import Function
from onepass.terms.reading import AsInstants, instant_values, read_numbers
from onepass.terms.scope import Scope, Values

_ONLY_DATES = "the times are all midnights; if the clock is in another field, add it to --time"
_MONDAY = 4 * DAY  # the first of 1970
_LONGEST = 1000 * 365 * DAY


@record
class NumberBucket(Function):
    width: Fraction

    def evaluate(self, scope: Scope) -> Values:
        numbers, (size, parts) = read_numbers(self.of, scope), self.width.as_integer_ratio()
        if numbers.measure:
            raise InputError(f"{self}: these are {numbers.measure}, and the width is a number")
        values = numbers.values
        if values.dtype.kind == "i" and parts == 1 and values.min(initial=0) >= size - 2**63:
            return Values(only(Keys.from_words(values // size * size), present_mask(numbers)))
        with np.errstate(all="ignore"):
            # As floats, 0.3 / 0.1 is below 3. A value belongs with the start that it is printed as.
            count = np.floor(values / float(self.width))
            count += (count + 1) * size / parts <= values
            count -= count * size / parts > values
            starts = np.where(np.isfinite(count), count * size / parts, values)
        whole = np.abs(starts) < 2**63
        if parts == 1 and (whole | np.isnan(starts)).all():  # an int, whatever the batch holds
            keys = only(Keys.from_words(np.where(whole, starts, 0).astype(np.int64)), whole)
        else:
            keys = Keys.from_reals(starts)
        return Values(only(keys, present_mask(numbers)))


@record
class Period:
    """The length of a time bucket: some months, or else some microseconds."""

    months: int
    micros: int

    @classmethod
    def of(cls, name: str, value: object) -> "Period":
        """From a timedelta, or text such as "5m", "1d" or "1mo". `name` is for messages."""
        calendar = r"\s*([1-9]\d{0,2})\s*(?:mo|mon|months?|(y|yr|years?))\s*"
        if isinstance(value, str) and (found := re.fullmatch(calendar, value, re.ASCII)):
            return cls(int(found[1]) * (12 if found[2] else 1), 0)
        try:
            micros = duration(name, value)
        except InputError as error:
            raise QuestionError(str(error).replace(", w)", ", w, mo, y)")) from None
        if micros > _LONGEST:
            raise QuestionError(f"{name} is {value!r}; it must be at most 1,000 years")
        return cls(0, micros)

    def starts(self, clocks: Micros) -> Micros:
        """The start of each time's bucket, on the same clock. Weeks start on Mondays."""
        if self.months:
            months = clocks.view("M8[us]").astype("M8[M]").view(np.int64)
            firsts = (months // self.months * self.months).view("M8[M]")
            return firsts.astype("M8[us]").view(np.int64)
        origin = 0 if self.micros % (7 * DAY) else _MONDAY
        return (clocks - origin) // self.micros * self.micros + origin

    def fits_in(self, longer: "Period") -> bool:
        """Whether none of its buckets straddles two of `longer`."""
        step = longer.micros or 31 * DAY * longer.months
        borders = longer.starts(np.arange(min(100, _LONGEST // step + 1)) * step)
        return bool((self.starts(borders) == borders).all())


@record
class TimeBucket(Function):
    """Buckets that follow the clocks of a zone, so that a day may have 23 or 25 hours."""

    of: AsInstants
    period: Period

    def evaluate(self, scope: Scope) -> Values:
        instants, known = self.of.read(scope)
        zone = self.of.reader.zone
        clocks = zone.to_local(instants)
        starts = self.period.starts(clocks)
        if 0 < self.period.micros < DAY and known.sum() > 1 and not (clocks[known] % DAY).any():
            scope.count(_ONLY_DATES, 1)
        if 0 < self.period.micros <= HOUR:  # an hour that the clocks repeat is two buckets
            return instant_values(starts + (instants - clocks), known)
        return instant_values(zone.to_utc(starts)[0], known)

    def texts(self, scope: Scope) -> Keys:
        label = self.of.reader.zone.label
        return once_each(
            scope[self].keys(), lambda own: as_keys([key_text(label(x)) for x in key_values(own)])
        )
