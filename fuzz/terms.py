"""Fuzz the parser of terms and conditions, and run whatever it accepts on an awkward table."""

import contextlib
import datetime as dt
import sys

PIECES = [
    *("a", "n", "t", "tags[]", "items[].id", "line", "$1", "$-1", "'a'", '"n"', "a = 1", "n > 2.5"),
    *("lower(", "length(", "extract(", "replace(", "split(", "bucket(", "lower(a)", "split(a)"),
    *("(", ")", ",", " ", "'", '"', "[]", ".", "=", "!=", "<", ">=", "~", "!~", "\\", "\\1", "|"),
    *(" and ", " or ", "not ", " in (", " is null", " is not null", "true", "null", "é", "\udcff"),
    *(
        "1",
        "007",
        "-0.5",
        "1e30",
        "9007199254740993",
        "1h",
        "9ms",
        "1mo",
        "2026-03-02",
        "'(a)|b*'",
        "[^",
    ),
]

TABLE = {
    "a": ["Ab c", None, "", "7", b"\xff", "[1, 2]", "2026-03-02T10:00:00+01:00", "1,5"],
    "n": [1, -(2**63), 2**64 - 1, 2.5, None, float("inf"), True, 10**30],
    "t": [dt.datetime(2026, 3, 29, 1, 30), dt.date.max, dt.datetime.min, None, 0, 1e18, "x", 5],
    "tags": [["a", None], [], None, [["b"]], [1, 2.5], "a", ["a b"], ("x",)],
    "items": [[{"id": 1}], [{}], [None], [], None, [{"id": "x"}, 3], [{"id": [1]}], []],
}


def try_text(text):
    """Use a text as a condition and as a term, and return how many of the two were understood."""
    import onepass as op

    understood = 0
    for asked in ({"column": "a", "where": text}, {"column": text}):
        with contextlib.suppress(op.OnepassError):
            found = op.scan(TABLE, op.TopK(), zone="Europe/Oslo", threads=1, **asked)
            found.top()
            understood += 1
    return understood


def fuzz_one(data):
    """A byte from 128 up stands for a whole piece of the language."""
    try_text("".join(chr(byte) if byte < 128 else PIECES[byte % len(PIECES)] for byte in data))


if __name__ == "__main__":
    import warnings

    import atheris

    with atheris.instrument_imports(
        include=["onepass.terms", "onepass.io.lists", "onepass.io.times"]
    ):
        import onepass.terms.buckets
        import onepass.terms.parser  # noqa: F401
    warnings.simplefilter("error")
    atheris.Setup(sys.argv, fuzz_one)
    atheris.Fuzz()
