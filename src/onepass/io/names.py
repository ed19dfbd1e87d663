"""Find the columns that a user named among those that a file has."""

import unicodedata
from collections.abc import Sequence

from onepass.core.errors import InputError, QuestionError
from onepass.core.text import shown
from onepass.io.interface import OWN_TIME, Column, Wanted

_LISTED = 12  # names in a message


def fold(name: str) -> str:
    """Drop what people do not see or mean in a name: case, Unicode form and padding."""
    visible = name.replace("\ufeff", "").replace("\u200b", "")
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().split())


def matches(name: str, names: Sequence[str]) -> list[int]:
    """The places of the closest spellings: exact, else but for form and padding, else for case."""
    for spell in (str, lambda text: unicodedata.normalize("NFC", text).strip(), fold):
        wanted = spell(name)
        if found := [place for place, other in enumerate(names) if spell(other) == wanted]:
            return found
    return []


def find_column(column: Column, names: Sequence[str], file: str) -> int:
    """The place, from 0, of a column given by name or number. `names` is empty if unknown.

    A place from the right then stays negative.
    """
    refuse_own_time([column], file)
    if column.name is not None:
        found = matches(column.name, names)
        if len(found) == 1:
            return found[0]
        if found:
            choices = " and ".join(f"{names[i]!r} (field {i + 1})" for i in found[:_LISTED])
            raise InputError(
                f"{file}: column {column.name!r} matches {choices}; "
                "give the exact name or the field number"
            )
    if column.number is None:
        raise unknown_column(str(column.name), names, file)
    if names and abs(column.number) > len(names):
        raise InputError(f"{file}: there is no field {column.number}; {_listing(names)}")
    return column.number - 1 if column.number > 0 else len(names) + column.number


def refuse_own_time(wanted: Wanted, file: str) -> None:
    """For a reader whose format does not say which column is the time."""
    if OWN_TIME in wanted:
        raise QuestionError(
            f"{file} is no log with a time of its own; name one with --time (time=)"
        )


def unknown_column(name: str, names: Sequence[str], file: str) -> InputError:
    """The error for a name that is not among `names`, with the near ones."""
    import difflib

    if not names:
        return InputError(f"{file}: no column {name!r}: there is no header; give a field number")
    folded = {fold(other): other for other in names}
    near = [folded[match] for match in difflib.get_close_matches(fold(name)[:200], folded)]
    hint = f"did you mean {' or '.join(map(shown, near))}?" if near else _listing(names)
    return InputError(f"{file}: no column {name!r}; {hint}")


def _listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return f"the columns are {', '.join(map(shown, names[:_LISTED]))}{more}"
