"""What each kind of sketch is asked. `QUESTIONS` is the table; a kind not in it is described."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import click

from onepass.cli.answers import Answer, Counts, Distribution, Facts, Number, Sample, WholeNumber
from onepass.cli.text import key_json
from onepass.core.errors import RecoveryError
from onepass.core.estimate import readable
from onepass.frequency.hit import Hit

_QUANTILES = (0.25, 0.5, 0.75, 0.9, 0.99)


class Query(NamedTuple):
    """The options of a question. Those that were not given are `None` or empty."""

    k: int | None = None
    phi: float | None = None
    keys: Sequence[Any] = ()
    q: Sequence[float] = ()
    connected: Sequence[str] = ()
    forest: bool = False
    now: float | None = None  # where a window ends; by default at its latest event
    metadata: Mapping[str, Any] = {}  # of the outermost sketch


class Question(NamedTuple):
    answer: Callable[[Any, Query], Answer]
    takes: tuple[str, ...] = ()  # the options of `Query` that mean something to it


_FLAGS = {"k": "-k", "phi": "--phi", "keys": "--key", "q": "-q"}
_FLAGS |= {"connected": "--connected", "forest": "--forest"}


def ask(sketch: Any, query: Query, answer: Callable[[Any, Query], Answer] | None = None) -> Answer:
    """The answer of any sketch, group by group. `answer` stands in for the table's."""
    query = query._replace(metadata=query.metadata or sketch.metadata)
    if sketch._kind == "Windowed":
        return ask(sketch.current(at=query.now), query, answer)
    kind = (
        "Profile"
        if sketch._kind == "GroupedProfile"
        else getattr(sketch, "_template", sketch)._kind
    )
    answer = answer or _question(kind, query)
    if kind == sketch._kind:
        return answer(sketch, query)
    if answer is describe:
        return describe(sketch, query)
    from onepass.cli import groups

    if kind == "Distinct":
        return groups.GroupedNumbers(list(sketch), sketch.distinct_counts(), query.metadata)
    answers = ((group, answer(one, query)) for group, one in sketch.items())
    return groups.grouped(answers, query.metadata)


def _question(kind: str, query: Query) -> Callable[[Any, Query], Answer]:
    question = QUESTIONS.get(kind, Question(describe))
    for name, flag in _FLAGS.items():
        if getattr(query, name) and name not in question.takes:
            takes = ", ".join(_FLAGS[name] for name in question.takes) or "no options"
            raise click.UsageError(f"a {kind} cannot answer {flag}; it takes {takes}")
    return question.answer


def describe(sketch: Any, query: Query, *remarks: str) -> Answer:
    """What a sketch is, for one that has no answer without more to go on."""
    facts = {"kind": sketch._kind, "parameters": sketch._parameters(), "bytes": sketch.nbytes}
    return Facts(facts | {"metadata": sketch.metadata}, remarks)


def _estimate(heading: str, method: str = "estimate") -> Question:
    return Question(lambda sketch, query: Number(getattr(sketch, method)(), heading))


def _whole(heading: str) -> Question:
    return Question(lambda sketch, query: WholeNumber(sketch.estimate(), heading))


def _counts(sketch: Any, query: Query) -> Answer:
    if not query.keys:
        return describe(sketch, query, "to ask it how often a key came, pass --key")
    from onepass.cli.keys import readings

    found = [
        max(map(sketch.estimate, readings(key)), key=lambda x: abs(x.value)) for key in query.keys
    ]
    hits = [Hit(key, x.value, x.lower, x.upper) for key, x in zip(query.keys, found, strict=True)]
    return Counts(hits, getattr(sketch, "total", None), min(x.confidence for x in found))


def _top(sketch: Any, query: Query) -> Answer:
    if query.keys:
        return _counts(sketch, query)
    if query.phi:
        return Counts(sketch.heavy_hitters(query.phi)[: query.k], sketch.total)
    hits = sketch.top(query.k)
    return Counts(hits, sketch.total, doubt=_doubt(sketch, hits, query.k or sketch._k))


def _doubt(sketch: Any, hits: Sequence[Hit], k: int) -> str:
    """Why a key that is not among a `TopK`'s hits could belong there, if one could."""
    if not (rival := sketch._rival(hits, k)):
        return ""
    floor = sketch._counters.floor
    if not hits or hits[0].count <= floor:
        seen, missed = sketch._counters.counts()
        most = (seen + missed).max(initial=floor).item()
        return f"no key stands out: none has more than {readable(most)} of {readable(sketch.total)}"
    return f"a key that is not listed may have up to {readable(rival)}; a larger --capacity tells"


def _heavy_hitters(sketch: Any, query: Query) -> Answer:
    hits = sketch.heavy_hitters(*[query.phi] if query.phi else [])
    return Counts(hits[: query.k], sketch.total, sketch._parameters()["confidence"])


def _ranges(sketch: Any, query: Query) -> Answer:
    if query.phi:
        return _heavy_hitters(sketch, query)
    return describe(sketch, query, "to ask it for its heavy keys, pass --phi")


def _quantiles(sketch: Any, query: Query) -> Answer:
    return Distribution(sketch, query.q or _QUANTILES)


def _sample(sketch: Any, query: Query) -> Answer:
    items, header = sketch.sample(), query.metadata.get("header")
    whole = len(items) == getattr(sketch, "count", None)
    return Sample(items, whole, bool(query.metadata.get("records")), header)


def _summary(sketch: Any, query: Query) -> Answer:
    names = ("count", "sum", "mean", "variance", "min", "max") if sketch.count else ("count",)
    return Facts({name: getattr(sketch, name) for name in names})


def _profile(sketch: Any, query: Query) -> Answer:
    from onepass.cli.profiles import Columns

    return Columns(sketch, query.k, query.q)


def _recovered(sketch: Any, query: Query) -> Answer:
    from onepass.cli.changes import Change, Changes

    try:
        counts = sketch.recover()
    except RecoveryError:
        held = f"it holds about {sketch.estimate().value:,} keys, too many to list"
        return describe(sketch, query, f"{held}; `onepass diff` compares it with another")
    key_bytes = sketch._parameters()["key_bytes"]
    return Changes.by_key(Change(key, n, n, n).shown(key_bytes) for key, n in counts.items())


def _missing(sketch: Any, query: Query) -> Answer:
    try:
        return Facts({"missing": sketch.missing()})
    except RecoveryError as error:  # as of one part, before it is merged with the others
        return describe(sketch, query, str(error))


def _drawn(sketch: Any, query: Query) -> Answer:
    drawn = [] if (pair := sketch.sample()) is None else [pair]
    return Counts([Hit(key, count, count, count) for key, count in drawn], None)


def _connectivity(sketch: Any, query: Query) -> Answer:
    from onepass.cli.connectivity import Connectivity

    return Connectivity(sketch, query.connected, query.forest)


def _majority(sketch: Any, query: Query) -> Answer:
    key, count = sketch.candidate(), sketch.estimate()
    if key is None:
        return Counts([], sketch.total)
    doubt = "" if 2 * count.lower > sketch.total else "if any key is the majority, it is this one"
    return Counts([Hit(key, count.value, count.lower, count.upper)], sketch.total, doubt=doubt)


def _threshold(sketch: Any, query: Query) -> Answer:
    facts = {"threshold": sketch._threshold, "exceeded": sketch.exceeded()}
    return Facts(facts, ["between the threshold and twice it, either answer may come"], exact=False)


def _frugal(sketch: Any, query: Query) -> Answer:
    facts = {"q": sketch._q, "value": sketch.value}
    return Facts(facts, ["this value has no error bar"], exact=False)


def _members(sketch: Any, query: Query) -> Answer:
    if not query.keys:
        return describe(sketch, query, "to ask it whether a key came, pass --key")
    from onepass.cli.keys import readings

    facts: dict[str, Any] = {"present": [], "absent": []}
    for key in query.keys:
        found = any(reading in sketch for reading in readings(key))
        facts["present" if found else "absent"].append(key_json(key))
    remark = f"it finds {sketch.false_positive_rate:.2g} of the keys that never came"
    return Facts(facts, [remark], exact=False)


def _indexed_counts(sketch: Any, query: Query) -> Answer:
    try:
        return _counts(sketch, query._replace(keys=[int(key) for key in query.keys]))
    except (TypeError, ValueError):
        raise click.UsageError(f"--key must be an index from 0 to {sketch.size - 1:,}") from None


QUESTIONS = {
    "Distinct": _estimate("distinct"),
    "DistinctLadder": _estimate("distinct"),
    "DynamicDistinct": _estimate("distinct"),
    "HyperLogLog": _whole("distinct"),
    "Theta": _whole("distinct"),
    "Morris": _whole("count"),
    "MorrisArray": Question(_indexed_counts, ("keys",)),
    "Majority": Question(_majority),
    "MissingNumbers": Question(_missing),
    "FrugalQuantile": Question(_frugal),
    "DistinctThreshold": Question(_threshold),
    "BloomFilter": Question(_members, ("keys",)),
    "AMS": _estimate("f2", "f2"),
    "L1Sketch": _estimate("l1", "l1"),
    "TopK": Question(_top, ("k", "phi", "keys")),
    "CountMin": Question(_counts, ("keys",)),
    "CountSketch": Question(_counts, ("keys",)),
    "CountMinHeavyHitters": Question(_heavy_hitters, ("k",)),
    "GroupTesting": Question(_heavy_hitters, ("k",)),
    "DyadicCountMin": Question(_ranges, ("k", "phi")),
    "Quantiles": Question(_quantiles, ("q",)),
    "KLL": Question(_quantiles, ("q",)),
    "Reservoir": Question(_sample),
    "DistinctSample": Question(_sample),
    "Summary": Question(_summary),
    "SparseRecovery": Question(_recovered),
    "L0Sampler": Question(_drawn),
    "GraphSketch": Question(_connectivity, ("connected", "forest")),
    "Profile": Question(_profile, ("k", "q")),
}
