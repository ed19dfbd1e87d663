"""Results as Arrow tables."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, count
from typing import Any

import numpy as np

from onepass.core import answers, checks
from onepass.core.errors import InputTypeError
from onepass.core.estimate import Estimate
from onepass.core.estimates import Estimates
from onepass.core.hit import Hit
from onepass.core.metadata import labelled, texts_in
from onepass.core.sequences import KeyValues


def to_arrow(
    result: Any,
    *,
    keys_as_text: bool = False,
    q: float | Sequence[float] | None = None,
    k: int | None = None,
    names: bool = False,
) -> Any:
    """A `pyarrow.Table` of a query's result, or of a sketch's main answer.

    `result` is a sketch; a `Hit`, an `Estimate`, a list of either, or `Estimates`; a dict of counts
    or of estimates; a sample; or what `histogram`, `overlap` or `drift` returns. A `Grouped`
    gives its members' rows after a column `group`.

    A sketch is asked for the quantiles `q` or for its top `k` keys, if they are given. With
    `names`, keys and groups are headed as in the source that `scan` read, with a column for each
    member of a composite one.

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
    question = _question(result, q, k)
    own_table = hasattr(result, "_answer") or hasattr(result, "_as_answer")
    if own_table and hasattr(result, "to_arrow") and not (q or k):  # a profile, or their drift
        return result.to_arrow()
    columns = result._ask(question).columns() if hasattr(result, "_answer") else _columns(result)
    if checks.flag("names", names):
        table = named_columns(columns, getattr(result, "metadata", {}))
    else:
        table = [(name, name in answers.KEY_COLUMNS, column) for name, column in columns.items()]
    return pa.table({name: (keys if is_key else figure_array)(own) for name, is_key, own in table})


def named_columns(
    columns: answers.Columns, metadata: Mapping[str, Any]
) -> list[tuple[str, bool, Any]]:
    """An answer's columns under the source's own names, and whether each holds keys."""
    table, taken = [], set(columns) - set(answers.KEY_COLUMNS)
    for name, column in columns.items():
        if name not in answers.KEY_COLUMNS:
            table.append((name, False, column))
            continue
        own = texts_in(metadata, "by" if name == "group" else "columns") or [name]
        column = labelled(metadata, column if isinstance(column, KeyValues) else list(column))
        members = _members(column, len(own)) if own[1:] else None
        if members is None:
            own, members = own if len(own) == 1 else [name], [column]
        for heading, member in zip(distinct_headings(own, taken), members, strict=True):
            taken.add(heading)
            table.append((heading, True, member))
    return table


def _members(keys: Any, width: int) -> list[Any] | None:
    """A column for each member, if all the keys are tuples of this width."""
    if isinstance(keys, KeyValues):
        members = keys.members() if keys else [keys] * width
        return members if members and len(members) == width else None
    fits = all(isinstance(key, tuple) and len(key) == width for key in keys)
    return [[key[place] for key in keys] for place in range(width)] if fits else None


def distinct_headings(names: Sequence[str], others: Iterable[str]) -> list[str]:
    """Names made to differ from each other and from `others`: a second "count" is "count (2)"."""
    headings, taken = [], set(others)
    for name in names:
        numbered = (f"{name} ({number})" for number in count(2))
        headings.append(next(one for one in chain([name], numbered) if one not in taken))
        taken.add(headings[-1])
    return headings


def _question(result: Any, q: Any, k: int | None) -> answers.Question:
    asks = result._nesting()[-1]._asks if hasattr(result, "_answer") else ()
    for name, value in {"q": q, "k": k}.items():
        if value is not None and name not in asks:
            kind = "quantiles" if name == "q" else "top keys"
            raise InputTypeError(f"{name} is for a sketch of {kind}, not for {result!r:.60}")
    shares = () if q is None else np.atleast_1d(q).tolist()
    return answers.Question(None if k is None else checks.whole("k", k), q=shares, listing=True)


def _columns(result: Any) -> answers.Columns:
    match result:
        case Hit() | Estimate():
            return _columns([result])
        case answers.Answer():
            return result.columns()
        case _ if hasattr(result, "_as_answer"):
            return _columns(result._as_answer())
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
