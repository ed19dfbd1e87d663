"""Fill a sketch on the workers of Dask or Spark. Only sketches cross the network.

`tasks` is what a worker does, on either engine: fill a sketch from one partition, or merge a few.
`on_dask` and `on_spark` arrange those tasks in a tree. `files` and `partitions` cut a source up
for Dask, and `clients` joins or starts its cluster.
"""
