"""DataSketches images are recognised by their content, and damage to them does no harm."""

import contextlib
import csv
import json
import tracemalloc

import datasketches as ds
import numpy as np
import pytest

import onepass as op


def filled(sketch, n):
    for key in range(n):
        sketch.update(key + 0.1)
    return sketch


def images():
    for name, precision, n in (("list", 12, 3), ("set", 12, 9), ("registers", 5, 900)):
        for bits in (4, 6, 8):
            sketch = filled(ds.hll_sketch(precision, getattr(ds.tgt_hll_type, f"HLL_{bits}")), n)
            if bits == 4 or name == "registers":
                yield f"hll{bits}-{name}", sketch.serialize_compact()
            if bits == 4:
                yield f"hll{bits}-{name}-updatable", sketch.serialize_updatable()
    for n in (0, 1, 5, 70):
        compact = filled(ds.update_theta_sketch(5), n).compact()
        yield f"theta-{n}", compact.serialize()
        yield f"theta-{n}-compressed", compact.serialize(True)
    for n in (0, 5, 90):
        yield f"kll-floats-{n}", filled(ds.kll_floats_sketch(8), n).serialize()
        yield f"kll-doubles-{n}", filled(ds.kll_doubles_sketch(8), n).serialize()
    yield "kll-floats-1", filled(ds.kll_floats_sketch(8), 1).serialize()


IMAGES = dict(images())


def test_images_written_by_java_load_to_the_answers_that_datasketches_gives(data):
    with open(data / "datasketches/EXPECTED.tsv") as file:
        _, *rows = csv.reader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
    assert {row[0] for row in rows} == {path.name for path in data.glob("datasketches/*.sk")}
    for name, _, expected in rows:
        loaded = op.load(data / "datasketches" / name)
        for sketch in (
            loaded,
            op.from_bytes(loaded.to_bytes()),
            op.from_bytes(loaded.to_datasketches()),
        ):
            assert answers(sketch) == pytest.approx(json.loads(expected), rel=1e-11), name


def answers(sketch):
    if isinstance(sketch, op.HyperLogLog):
        return {"estimate": sketch.estimate().value, "lg_k": sketch.precision}
    if isinstance(sketch, op.Theta):
        there = ds.compact_theta_sketch.deserialize(sketch.to_datasketches())
        fields = {"retained": there.num_retained, "theta": there.theta, "empty": there.is_empty()}
        return fields | {"estimate": sketch.estimate().value}
    fields = {"n": sketch.count, "k": sketch.k}
    if sketch.count:
        fields |= {"min": sketch.min, "max": sketch.max}
        fields["median_inclusive"] = sketch.quantile(0.5).value
    return fields


@pytest.mark.parametrize("name", IMAGES)
def test_every_truncation_is_refused(name):
    """Damaged files crash."""
    for size in range(len(IMAGES[name])):
        with pytest.raises(op.CorruptError):
            op.from_bytes(IMAGES[name][:size])
    with pytest.raises(op.CorruptError):
        op.from_bytes(IMAGES[name] + b"\1")


def use_or_refuse(damaged):
    try:
        sketch = op.from_bytes(damaged)
    except (op.CorruptError, op.IncompatibleError):
        return
    sketch.update([1.5])
    answer = sketch.quantile(0.5) if isinstance(sketch, op.KLL) else sketch.estimate()
    assert answer.lower <= answer.value <= answer.upper
    assert op.from_bytes(sketch.to_bytes()) == sketch


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "masks", [[1, 255], pytest.param([2, 4, 8, 16, 32, 64, 128, 127], marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("name", IMAGES)
def test_a_changed_byte_is_refused_or_leaves_a_usable_sketch(name, masks):
    """Damaged files crash."""
    image = np.frombuffer(IMAGES[name], np.uint8)
    for place in range(len(image)) if len(masks) > 2 else range(min(len(image), 48)):
        for mask in masks:
            use_or_refuse((image ^ np.uint8(mask) * (np.arange(len(image)) == place)).tobytes())


def test_no_header_asks_for_much_memory():
    tracemalloc.start()
    try:
        for image in IMAGES.values():
            for place in range(3, min(len(image), 20)):
                with contextlib.suppress(op.OnepassError):
                    op.from_bytes(image[:place] + b"\x15" + image[place + 1 :])
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


def test_an_image_of_another_family_is_named():
    with pytest.raises(op.IncompatibleError, match="Theta image, not a KLL"):
        op.KLL.from_datasketches(IMAGES["theta-5"])
    with pytest.raises(op.CorruptError, match="not a compact DataSketches Theta"):
        op.Theta.from_datasketches(op.Theta().to_bytes())
    with pytest.raises(TypeError, match="str"):
        op.HyperLogLog.from_datasketches("text")


@pytest.mark.parametrize("n", [0, 1, 1000])
@pytest.mark.parametrize(
    ("family", "make"),
    [
        ("CPC", ds.cpc_sketch),
        ("frequent items", lambda: ds.frequent_strings_sketch(6)),
        ("classic quantiles", ds.quantiles_floats_sketch),
        ("REQ", ds.req_floats_sketch),
        ("t-digest", ds.tdigest_double),
        ("count-min", lambda: ds.count_min_sketch(3, 10)),
        ("VarOpt", lambda: ds.var_opt_sketch(5)),
        ("EBPPS", lambda: ds.ebpps_sketch(5)),
    ],
)
def test_a_family_that_is_not_read_is_named(family, make, n, tmp_path):
    sketch = make()
    for key in range(n):
        sketch.update(str(key) if family == "frequent items" else key)
    image = sketch.serialize(*[ds.PyIntsSerDe()] * (family in ("VarOpt", "EBPPS")))
    (path := tmp_path / "image").write_bytes(image)
    for read in (op.from_bytes, op.Theta.from_datasketches, lambda _: op.load(path)):
        with pytest.raises(op.CorruptError, match=f"DataSketches {family}.* not supported"):
            read(image)
