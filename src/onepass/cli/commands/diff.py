"""`onepass diff`."""

import contextlib
from collections.abc import Sequence
from typing import Any

import click

from onepass.analyses.diff import (
    Side,
    all_changes,
    by_group,
    by_size,
    largest_changes,
    mismatched_types,
)
from onepass.cli.options import COUNT, FRACTION, Command, Shared, shared_options, usage
from onepass.cli.printing.output import on_terminal, print_report
from onepass.cli.printing.report import Report
from onepass.cli.printing.text import say
from onepass.cli.saving import check_writable
from onepass.cli.watching import Watcher
from onepass.core.answers import Answer, Changes, Facts
from onepass.core.errors import IncompatibleError, InputError
from onepass.frequency.group_testing import GroupTesting
from onepass.recovery.abridging import LEAST_KEY_BYTES
from onepass.recovery.cells import MOST_KEY_BYTES
from onepass.recovery.sparse_recovery import SparseRecovery

_CAPACITY, _PHI, _K = 10_000, 0.01, 10
# With this much capacity, "about how many differ" is within a tenth. It costs nothing if not saved.
_ROOMY = 2048
# Bytes kept of each key when it cannot be looked up again. --heavy spends a counter on each bit.
_SAVED_BYTES, _PIPED_BYTES, _HEAVY_BYTES = 128, 512, 64


@click.command(
    "diff",
    cls=Command,
    epilog="""
        onepass diff monday.csv tuesday.csv.gz
        onepass diff orders.csv orders.parquet -c id
        onepass diff here.csv --save here.sketch; onepass diff here.sketch there.csv
        onepass diff monday.log tuesday.log -f 7 --heavy
    """,
)
@click.option(
    "--capacity",
    type=COUNT,
    metavar="N",
    help=f"The most keys that may differ (default: {_CAPACITY:,}).",
)
@click.option("--heavy", is_flag=True, help="List the largest changes, however many keys differ.")
@click.option("-k", type=COUNT, metavar="N", help=f"How many --heavy lists (default: {_K}).")
@click.option(
    "--phi",
    type=FRACTION,
    metavar="SHARE",
    help=f"The share of all change that --heavy is sure to find (default: {_PHI}).",
)
@click.option(
    "--key-bytes",
    type=click.IntRange(LEAST_KEY_BYTES, MOST_KEY_BYTES),
    metavar="N",
    help=f"The longest key that a saved sketch ({_SAVED_BYTES}) or a pipe ({_PIPED_BYTES}) shows "
    f"in full; {_HEAVY_BYTES} with --heavy.",
)
@shared_options(without=("max_groups", "preview", "live", "window"))
def command(shared: Shared, heavy: bool, k: int | None, **sizes: Any) -> None:
    """Which lines or keys differ between two files, in any order of rows.

    It prints each key's count in the second minus its count in the first. Memory depends on how
    many differ, not on the files' size. Either may be a pipe ("-"), or a sketch that was made
    elsewhere from one file with --save.
    """
    _check_usage(shared, heavy, k, sizes)
    with contextlib.ExitStack() as stack:
        readings = (shared.reading._replace(source=name) for name in shared.files or ("-",))
        sides = [Side(reading, shared.terms, stack, Watcher()) for reading in readings]
        saved = [side for side in sides if side.saved is not None]
        blank = _like(saved[0], sizes) if saved else _fresh(sides, shared, heavy, **sizes)
        sketches = [side.sketch(blank) for side in sides]
    result = sketches[0] if len(sides) == 1 else _difference(sides, *sketches)
    if shared.save is not None:
        result.save(shared.save)

    remarks = [note for side in sides for note in side.notes]
    answer: Answer
    if len(sides) == 1:
        answer = Facts({"saved": shared.save} if shared.json else {})
    elif isinstance(result, GroupTesting):
        answer = largest_changes(result, sides, k or _K)
    else:
        changes = all_changes(result, sides, None if saved else sizes["capacity"] or _CAPACITY)
        answer = Changes(by_size(changes, k or _K)) if heavy else Changes.by_key(changes)
        if not changes and on_terminal():
            remarks.append("nothing differs")
    if isinstance(answer, Changes):
        remarks += mismatched_types(sides, answer.changes)
    if isinstance(answer, Changes) and result.metadata.get("by"):
        if answer.caveat and not answer.changes:  # no group is there to carry it
            remarks.append(answer.caveat)
        answer = by_group(answer)
    print_report(Report(answer, result.metadata, remarks), json=shared.json)


def _check_usage(shared: Shared, heavy: bool, k: int | None, sizes: dict[str, Any]) -> None:
    if len(shared.files) > 2 or (len(shared.files) < 2 and shared.save is None):
        raise click.UsageError("give two files or sketches to compare, or one file and --save")
    if shared.files.count("-") > 1:
        raise click.UsageError("only one of the two can be standard input")
    if not heavy and (k or sizes["phi"]):
        raise click.UsageError("-k and --phi go with --heavy")
    if shared.save is not None:
        check_writable(shared.save, shared.files)


def _fresh(
    sides: Sequence[Side],
    shared: Shared,
    heavy: bool,
    capacity: int | None,
    phi: float | None,
    key_bytes: int | None,
) -> Any:
    """An empty sketch for two sides that are both data."""
    saving = shared.save is not None
    if not saving and all(side.rereadable for side in sides):
        key_bytes = LEAST_KEY_BYTES  # a fingerprint will do, since keys are looked up afterwards
    with usage():
        if heavy:
            return GroupTesting(phi or _PHI, key_bytes=key_bytes or _HEAVY_BYTES)
        return SparseRecovery(
            max(capacity or _CAPACITY, 1 if saving else _ROOMY),
            key_bytes=key_bytes or (_SAVED_BYTES if saving else _PIPED_BYTES),
        )


def _like(side: Side, sizes: dict[str, Any]) -> Any:
    """An empty sketch that fits a saved one."""
    for name, value in side.saved._parameters().items():
        if sizes.get(name) not in (None, value):
            raise InputError(
                f"{side.name} was made with --{name.replace('_', '-')} {value}; "
                f"for {sizes[name]}, make it again from its file"
            )
    return side.saved._blank()


def _difference(sides: Sequence[Side], before: Any, after: Any) -> Any:
    a, b = (side.name for side in sides)
    for what in ("columns", "weight", "by"):
        ours, theirs = before.metadata.get(what), after.metadata.get(what)
        if ours != theirs and "columns" in before.metadata.keys() & after.metadata.keys():
            say(f"{a} was read with the {what} {ours}, and {b} with {theirs}")
    try:
        return after - before
    except IncompatibleError as error:
        raise IncompatibleError(f"{b} does not fit with {a}: {error}") from None
