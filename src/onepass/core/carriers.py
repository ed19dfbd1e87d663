"""Which library's container a value is. Small updates ask this often, so types are remembered."""

import functools
import sys

_CARRIERS = {
    "pandas frame": [("pandas", "DataFrame")],
    "pandas column": [
        ("pandas", "Series"),
        ("pandas", "Index"),
        ("pandas.api.extensions", "ExtensionArray"),
    ],
    "polars frame": [("polars", "DataFrame")],
    "polars query": [("polars", "LazyFrame")],
    "polars column": [("polars", "Series")],
    "duckdb query": [("duckdb", "DuckDBPyRelation")],
    "arrow array": [("pyarrow", "Array")],
    "arrow column": [("pyarrow", "ChunkedArray")],
    "arrow table": [("pyarrow", "Table"), ("pyarrow", "RecordBatch")],
    "arrow reader": [("pyarrow", "RecordBatchReader")],
    "arrow dataset": [("pyarrow.dataset", "Dataset")],
    "arrow scanner": [("pyarrow.dataset", "Scanner")],
    "converted": [("onepass._native", "Keys"), ("onepass.core.numbers", "Numbers")],
}


def carrier(value: object) -> str:
    """A name from the table above, or "". No library is imported to find it."""
    cls: type = type(value)
    return _carrier_of(cls)


@functools.lru_cache(256)
def _carrier_of(cls: type) -> str:
    for name, classes in _CARRIERS.items():
        if any(
            issubclass(cls, getattr(sys.modules.get(module), own, ())) for module, own in classes
        ):
            return name
    return ""
