"""A program that turns one sheet of the workbook on its standard input into pickled rows.

calamine holds a whole sheet as a dense grid, so two cells in far corners can ask for terabytes, and
it aborts when they are refused. That is why it runs in a process of its own, under a cap. This file
imports nothing of onepass, so that it starts quickly.

It writes `(sheet, other sheets, width)`, then lists of `(row number, cells)`, then `None`. In place
of any of them it may write the cause of a failure, as text.
"""

import contextlib
import pickle
import sys
from collections.abc import Iterator
from typing import Any

_CELLS = 2**16  # in a list


def main(memory: int, choice: str) -> None:
    """`choice` is a name or number after "=", a number after "#", or "" for the first."""
    import python_calamine as calamine

    with contextlib.suppress(ImportError, ValueError):  # not every system has such a cap
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    try:
        for message in _messages(calamine, choice):
            pickle.dump(message, sys.stdout.buffer)
    except MemoryError:
        sys.exit("memory allocation failed")
    except BaseException as error:  # a panic in Rust is no `Exception`
        pickle.dump(f"cannot be read as a workbook: {error}", sys.stdout.buffer)


def _messages(calamine: Any, choice: str) -> Iterator[Any]:
    book = calamine.CalamineWorkbook.from_filelike(sys.stdin.buffer)
    sheets = [one for one in book.sheets_metadata if one.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [one.name for one in sheets]
    visible = [one.name for one in sheets if one.visible == calamine.SheetVisibleEnum.Visible]
    if not (candidates := _chosen(names, choice) if choice else visible or names):
        listing = ", ".join(map(repr, names[:12])) or "none"
        yield f"there is no sheet {choice[1:]!r}; its sheets are {listing}"
        return
    for name in candidates:
        if (sheet := book.get_sheet_by_name(name)).height:
            break
    yield name, [other for other in visible if other != name], sheet.width
    rows: list[tuple[int, list[Any]]] = []
    for number, cells in enumerate(sheet.iter_rows() if sheet.height else (), 1):
        if cells.count("") < len(cells):
            rows.append((number, [_value(cell) for cell in cells]))
            if len(rows) * len(cells) >= _CELLS:
                yield rows
                rows = []
    yield from (rows, None)


def _chosen(names: list[str], choice: str) -> list[str]:
    text = choice[1:]
    if choice[0] == "=":
        for spell in (str, lambda name: name.strip().casefold()):
            if found := [name for name in names if spell(name) == spell(text)]:
                return found[:1]
    return names[int(text) - 1 :][:1] if text.isascii() and text.isdigit() and int(text) else []


def _value(cell: Any) -> Any:
    """A workbook stores every number as a float."""
    if type(cell) is float and cell.is_integer() and abs(cell) <= 2**53:
        return int(cell)
    return None if cell == "" else cell


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
