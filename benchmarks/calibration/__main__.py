"""Hold every sketch's error bars against exact answers: `python -m benchmarks.calibration`.

It needs the `bench` extra, and ONEPASS_DATA for the real keys. The exit status is 1 if a stated
confidence is missed, or if `Distinct` takes too many bytes for its accuracy.
"""

import argparse
import functools
import math
import sys
from pathlib import Path

import numpy as np

from benchmarks import storage
from benchmarks.calibration import overlaps, report, streams
from benchmarks.calibration.catalogue import STUDIES, UNSTUDIED
from benchmarks.calibration.verdict import FALSE_ALARM, faults

# Each distinct counter is also weighed with its size halved this many times, over this many runs.
SMALLER = {2: 500, 4: 1000, 6: 1000}


def main(argv=None):
    parts = [*dict.fromkeys(study.kind.__name__ for study in STUDIES), "overlap", "storage"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=", ".join(parts))
    add("--effort", type=float, default=1, help="multiply the number of seeds by this")
    add("--by-count", action="store_true", help="give each length of stream a row of its own")
    add("--keep", type=Path, metavar="FOLDER", help="save results here, and reuse any that are")
    add("--plots", type=Path, metavar="FOLDER", help="draw the plots into this folder")
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part {min(unknown)}; choose from {', '.join(parts)}")
    if not 0 < arguments.effort < math.inf:
        parser.error(f"the effort is {arguments.effort}; it must be above 0")
    if arguments.plots and arguments.parts:
        parser.error("the plots need every part")
    if "real" not in streams.shapes():
        print("ONEPASS_DATA is not set, so real keys are left out", file=sys.stderr)

    chosen = arguments.parts or parts
    obtain = functools.partial(_obtain, arguments.keep, arguments.effort)
    measured = {s.name: obtain(s.name, s.measure) for s in STUDIES if s.kind.__name__ in chosen}
    costs = {
        name: obtain(name, functools.partial(_weigh, *how))
        for name, how in (storage.CONTENDERS | storage.UNMERGED).items()
        if "storage" in chosen
    }
    print(report.everything(measured, costs, UNSTUDIED, by_count=arguments.by_count))
    pairs = {s.name: obtain(s.name, s.measure) for s in overlaps.STUDIES if "overlap" in chosen}
    if pairs:
        print(f"\n{overlaps.tables(pairs)}")
    if arguments.plots:
        from benchmarks.calibration import plots

        plots.draw(measured, {name: costs[name] for name in storage.CONTENDERS}, arguments.plots)

    missed = [
        f"{name}: {fault}"
        for name, trials in (measured | pairs).items()
        for fault in faults(trials, FALSE_ALARM / len(measured | pairs))
    ]
    if costs:
        name, (ours, *_) = next(iter(costs.items()))
        if ours.product > storage.TARGET:
            missed.append(f"{name}: {ours.product:.2f} for its bytes, above {storage.TARGET}")
    print("\nMissed:", "".join(f"\n  {line}" for line in missed) or "nothing")
    return int(bool(missed))


def _weigh(count, usual, runs, effort):
    """The cost at the usual size, and then at smaller ones."""
    plan = {usual: runs} | {usual - halvings: n for halvings, n in SMALLER.items()}
    costs = [storage.cost(count, size, max(round(effort * n), 2)) for size, n in plan.items()]
    return np.rec.fromrecords(costs, names=storage.Cost._fields)


def _obtain(folder, effort, name, measure):
    path = folder and folder / f"{name} {effort:g}.npy"
    if path and path.exists():
        return np.load(path).view(np.recarray)
    print(name, file=sys.stderr, flush=True)
    records = measure(effort)
    if path:
        folder.mkdir(parents=True, exist_ok=True)
        np.save(path, records)
    return records


if __name__ == "__main__":
    sys.exit(main())
