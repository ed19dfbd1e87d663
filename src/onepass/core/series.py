"""A column of pandas or Polars as a list, a NumPy array or Arrow data, with the same values."""

import contextlib
from typing import Any

import numpy as np


def from_pandas(column: Any) -> Any:
    """A Series, an Index or an array. Arrow gets no objects, whose type it would guess."""
    if isinstance(column.dtype, np.dtype):
        return np.asarray(getattr(column, "values", column))  # NumPy's own way is far slower
    import pandas as pd
    import pyarrow as pa

    values = getattr(column, "array", column)
    # Arrow has no text with stray bytes, and no name for some time zones.
    with contextlib.suppress(pa.ArrowException, TypeError, ValueError):
        if isinstance(values, pd.Categorical):
            names, held = values.categories, values.categories.inferred_type
            names = names.map(str) if held in ("period", "interval") else names  # as their keys are
            if names.dtype != object or names.inferred_type == "string":
                dictionary = pa.table({"": names}).column(0).combine_chunks()
                return pa.DictionaryArray.from_arrays(values.codes, dictionary, values.codes < 0)
        elif isinstance(values.dtype, pd.DatetimeTZDtype) or (
            hasattr(values, "__arrow_array__") and not isinstance(values.dtype, pd.IntervalDtype)
        ):
            return pa.array(values, from_pandas=True)
    return np.asarray(values.astype(object))


def from_polars(column: Any) -> Any:
    """A Series, as Arrow data wherever Arrow has its type."""
    import pyarrow as pa

    kind = str(column.dtype)
    if kind == "Object":  # which Polars would export as addresses
        return column.to_list()
    try:
        if "Extension(" in kind:  # only in a table does Arrow keep the name of one it does not know
            from onepass.core.stated import restated, stated_schema

            table = pa.table(column.to_frame())
            return restated(table.column(0).combine_chunks(), *stated_schema(table.schema).types)
        return pa.chunked_array(column)
    except OSError:  # Polars 1.33 cannot stream its dates and categories
        return column.to_arrow()
    except pa.ArrowException:  # Arrow has no 128-bit integers
        return column.to_list()
