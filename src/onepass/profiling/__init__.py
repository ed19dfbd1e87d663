"""Profiles: sketches of every column of a table.

A `Profile` keeps a `ColumnSketch` for each column. `value_types` tells what the values are,
`report` holds the answers, and `page` draws them.
"""
