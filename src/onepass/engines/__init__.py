"""Engines: split a source into parts, fill sketches from the parts, and merge the sketches.

A `Job` says what to fill from which columns, and fills it from a batch. `open_feed` turns a source
on this machine into parts, and a `Fold` works through them on threads. `scan` joins the three.
`cluster` does the same on Dask and Spark, and `choice` picks the engine for a source. `profiling`
has a job of its own, for every column at once.
"""
