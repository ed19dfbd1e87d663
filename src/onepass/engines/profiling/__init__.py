"""`profile`: every column of a table, summarised in one pass.

`job` reads a source into a `Profile`, which keeps a `ColumnSketch` for each column. `sorts` tells
what the values are, `report` holds the answers, and `page` draws them.
"""
