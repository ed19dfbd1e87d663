"""`scan`: fill a sketch from files, a data frame or a stream, on all cores or on a cluster."""

from collections.abc import Sequence
from typing import Any, overload

from onepass.contract.sketch import AnySketch, Sketch
from onepass.engines.job import Job, Target
from onepass.engines.passes import Reading, run_job
from onepass.io.interface import read_options

Columns = str | int | Sequence[str | int]


@overload
def scan(source: Any, sketch: AnySketch, *, by: None = None, **options: Any) -> AnySketch: ...
@overload
def scan(source: Any, sketch: Sketch, *, by: Columns, **options: Any) -> Any: ...


def scan(
    source: Any,
    sketch: Sketch,
    *,
    column: Columns | None = None,
    field: int | Sequence[int] | None = None,
    by: Columns | None = None,
    weight: str | int | None = None,
    time: str | int | None = None,
    threads: int | None = None,
    client: Any = None,
    max_groups: int | None = None,
    **reading: Any,
) -> Any:
    """Read `source` once, and return a filled copy of `sketch`; with `by`, a `Grouped` of them.

    `source` is one of:

    - a path, a glob, a folder, a URL or a binary file, or a list of them;
    - a pandas or Polars frame, an Arrow table or stream, or a dict of columns;
    - a Polars lazy frame, a DuckDB relation or a `pyarrow.dataset`, which is never collected;
    - the frames that `pandas.read_csv` or `read_sql` gives with `chunksize=`;
    - a Dask frame, series, array or bag, or a Spark frame, whose engine then does the work;
    - one column: an array, a Series, or any iterable. A list of strings is taken for paths.

    `column` names the column of items, and `field` numbers it from 1. Several make a composite key,
    or the two ends of an edge. With neither, the item is the whole line or row. `by`, `weight` and
    `time` take a name or a number. `time` is for a `Windowed`, and holds instants, seconds since
    1970 or ISO 8601 text. `max_groups` is as for `Grouped`.

    A file's form is detected, unless it is settled by `format`, `delimiter`, `quote`, `encoding`,
    `header`, `skip`, `footer`, `comments`, `null` (a text or several) or `decimal`.

    A row that lacks its item, group, weight or time is skipped. The result's `metadata` has `rows`,
    `skipped` and `columns`, and `notes` if anything in a file was left out or assumed.

    `threads` defaults to all cores. It changes no exact answer and no seeded sample. Only a sketch
    that depends on order, such as a `TopK` past its capacity, may vary with it, within its bounds.

    With `client`, a `distributed.Client` or a scheduler's address, the workers of that Dask cluster
    read the files or the Dask collection. They must have onepass, and see files at the same paths.

    >>> import onepass as op
    >>> visits = {"page": ["/", "/a", "/", None], "ms": [30, 5, 20, 7]}
    >>> pages = op.scan(visits, op.TopK(1), column="page", weight="ms")
    >>> [(hit.key, hit.count) for hit in pages.top()], pages.metadata["skipped"]
    ([('/', 50)], 1)
    """
    target = Target.of(
        sketch, column=column, field=field, by=by, weight=weight, time=time, max_groups=max_groups
    )
    done = run_job(Job([target]), Reading(source, read_options(reading), threads, client))
    return done.sketches[0]
