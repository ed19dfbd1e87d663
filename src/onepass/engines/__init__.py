"""Engines: split a source into parts, fill sketches from the parts, and merge the sketches.

A `Job` says what to fill from which `terms`, and fills it from a batch. A `Pass` runs a job on a
source: through a `Fold` on this machine's threads, or through `cluster` on Dask or Spark.
"""
