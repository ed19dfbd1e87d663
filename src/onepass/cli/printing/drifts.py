"""A printer of how far each column has drifted."""

import shutil
from collections.abc import Iterable, Sequence
from typing import Any

from onepass.cli.printing.shapes import Figure, Printer, Table
from onepass.comparing.drifted import ColumnDrift, ColumnSide, DriftAnswer, drift_text, paired
from onepass.comparing.moves import Move
from onepass.core.estimate import Estimate
from onepass.core.text import key_json, key_string
from onepass.display.figures import about, share, shortened

_WIDE = 120  # columns of a screen with room for both sides' figures


class DriftPrinter(Printer[DriftAnswer]):
    def fields(self) -> dict[str, Any]:
        return {"columns": [*map(_fields, self.answer.drifts)]}

    def rows(self) -> Iterable[Sequence[Any]]:
        return ([c.name, c.status, c.drift.value, c.summary] for c in self.answer.drifts)

    def table(self, names: Sequence[str]) -> Table:
        drifts = self.answer.drifts
        cells = {
            "column": self._names(),
            "drift": [Figure(drift_text(one.drift)) for one in drifts],
            **(self._figures() if self._is_wide() else {}),
            "what moved": [one.summary for one in drifts],
        }
        return Table([*cells], [*zip(*cells.values(), strict=True)])

    def details(self) -> list[Table]:
        cells = {"column": self._names(), **self._figures()}
        return [] if self._is_wide() else [Table([*cells], [*zip(*cells.values(), strict=True)])]

    def bounds(self) -> Iterable[str]:
        return (f"{one.name}: {one.drift}" for one in self.answer.drifts if not one.drift.exact)

    def _is_wide(self) -> bool:
        return shutil.get_terminal_size().columns >= _WIDE

    def _names(self) -> list[str]:
        width = max(shutil.get_terminal_size().columns // 4, 14)
        return shortened([one.name for one in self.answer.drifts], width)

    def _figures(self) -> dict[str, list[str]]:
        drifts = self.answer.drifts
        return {
            "type": [paired(one, lambda side: side.type) for one in drifts],
            "missing": [Figure(paired(one, lambda side: share(side.missing, 1))) for one in drifts],
            "distinct": [
                Figure(
                    paired(one, lambda side: "" if side.distinct is None else about(side.distinct))
                )
                for one in drifts
            ],
        }


def _fields(column: ColumnDrift) -> dict[str, Any]:
    return {
        "name": key_string(column.name),
        "status": column.status,
        "drift": _bounded(column.drift),
        "distance": _bounded(column.distance),
        "identifier": column.identifier,
        "rare_values": column.rare_values,
        "a": _side(column.a),
        "b": _side(column.b),
        "moved": [*map(_move, column.moved)],
        "summary": key_string(column.summary),
    }


def _bounded(found: Estimate | None) -> dict[str, float] | None:
    return None if found is None else {e: getattr(found, e) for e in ("value", "lower", "upper")}


def _side(side: ColumnSide | None) -> dict[str, Any] | None:
    return None if side is None else vars(side) | {"distinct": _bounded(side.distinct)}


def _move(move: Move) -> dict[str, Any]:
    key = move.key if move.kind in ("quantile", "missing") else key_json(move.key)
    return move._asdict() | {"key": key}
