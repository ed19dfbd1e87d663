"""`show` and `merge` take every kind of sketch."""

import datasketches
import pytest

import onepass as op
from tests.contract.case import every_case


@every_case()
@pytest.mark.parametrize("size", ["empty", "small"])
def test_every_kind_is_answered_or_described(onepass, case, size):
    sketch = case.filled(case.sizes[size])
    sketch.save("one.sketch")
    assert list(onepass("show", "one.sketch", "--json").json)[:3] == ["rows", "skipped", "exact"]
    assert onepass("show", "one.sketch").status == 0
    assert onepass("show", "one.sketch", terminal=True).status == 0
    assert ["kind", sketch._kind] in onepass("show", "one.sketch", "--describe").rows


def test_show_takes_the_options_of_the_question(onepass):
    onepass("top", "-k", 1, "--save", "top.sketch", stdin="a\nb\na\nc\n")
    assert onepass("show", "top.sketch").out == "2\ta\n"
    assert onepass("show", "top.sketch", "-k", 2).out == "2\ta\n1\tb\n"
    assert onepass("show", "top.sketch", "--phi", 0.5).out == "2\ta\n"
    assert onepass("show", "top.sketch", "--key", "c", "--key", "z").out == "1\tc\n0\tz\n"
    assert ["rows", "4"] in onepass("show", "top.sketch", "--describe").rows
    assert onepass("show", "-", stdin=op.load("top.sketch").to_bytes()).out == "2\ta\n"


def test_merge_can_keep_a_running_total(onepass):
    onepass("quantiles", "--save", "all.sketch", stdin="1\n2\n")
    onepass("quantiles", "--save", "new.sketch", stdin="3\n4\nNA\n")
    merged = onepass("merge", "all.sketch", "new.sketch", "-o", "all.sketch", "-q", 1)
    assert (merged.out, "skipped 1 of 5 rows" in merged.err) == ("1\t4\n", True)
    assert op.load("all.sketch").count == 4


def test_merge_warns_of_different_columns(onepass):
    for column in "ab":
        onepass("distinct", "-c", column, "--save", column, stdin="a,b\n1,2\n")
    merged = onepass("merge", "a", "b")
    assert (merged.out, "b was made from" in merged.err) == ("2\n", True)


def test_a_datasketches_image(onepass, tmp_path):
    theirs = datasketches.kll_doubles_sketch(200)
    for value in range(1, 10):
        theirs.update(value)
    (tmp_path / "image.bin").write_bytes(theirs.serialize())
    assert onepass("show", "image.bin", "-q", 0.5).out == "0.5\t5\n"


@pytest.mark.parametrize(
    ("sketch", "options", "expected"),
    [
        (op.BloomFilter(100), ["--key", 7, "--key", 8], "present\t7\nabsent\t8\n"),
        (op.DyadicCountMin(8), ["--phi", 0.5], "3\t7\n"),
        (op.CountMinHeavyHitters(0.5), [], "3\t7\n"),
        (op.CountSketch(), ["--key", 7], "3\t7\n"),
        (op.Majority(), [], "2\t7\n"),
        (op.Theta(), [], "2\n"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_sketches_from_the_library(onepass, sketch, options, expected):
    op.scan([7, 7, 7, 9], sketch).save("one.sketch")
    assert onepass("show", "one.sketch", *options).out == expected


@every_case(where=lambda case: case.name in ("Grouped", "GroupedProfile", "Reservoir", "TopK"))
@pytest.mark.parametrize("value", [7, 1.5, "text", [[None], {}], {"a": 1}])
def test_metadata_of_the_wrong_type_is_no_obstacle(onepass, case, value):
    sketch = case.filled(5)
    fields = ("rows", "skipped", "columns", "by", "notes", "header", "records")
    sketch.metadata = dict.fromkeys(fields, value)
    sketch.save("odd.sketch")
    assert onepass("merge", "odd.sketch", "odd.sketch", "--json").status == 0
    assert onepass("show", "odd.sketch", "--describe").status == 0
    assert onepass("show", "odd.sketch", terminal=True).status == 0
