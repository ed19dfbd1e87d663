"""`scan`: fill sketches from files, a data frame or a stream, on all cores or on a cluster."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, overload

from onepass.contract.sketch import AnySketch, Sketch
from onepass.core.errors import InputError
from onepass.engines.headers import SourceHeader
from onepass.engines.job import Job
from onepass.engines.passes import Reading, run_job
from onepass.engines.targets import Target
from onepass.io.interface import read_options
from onepass.terms.arguments import Arguments, listed

Columns = str | int | Sequence[str | int]
Conditions = str | Sequence[str]
Length = str | float | dt.timedelta


@dataclass(frozen=True, eq=False)
class Query:
    """A sketch and what to read into it, for a `scan` that fills several in one pass.

    The keywords are those of `scan`. One that is given to `scan` itself stands for every query
    that lacks it, except that both `where` must hold.

    >>> import onepass as op
    >>> visits = {"user": ["ann", "bob", "ann"], "ms": [30, 900, 20]}
    >>> found = op.scan(visits, {
    ...     "users": op.Query(op.Distinct(), column="user"),
    ...     "slow": op.Query(op.TopK(), column="user", where="ms > 500"),
    ... })
    >>> int(found["users"].estimate()), [hit.key for hit in found["slow"].top()]
    (2, ['bob'])
    """

    sketch: Sketch
    _: KW_ONLY
    column: Columns | None = None
    field: int | Sequence[int] | None = None
    by: Columns | None = None
    weight: str | int | None = None
    where: Conditions | None = None
    time: Columns | None = None
    every: Length | None = None
    zone: str | dt.tzinfo | None = None
    time_format: str | None = None
    max_groups: int | None = None


@overload
def scan(source: Any, sketch: Mapping[Any, Query | Sketch], **options: Any) -> dict[Any, Any]: ...
@overload
def scan(
    source: Any, sketch: AnySketch, *, by: None = None, every: None = None, **options: Any
) -> AnySketch: ...
@overload
def scan(source: Any, sketch: Sketch | Query, **options: Any) -> Any: ...


def scan(
    source: Any,
    sketch: Sketch | Query | Mapping[Any, Query | Sketch],
    *,
    column: Columns | None = None,
    field: int | Sequence[int] | None = None,
    by: Columns | None = None,
    weight: str | int | None = None,
    time: Columns | None = None,
    threads: int | None = None,
    client: Any = None,
    max_groups: int | None = None,
    where: Conditions | None = None,
    every: Length | None = None,
    zone: str | dt.tzinfo | None = None,
    time_format: str | None = None,
    progress: bool = False,
    **reading: Any,
) -> Any:
    """Read `source` once, and return a filled copy of `sketch`; with `by`, a `Grouped` of them.

    Given a dict of `Query`, it fills them all in that one pass, and returns a dict of sketches.

    `source` is one of:

    - a path, a glob, a folder, a URL or a binary file, or a list of them;
    - a pandas or Polars frame, an Arrow table or stream, or a dict of columns;
    - a Polars lazy frame, a DuckDB relation or a `pyarrow.dataset`, which is never collected;
    - the frames that `pandas.read_csv` or `read_sql` gives with `chunksize=`;
    - a Dask frame, series, array or bag, or a Spark frame, whose engine then does the work;
    - one column: an array, a Series, or any iterable. A list of strings is taken for paths.

    `column` names the column of items, and `field` numbers it from 1, or from the right from -1.
    Several make a composite key, or the two ends of an edge. With neither, the item is the whole
    line or row. `by`, `weight` and `time` take a name or a number. In place of a name there may be
    a term, such as `"lower(name)"` or `"tags[]"`. `max_groups` is as for `Grouped`.

    `where` keeps the rows for which a condition holds, such as `"status >= 500"`, or all of a list
    of them.

    `every`, such as `"1h"`, `"1d"` or `"1mo"`, adds a first group: the start of the row's time
    bucket, as an aware `datetime`. The time is that in `time`, or else a log's own; a `Windowed`
    takes it too. `zone` is that of the buckets, and of times that state none. `time_format` is
    `"s"`, `"ms"`, `"us"`, `"ns"` or a `strptime` pattern, for times that are not told without it.

    A file's form is detected, unless it is settled by `format`, `delimiter`, `quote`, `encoding`,
    `escape`, `header`, `header_rows`, `skip`, `footer`, `comments`, `null` (a text or several),
    `decimal`, `log_format`, `records`, `skip_bad` or `sheet`.

    A row that lacks its item, group, weight or time is skipped. The result's `metadata` has `rows`,
    `skipped` and `columns`; `filtered` if there is a condition; and `notes` if anything was left
    out or assumed.

    `threads` defaults to all cores. It changes no exact answer and no seeded sample. Only a sketch
    that depends on order, such as a `TopK` past its capacity, may vary with it, within its bounds.
    `progress` shows a bar, on a terminal or in a notebook.

    With `client`, a `distributed.Client` or a scheduler's address, the workers of that Dask cluster
    read the files or the Dask collection. They must have onepass, and see files at the same paths.

    >>> import onepass as op
    >>> visits = {"page": ["/", "/a", "/", None], "ms": [30, 5, 20, 7]}
    >>> pages = op.scan(visits, op.TopK(1), column="page", weight="ms")
    >>> [(hit.key, hit.count) for hit in pages.top()], pages.metadata["skipped"]
    ([('/', 50)], 1)
    """
    shared: dict[str, Any] = {"column": column, "field": field, "by": by, "weight": weight}
    shared |= {"time": time, "every": every, "zone": zone, "time_format": time_format}
    several = isinstance(sketch, Mapping) and not isinstance(sketch, Sketch)  # as a Grouped is
    given: Any = sketch if several else {None: sketch}
    if not given:
        raise InputError("the dict of queries is empty")
    queries = [
        _completed(one, where=where, max_groups=max_groups, **shared) for one in given.values()
    ]
    with SourceHeader(Reading(source, read_options(reading), threads, client)) as header:
        readers: dict[Any, Arguments] = {}
        targets = [_target(query, header, readers) for query in queries]
        sketches = run_job(Job(targets), header.reading, progress=progress).sketches
    return dict(zip(given, sketches, strict=True)) if several else sketches[0]


def _completed(given: Query | Sketch, **shared: Any) -> Query:
    """A query, with what `scan` itself was given."""
    query = given if isinstance(given, Query) else Query(given)
    if query.column is not None or query.field is not None:
        del shared["column"], shared["field"]
    where = [*listed(shared.pop("where")), *listed(query.where)]
    lacking = {name: value for name, value in shared.items() if getattr(query, name) is None}
    return replace(query, where=where, **lacking)


def _target(query: Query, header: SourceHeader, readers: dict[Any, Arguments]) -> Target:
    terms = {one.name: getattr(query, one.name) for one in fields(query)}
    sketch, max_groups = terms.pop("sketch"), terms.pop("max_groups")
    times = terms.pop("zone"), terms.pop("time_format")
    if (key := repr(times)) not in readers:
        readers[key] = Arguments(header, *times)
    return Target.choosing(readers[key], **terms).filling(sketch, max_groups)
