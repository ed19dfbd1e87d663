"""--preview: what was detected about the input, and the first rows as they will be read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from onepass.cli.printing.output import print_report
from onepass.cli.printing.report import Report, Style
from onepass.cli.printing.text import plain_number
from onepass.core.answers import Preview
from onepass.core.keys import Keys, key_values
from onepass.core.metadata import labelled
from onepass.core.quantities import as_time
from onepass.core.texts import present_mask
from onepass.engines.job import Job
from onepass.engines.passes import Reading
from onepass.engines.targets import Target
from onepass.io import LINE, Notes, open_source, sentences
from onepass.terms.base import One, Plain, Term
from onepass.terms.scope import Scope

_ROWS, _LEAST_PASSING = 10, 3


def preview(reading: Reading, job: Job, style: Style) -> None:
    """Print the form of the first file, what the terms give in its first rows, and which pass."""
    target = job.targets[0]
    terms = _shown_terms(job)
    job = replace(job, targets=[*job.targets, Target(None, tuple(terms))])
    notes, scope = Notes(), None
    with open_source(reading.source, job.wanted, reading.options) as source:
        job = replace(job, options=reading.options, layout=source.layout)
        for batch in source.batches():
            scope = job.scope(batch) if batch.rows else None
            if scope:
                break
            notes += batch.notes
    layout = source.layout
    own = job.names(layout)
    names = [*(term.name(own) for term in terms), *layout.selected[len(own) :]]
    facts = {
        "file": layout.name,
        "format": layout.format,
        "compression": layout.compression,
        "encoding": layout.encoding,
        "delimiter": {"\t": "tab", " ": "space"}.get(layout.delimiter or "", layout.delimiter),
        **dict(layout.details),
        "columns": layout.columns,
        "reading": names,
        "where": [condition.text for condition in target.where],
    }
    answer = Preview({name: value for name, value in facts.items() if value}, names=names)
    if scope:
        _add_rows(answer, scope, target, terms)
        notes += scope.notes
    print_report(Report(answer, {}, sentences(notes), style))


def _shown_terms(job: Job) -> list[Term]:
    """The terms of the targets, and then the columns that their conditions test."""
    target = job.targets[0]
    terms = [term for one in job.targets for term in one.terms if not isinstance(term, One)]
    terms = [term for term in terms if term.lists == target.lists[: len(term.lists)]]
    tested = [Plain(c) for one in target.where for c in one.needs if c.kind != "lists"]
    shown: dict[Any, Term] = {}
    for term in (*terms, *tested):
        shown.setdefault(str(term), term)
    return list(shown.values()) or ([] if job.wanted else [Plain(LINE)])


def _add_rows(answer: Preview, scope: Scope, target: Target, terms: Sequence[Term]) -> None:
    for _ in target.lists:
        scope = scope.multiplied(target.lists)[0]
    rows = np.arange(min(len(scope), _ROWS))
    if target.where:
        scope.strict = False  # a bad value in a row that does not pass is no error
        passing = target.passing(scope)
        rows = np.union1d(rows, np.flatnonzero(passing)[:_LEAST_PASSING])
        answer.passes = passing[rows].tolist()
        answer.facts["passing"] = f"{passing.sum():,} of the first {len(scope):,} rows"
    scope = scope.take(rows)
    answer.numbers = [] if scope.rows is None else (scope.rows + 1).tolist()
    columns = [*(term.column(scope) for term in terms), *(one.keys() for one in scope.others()[1])]
    shown = [labelled(target.settings, _values(column)) for column in columns]
    answer.first = list(zip(*shown, strict=True))


def _values(column: Any) -> list[Any]:
    if isinstance(column, Keys):
        return key_values(column)
    pairs = zip(column.values.tolist(), present_mask(column), strict=True)
    if column.measure:
        return [as_time(int(value), column.measure) if here else None for value, here in pairs]
    return [plain_number(value) if here else None for value, here in pairs]
