"""The interface of the readers: what a caller asks of one, and what comes back."""

from __future__ import annotations

import codecs
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import field, fields, replace
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

from onepass.core import checks
from onepass.core.errors import InputError, InputTypeError
from onepass.core.records import record
from onepass.io.formats import FORMATS

if TYPE_CHECKING:
    from onepass._native import Keys
    from onepass.io.numbers import NumberColumn

MAX_RECORD = 64 * 2**20

Order: TypeAlias = Literal["numbers", "texts", "times"]
# For some rows that are yet to be read: a column's two values between which, in this order, all
# its others lie, but for the missing ones. `None` if the file does not say.
Extremes: TypeAlias = Callable[["Column", Order], "Cells | None"]

_DELIMITER_NAMES = {
    "\\t": "\t",
    "tab": "\t",
    "comma": ",",
    "semicolon": ";",
    "bar": "|",
    "pipe": "|",
    "space": " ",
}


@record
class ReadOptions:
    """The options that settle a file's form. Whatever is `None` is detected.

    Messages name each option as the flag of the same name: `--decimal`, `--no-footer`.
    """

    format: str | None = None  # one of FORMATS
    delimiter: str | None = None  # one ASCII character, or a name such as "tab"
    quote: str | None = None  # one ASCII character; "" if quotes are ordinary text
    encoding: str | None = None
    header: bool | None = None
    skip: int | None = None  # lines above the header, or above the data if there is no header
    footer: bool = True  # leave out the notes and totals below a table
    comments: str = ""  # a line that starts with one of these characters is a comment
    nulls: tuple[str, ...] = ()  # texts that stand for a missing value
    decimal: str | None = None  # "." or ","
    live: bool = False  # detect from the first lines to arrive; yield empty batches while idle
    block_size: int = 2**22  # bytes of text in a part
    escape: bool | None = None  # a backslash makes a quote ordinary
    header_rows: int | None = None  # the first names the columns, and the others are left out
    log_format: str | None = None  # a web server's own, as nginx or Apache writes it
    records: str | None = None  # the dotted path of a JSON array; "." for the outer objects
    skip_bad: bool = False  # leave out damaged records of JSON Lines
    sheet: str | int | None = None  # of a workbook: its name, or its number from 1
    # Whether rows with these extremes may be wanted. If not, a reader may skip them; see `Batch`.
    may_pass: Callable[[Extremes], bool] | None = None

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            self.delimiter = delimiter
            _check_character("delimiter", delimiter)
        if self.quote:
            _check_character("quote", self.quote)
        if self.delimiter and self.delimiter == ('"' if self.quote is None else self.quote):
            raise InputError(f"delimiter is {self.delimiter!r}; it must differ from the quote")
        for character in self.comments:
            _check_character("comments", character)
        if self.format is not None and self.format not in FORMATS:
            raise InputError(f"format is {self.format!r}; it must be one of {', '.join(FORMATS)}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {self.decimal!r}; it must be '.' or ','")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                self.encoding = codecs.lookup(self.encoding).name
            except (LookupError, ValueError):
                raise InputError(
                    f"encoding is {self.encoding!r}; it must name one, such as utf-8 or cp1252"
                ) from None
        if self.skip is not None:
            checks.whole("skip", self.skip, 0)
        if self.header_rows is not None:
            checks.whole("header_rows", self.header_rows, 1, 100)
            if self.header is False:
                raise InputError("header_rows is given, so there must be a header")
            self.header = True
        if self.sheet is not None and not isinstance(self.sheet, str):
            checks.whole("sheet", self.sheet)
        for name, formats in (("log_format", ("clf",)), ("records", ("json", "jsonl"))):
            if getattr(self, name) is not None and self.format not in (None, "zip", *formats):
                raise InputError(f"{name} does not go with the format {self.format}")
        checks.whole("block_size", self.block_size, 1, MAX_RECORD)
        nulls: Any = self.nulls
        self.nulls = (nulls,) if isinstance(nulls, str) else tuple(nulls)


def _check_character(name: str, value: str) -> None:
    if len(value) != 1 or not value.isascii() or value in "\r\n":
        raise InputError(f"{name} is {value!r}; it must be one ASCII character, not a line end")


@record
class Column:
    """One thing wanted from each row: `Column.named("delay").as_numbers()`, `LINE`, `RECORD`.

    With both a name and a number, the name is used if the file has it. With neither it is the
    whole row: as a key, or, if `raw`, as it was written, to be printed below `Layout.header`.
    """

    name: str | None = None
    number: int | None = None  # from 1, or from the right from -1
    raw: bool = False
    # "lists" are `Cells` too, but of a column that may hold several values in a row.
    kind: Literal["keys", "numbers", "cells", "lists", "every", "time"] = "keys"

    @classmethod
    def named(cls, name: str) -> Column:
        return cls(name=name)

    @classmethod
    def field(cls, number: int) -> Column:
        if not (number := checks.whole("field", number, 1 - 2**31, 2**31 - 1)):
            raise InputError("field is 0; fields count from 1, or from the right from -1")
        return cls(number=number)

    @classmethod
    def either(cls, name_or_number: str | int) -> Column:
        """What `--by` and `--weight` take: "2" is the column of that name, or else field 2."""
        if not isinstance(name_or_number, str):
            return cls.field(name_or_number)
        text, digits = name_or_number, name_or_number.removeprefix("-")
        is_number = digits.isascii() and digits.isdigit() and len(digits) < 10 and int(text) != 0
        return cls(name=text, number=int(text) if is_number else None)

    def as_numbers(self) -> Column:
        return replace(self, kind="numbers")

    @property
    def whole_row(self) -> bool:
        return self.name is None and self.number is None and self.kind not in ("every", "time")


LINE = Column()
RECORD = Column(raw=True)
# Wanted last, this stands for all the columns that a batch has, each as `Cells`.
EVERY = Column(kind="every")
# A log format's own time, as `Keys`. One that is written in several fields is a tuple of them.
OWN_TIME = Column(kind="time")

Wanted: TypeAlias = Sequence[Column]

# What was skipped or assumed, and how often. A key is a sentence, in which `{n}` stands for the
# count and `{s}` for a plural ending. Add them up over batches, then call `sentences`.
Notes: TypeAlias = Counter[str]


def chosen(wanted: Wanted) -> list[Column]:
    """The wanted columns but for `EVERY`."""
    return [column for column in wanted if column != EVERY]


def needed_names(wanted: Wanted) -> list[str]:
    """The names that a file must have, since no field number stands in for them."""
    return [column.name for column in wanted if column.name is not None and column.number is None]


def only_whole_rows(wanted: Wanted) -> bool:
    """Whether lines are wanted as they are, so that their fields do not matter."""
    return bool(wanted) and all(column.whole_row for column in wanted)


def sentences(notes: Notes) -> list[str]:
    """Put notes into words.

    >>> sentences(Counter({"skipped {n} comment line{s}": 1200}))
    ['skipped 1,200 comment lines']
    """
    return [
        note.replace("{n}", f"{count:,}", 1).replace("{s}", "" if count == 1 else "s")
        for note, count in notes.items()
        if count
    ]


class Cells(Protocol):
    """One column of a batch, for a caller that does not know its type."""

    @property
    def numbers(self) -> NumberColumn | None:
        """What reads its texts as numbers: one for all of a file's batches, if it is in a file."""

    @property
    def lists(self) -> Any:
        """Its values as an Arrow array or a Python sequence; `None` if they are held as text."""

    def keys(self) -> Keys: ...


@record
class Batch:
    """Some consecutive rows. There may be none, when only `nbytes` or `notes` are to be told."""

    # For each wanted column, `rows` long: `Keys`, a `NumberArray`, or `Cells`, by its `kind`.
    columns: list[Any]
    names: tuple[str, ...]  # as this file spells them; "field 3" or "line" if it has none
    rows: int  # blank lines, comments, titles, headers and footers are not rows
    nbytes: int = 0  # of the input as stored; over a whole source they add up to `Source.size`
    notes: Notes = field(default_factory=Counter)
    where: Callable[[int], str] | None = None  # names a row's file and line, for a message
    ruled_out: bool = False  # by `ReadOptions.may_pass`, so that it has rows and no columns


class Part(Protocol):
    """A piece of the input that any thread can read, once, whatever becomes of the others.

    Parts come in the order of the input, so the first error is that of the earliest part to raise.
    """

    def batches(self) -> Iterator[Batch]: ...


@record
class Layout:
    """What was detected about one file, or about data in memory, whose `format` is "frame"."""

    name: str
    format: str
    compression: str | None = None
    encoding: str | None = None
    delimiter: str | None = None  # `None` also for text that is split on blanks
    columns: tuple[str, ...] = ()  # every column's name, if the file names them
    selected: tuple[str, ...] = ()  # the `names` of its batches
    header: bytes | None = None  # the header as written, in UTF-8, without its line end
    details: tuple[tuple[str, str], ...] = ()  # more for a preview: ("decimal mark", ",")
    # In a file with types: whether a wanted key is of one that no text equals, such as a date.
    typed_keys: bool | None = None

    @property
    def typed(self) -> bool:
        """Whether its values have types, as those of a data frame do."""
        return self.format not in FORMATS or FORMATS[self.format].typed


class Reader(Protocol):
    """One open file. A format's module has `open_reader(input, wanted, options) -> Reader`."""

    @property
    def layout(self) -> Layout: ...

    def parts(self) -> Iterator[Part]:
        """Do the work that must be done in order, and leave the rest to the parts.

        A part may be read after the input is closed.
        """

    def split(self, size: int) -> Sequence[Part] | None:
        """In place of `parts`: picklable parts of about `size` bytes, which open the file anew.

        `None` if the file cannot be read from the middle.
        """


@record
class Feed:
    """An open source: its parts in order, and what an engine must know to share them out."""

    parts: Iterator[Part]
    names: tuple[str, ...]  # of the wanted columns
    one_type: bool  # whether all the keys of a column come as one Python type
    most_threads: int | None = None


def read_options(keywords: dict[str, Any]) -> ReadOptions:
    """The options that keywords such as `delimiter=";"` and `null="NA"` give."""
    names = {"null" if f.name == "nulls" else f.name: f.name for f in fields(ReadOptions)}
    del names["live"], names["may_pass"]
    for keyword in keywords.keys() - names.keys():
        raise InputTypeError(f"there is no option {keyword!r}; files take {', '.join(names)}")
    given = {keyword: value for keyword, value in keywords.items() if value is not None}
    for keyword, value in given.items():
        _check_type(keyword, value)
    return ReadOptions(**{names[keyword]: value for keyword, value in given.items()})


def _check_type(keyword: str, value: Any) -> None:
    """Refuse a wrong type. pandas' `header=0`, for one, means the opposite of `False`."""
    if keyword in ("header", "footer", "escape", "skip_bad"):
        fits, allowed = isinstance(value, bool), "True or False"
    elif keyword == "null":
        texts = value if isinstance(value, Collection) and not isinstance(value, str) else [value]
        fits, allowed = all(isinstance(text, str) for text in texts), "a str, or a list of them"
    else:  # `ReadOptions` checks the numbers
        counts = ("skip", "block_size", "header_rows", "sheet")
        fits, allowed = keyword in counts or isinstance(value, str), "a str"
    if not fits:
        raise InputTypeError(f"{keyword} is {value!r:.60}; it must be {allowed}")
