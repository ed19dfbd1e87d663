"""`show` and `merge` on DataSketches images, and on sketches that only the library makes."""

import datetime as dt
from pathlib import Path

import datasketches as ds
import pytest

import onepass as op


def filled(sketch, items):
    for item in items:
        sketch.update(item)
    return sketch


def save(sketch, items, name="saved"):
    sketch.update(items)
    sketch.save(name)
    return name


def test_every_image_written_by_java_is_shown(onepass, data):
    for path in sorted(data.glob("datasketches/*_n[0-9]*.sk")):
        n, answer = int(path.stem.split("_")[-2][1:]), onepass("show", path, "--json").json
        if path.name.startswith("kll"):
            assert answer["count"] == n
        else:
            assert answer["lower"] <= n <= answer["upper"]
            assert onepass("show", path).rows == [[str(round(answer["value"]))]]


@pytest.mark.parametrize(
    ("kind", "image", "read"),
    [
        (
            op.HyperLogLog,
            lambda keys: filled(ds.hll_sketch(12), keys).serialize_updatable(),
            ds.hll_sketch,
        ),
        (
            op.Theta,
            lambda keys: filled(ds.update_theta_sketch(), keys).compact().serialize(True),
            ds.compact_theta_sketch,
        ),
    ],
)
def test_an_image_merges_with_ours_and_is_written_back(onepass, kind, image, read):
    Path("theirs").write_bytes(image(range(100, 300)))
    save(kind(), range(200), "ours")
    assert onepass("merge", "theirs", "ours", "-o", "both", "--datasketches").rows == []
    assert round(read.deserialize(Path("both").read_bytes()).get_estimate()) == 300
    assert onepass("show", "-", stdin=Path("both").read_bytes()).rows == [["300"]]


def test_images_of_floats_are_written_back_as_floats(onepass):
    for name, values in (("a", range(50)), ("b", range(50, 101))):
        Path(name).write_bytes(filled(ds.kll_floats_sketch(), values).serialize())
    result = onepass("merge", "a", "b", "-o", "a", "--datasketches", "-q", "0.5")
    assert result.rows == [["0.5", "50"]]
    assert ds.kll_floats_sketch.deserialize(Path("a").read_bytes()).get_quantile(0.5) == 50


def test_what_cannot_be_read_or_written_as_an_image_is_named(onepass):
    image = filled(ds.update_theta_sketch(seed=7), range(9)).compact().serialize()
    Path("seeded").write_bytes(image)
    Path("cut").write_bytes(image[:-1])
    onepass("show", "seeded").failed(1, "seeded", "seed=9001")
    onepass("show", "cut").failed(1, "cut", "truncated")
    save(op.Distinct(), [1])
    onepass("merge", "saved", "-o", "out", "--datasketches").failed(1, "Distinct", "HyperLogLog")
    onepass("merge", "saved", "--datasketches").failed(2, "-o")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("sketch", "items", "options", "rows"),
    [
        (op.Morris(0.01, seed=0), range(3), [], [["3"]]),
        (op.MorrisArray(9, seed=0), [4], ["--key", "4", "--key", "5"], [["1", "4"], ["0", "5"]]),
        (op.Majority(), ["a", "b", "a", "a"], [], [["2", "a"]]),
        (op.Majority(), ["a", "b"], [], []),
        (op.MissingNumbers(5, at_most=2), [1, 3, 5], [], [["missing", "2, 4"]]),
        (op.FrugalQuantile(), [7, 9], [], [["q", "0.5"], ["value", "8"]]),
        (op.DistinctThreshold(2), range(99), [], [["threshold", "2"], ["exceeded", "true"]]),
        (op.DistinctSample(5), ["a", "a"], [], [["a"]]),
        (
            op.BloomFilter(99),
            [7],
            ["--key", "7", "--key", "b"],
            [["present", "7"], ["absent", "b"]],
        ),
    ],
)
def test_the_small_sketches_answer_their_own_questions(onepass, sketch, items, options, rows):
    save(sketch, items)
    assert onepass("show", "saved", *options).rows == rows
    assert "exact" in onepass("show", "saved", *options, "--json").json
    assert onepass("show", "saved", *options, terminal=True).status == 0


def test_a_wrong_index_is_bad_usage(onepass):
    save(op.MorrisArray(9), [4])
    for key in ("9", "four"):
        onepass("show", "saved", "--key", key).failed(2, "index from 0 to 8")


def test_a_filter_finds_dates_and_fractions_as_they_are_typed(onepass):
    save(op.BloomFilter(99), [2.5, dt.date(2024, 1, 2)])
    answer = onepass("show", "saved", "--key", 2.5, "--key", "2024-01-02", "--key", 3.5, "--json")
    assert (answer.json["present"], answer.json["absent"]) == (["2.5", "2024-01-02"], ["3.5"])


def test_groups_whose_keys_differ_in_width_are_shown_on_a_terminal(onepass):
    sketch = op.Grouped(op.TopK(3))
    sketch.update(["a", "b"], ["x", ("y", "z")])
    sketch.save("saved")
    a, b = onepass("show", "saved", terminal=True).out.splitlines()[2:]
    assert (a.split()[:4], b.split()[:5]) == (
        ["a", "x", "(1)", "1"],
        ["b", "(y,", "z)", "(1)", "1"],
    )
