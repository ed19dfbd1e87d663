"""Results as Arrow tables."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from onepass.core import answers, checks
from onepass.core.errors import InputTypeError
from onepass.core.estimate import Estimate
from onepass.core.estimates import Estimates
from onepass.core.hit import Hit


def to_arrow(result: Any, *, keys_as_text: bool = False) -> Any:
    """A `pyarrow.Table` of a query's result, or of a sketch's main answer.

    `result` is a sketch; a `Hit`, an `Estimate`, a list of either, or `Estimates`; a dict of counts
    or of estimates; a sample; or what `histogram` returns. A `Grouped` gives its members' rows
    after a column `group`.

    Keys go into a type that holds them all as the same keys, and tuples into a struct. If there is
    no such type, as for text among dates, this raises `TypeError`; `keys_as_text` then gives the
    keys as they print. Figures are int64 if all in their column are integers that fit, and
    otherwise float64.

    >>> from onepass import TopK
    >>> letters = TopK(2)
    >>> letters.update(list("abracadabra"))
    >>> to_arrow(letters).to_pydict()
    {'key': ['a', 'b'], 'count': [5, 2], 'lower': [5, 2], 'upper': [5, 2]}
    """
    import pyarrow as pa

    from onepass.display.columns import figure_array, key_array, text_array

    keys = text_array if checks.flag("keys_as_text", keys_as_text) else key_array
    if hasattr(result, "_answer") and hasattr(result, "to_arrow"):  # a profile
        return result.to_arrow()
    return pa.table(
        {
            name: keys(column) if name in answers.KEY_COLUMNS else figure_array(column)
            for name, column in _columns(result).items()
        }
    )


def _columns(result: Any) -> answers.Columns:
    match result:
        case _ if hasattr(result, "_answer"):
            return dict(result._ask(answers.Question(listing=True)).columns())
        case Hit() | Estimate():
            return _columns([result])
        case Estimates():
            return answers.estimate_columns(result)
        case [Hit(), *_] if _all(result, Hit):
            return answers.Hits(result).columns()
        case [Estimate(), *_] if _all(result, Estimate):
            return answers.estimate_columns(result)
        case (np.ndarray() as counts, np.ndarray() as edges) if len(edges) == len(counts) + 1:
            return {"start": edges[:-1], "end": edges[1:], "count": counts}
        case list() if not any(isinstance(item, Hit) for item in result):
            return {"key": result}
        case Mapping() if _all(result.values(), numbers.Real):
            return {"key": list(result), "count": list(result.values())}
        case Mapping() if _all(result.values(), Estimate):
            return {"key": list(result)} | answers.estimate_columns(list(result.values()))
    raise InputTypeError(
        f"result is {result!r:.60}; it must be a sketch, a histogram, a list of hits, of estimates "
        "or of keys, or a dict of counts or of estimates"
    )


def _all(items: Any, kind: type) -> bool:
    return all(isinstance(item, kind) for item in items)
