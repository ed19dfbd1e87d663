"""HyperLogLog, Theta and KLL beside the `datasketches` package, which holds the same sketches."""

import functools

import numpy as np

import onepass as op
from benchmarks import workloads
from benchmarks.harness import Job

COUNT = workloads.LOOP_ITEMS


def filled(sketch, items):
    sketch.update(items)
    return sketch


def looped(sketch, items):
    update = sketch.update
    for item in items:
        update(item)
    return sketch.get_estimate()


def distinct(ours, theirs, keys):
    import datasketches

    column = keys()
    listed = column.tolist()  # made beforehand, so the loop pays only for its calls
    return {
        "onepass": lambda: filled(ours(), column).estimate().value,
        "datasketches": lambda: looped(getattr(datasketches, theirs)(12), listed),
    }


def kll(count):
    import datasketches

    values = workloads.values(count)
    singles = values.astype(np.float32)
    return {
        "onepass": lambda: filled(op.KLL(), values).quantile(0.5).value,
        "datasketches, doubles": lambda: filled(datasketches.kll_doubles_sketch(), values).n,
        "datasketches, floats": lambda: filled(datasketches.kll_floats_sketch(), singles).n,
    }


def jobs():
    shapes = {
        "Zipf": lambda: workloads.keys(COUNT),
        "300 keys": lambda: workloads.keys(COUNT) % 300,
    }
    for ours, theirs in ((op.HyperLogLog, "hll_sketch"), (op.Theta, "update_theta_sketch")):
        for shape, keys in shapes.items():
            contenders = functools.partial(distinct, ours, theirs, keys)
            yield Job(f"{ours.__name__}, int64 array, {shape}", contenders, COUNT, target=5)
    for count in (100_000, COUNT):
        yield Job(f"KLL, {count:,} floats", functools.partial(kll, count), count, target=1.5)
