"""Each sketch's main answer: what it says when it is asked nothing more, as named columns.

A notebook shows these columns and `to_arrow` returns them, so their names are public.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from onepass.core.estimate import Estimate, readable
from onepass.core.estimates import Estimates
from onepass.core.text import key_text
from onepass.frequency.hit import Hit

Columns = dict[str, Any]  # lists or arrays, all of one length
KEY_COLUMNS = ("group", "key")  # the others hold figures
SHARES = (0.0, 0.01, 0.25, 0.5, 0.75, 0.9, 0.99, 1.0)
_MOST_NODES = 2**20  # to label for a mere look: a graph of a few bytes can have a billion


class Answer(NamedTuple):
    """With no `columns`, the sketch has no main answer, and `title` says what to ask it."""

    title: str
    columns: Columns
    facts: Mapping[str, Any] = {}  # about the stream as a whole
    caveat: str = ""


def main_answer(sketch: Any, most_groups: int | None = None) -> Answer:
    """The answer of a sketch at one moment. It raises what the sketch's own query raises.

    With `most_groups` it is for a look, and does not work out what would be too large to show.
    """
    if sketch._pan_private:
        return Answer("it is private, and answers only through release()", {})
    with sketch._lock:
        if sketch._kind == "Windowed":
            return _window(sketch, most_groups)
        if sketch._kind == "Grouped":
            return _groups(sketch, most_groups)
        if most_groups and sketch._kind == "GraphSketch" and sketch.num_nodes > _MOST_NODES:
            return _ask_for("components() and connected(a, b)")(sketch)
        return ANSWERS.get(sketch._kind, _ask_for("its own queries"))(sketch)


def hit_columns(hits: Sequence[Hit]) -> Columns:
    return {name: [getattr(hit, name) for hit in hits] for name in Hit._fields}


def estimate_columns(found: Sequence[Estimate]) -> Columns:
    names = ("value", "lower", "upper")
    if isinstance(found, Estimates):
        columns = {name: getattr(found, name) for name in names}
        return columns | {"confidence": np.where(found.exact, 1.0, found.confidence)}
    columns = {name: [getattr(x, name) for x in found] for name in names}
    return columns | {"confidence": [float(x.confidence) for x in found]}


def count_columns(counts: Mapping[Any, float]) -> Columns:
    return {"key": list(counts), "count": list(counts.values())}


def height(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))


def _window(sketch: Any, most_groups: int | None) -> Answer:
    answer = main_answer(sketch.current(), most_groups)
    moments = (np.datetime64(round(1e6 * end), "us") for end in sketch.span() or ())
    span = " to ".join(str(moment).removesuffix(".000000").replace("T", " ") for moment in moments)
    facts = {"window": f"{span} UTC", "late": sketch.late} if span else {}
    return answer._replace(facts={**answer.facts, **facts})


def _groups(sketch: Any, most: int | None) -> Answer:
    groups = list(islice(sketch, most))
    first = main_answer(sketch[groups[0]] if groups else sketch._template)
    if not first.columns:
        return Answer(f"look up a group; {first.title}", {}, {"groups": len(sketch)})
    if sketch._template._kind == "Distinct" and most is None:  # with no Python call for a group
        return Answer(first.title, {"group": groups} | estimate_columns(sketch.distinct_counts()))
    columns: Columns = {name: [] for name in ("group", *first.columns)}
    caveat = ""
    for group in groups:
        answer = main_answer(sketch[group])
        columns["group"] += [group] * height(answer.columns)
        for name, column in answer.columns.items():
            columns[name].extend(column)
        if answer.caveat and not caveat:
            caveat = f"in group {key_text(group):.60}, {answer.caveat}"
    shown = len(sketch) if len(groups) == len(sketch) else f"{len(groups)} of {len(sketch):,}"
    return Answer(first.title, columns, {"groups": shown}, caveat)


def _estimate(title: str, method: str = "estimate") -> Callable[[Any], Answer]:
    return lambda sketch: Answer(title, estimate_columns([getattr(sketch, method)()]))


def _ask_for(queries: str, *facts: str) -> Callable[[Any], Answer]:
    return lambda sketch: Answer(f"it answers through {queries}", {}, _facts(sketch, *facts))


def _facts(sketch: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(sketch, name) for name in names}


def _top(sketch: Any) -> Answer:
    hits = sketch.top()
    rival = sketch._rival(hits, sketch._k)
    caveat = f"a key that is not listed may have up to {readable(rival)}" if rival else ""
    return Answer("most frequent keys", hit_columns(hits), _facts(sketch, "total"), caveat)


def _heavy_hitters(sketch: Any) -> Answer:
    hits = sketch.heavy_hitters()
    levels = {"confidence": [sketch._parameters()["confidence"]] * len(hits)}
    return Answer("heavy hitters", hit_columns(hits) | levels, _facts(sketch, "total"))


def _majority(sketch: Any) -> Answer:
    key, x = sketch.candidate(), sketch.estimate()
    hits = [] if key is None else [Hit(key, x.value, x.lower, x.upper)]
    title = "the only key that can be the majority"
    return Answer(title, hit_columns(hits), _facts(sketch, "total"))


def _quantiles(sketch: Any) -> Answer:
    shares = SHARES if sketch.count else ()
    found = estimate_columns(sketch.quantiles(shares) if shares else [])
    return Answer("quantiles", {"q": list(shares)} | found, _facts(sketch, "count"))


def _summary(sketch: Any) -> Answer:
    facts = _facts(sketch, "count", "sum", "mean", "variance", "min", "max")
    return Answer("summary", {name: [value] for name, value in facts.items()})


def _sample(*facts: str) -> Callable[[Any], Answer]:
    return lambda sketch: Answer("sample", {"key": sketch.sample()}, _facts(sketch, *facts))


def _drawn(sketch: Any) -> Answer:
    pair = sketch.sample()
    return Answer("a random key", count_columns(dict([pair] if pair else [])))


def _components(sketch: Any) -> Answer:
    labels = sketch.components()
    columns = {"node": np.arange(len(labels)), "component": labels}
    return Answer("components", columns, {"components": int(labels.max()) + 1})


def _counters(sketch: Any) -> Answer:
    columns = {"index": np.arange(sketch.size)} | estimate_columns(sketch.estimate_many())
    return Answer("counts", columns)


def _threshold(sketch: Any) -> Answer:
    caveat = "between the threshold and twice it, either answer may come"
    return Answer("distinct keys", {"exceeded": [sketch.exceeded()]}, caveat=caveat)


def _frugal(sketch: Any) -> Answer:
    columns = {"q": [sketch._q], "value": [sketch.value]}
    return Answer("quantile", columns, caveat="this value has no error bar")


def _coefficients(sketch: Any) -> Answer:
    found = sketch.solve() if sketch.count else []
    facts = _facts(sketch, "count") | ({"residual": sketch.residual()} if sketch.count else {})
    return Answer("fit", {"feature": np.arange(len(found)), "coefficient": found}, facts)


ANSWERS: dict[str, Callable[[Any], Answer]] = {
    **dict.fromkeys(
        ("Distinct", "DistinctLadder", "DynamicDistinct", "HyperLogLog", "Theta"),
        _estimate("distinct keys"),
    ),
    "DistinctThreshold": _threshold,
    "BloomFilter": _ask_for("contains_many(keys)", "false_positive_rate"),
    "Morris": _estimate("count"),
    "MorrisArray": _counters,
    "TopK": _top,
    "Majority": _majority,
    "CountMin": _ask_for("estimate_many(keys)", "total"),
    "CountSketch": _ask_for("estimate_many(keys)", "total"),
    "CountMinHeavyHitters": _heavy_hitters,
    "GroupTesting": _heavy_hitters,
    "DyadicCountMin": _ask_for("heavy_hitters(phi), count_range(lo, hi) and quantile(q)", "total"),
    "AMS": _estimate("sum of squared counts", "f2"),
    "L1Sketch": _estimate("sum of absolute counts", "l1"),
    "Quantiles": _quantiles,
    "KLL": _quantiles,
    "FrugalQuantile": _frugal,
    "Summary": _summary,
    "Reservoir": _sample("count"),
    "DistinctSample": _sample(),
    "MissingNumbers": lambda sketch: Answer("missing numbers", {"missing": sketch.missing()}),
    "SparseRecovery": lambda sketch: Answer("keys that are left", count_columns(sketch.recover())),
    "L0Sampler": _drawn,
    "GraphSketch": _components,
    "LeastSquares": _coefficients,
    "FrequentDirections": _ask_for("components(k) and matrix()", "count", "certificate"),
}
