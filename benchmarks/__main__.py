"""Run onepass beside its peers: `python -m benchmarks [TOPIC...] [-k WORDS]`.

It needs the `bench` extra and a quiet machine. The exit status is 1 if a target is missed.
"""

import argparse
import importlib
import os
import pkgutil
import platform
import re
import sys
from pathlib import Path

from benchmarks.harness import Job, Result, Score, measure
from onepass import _native
from onepass.core import checks

NOT_TOPICS = {"__main__", "calibration", "calls", "harness", "peers", "workloads"}


def main() -> int:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    topics = sorted({module.name for module in modules} - NOT_TOPICS)
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics))
    parser.add_argument(
        "-k", action="append", metavar="WORDS", help="only jobs with this in their name; repeatable"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - set(topics):
        parser.error(f"no topic {min(unknown)}; choose from {', '.join(topics)}")

    os.environ["POLARS_MAX_THREADS"] = "1"  # jobs in this process compare one thread with one
    print(machine())
    missed = [
        job.name
        for topic in arguments.topics or topics
        for job in importlib.import_module(f"benchmarks.{topic}").jobs()
        if any(words in job.name for words in arguments.k or [""]) and not run(job)
    ]
    print("Missed:", "; ".join(missed) or "nothing")
    return bool(missed)


def machine() -> str:
    """The processor, and the variant of the kernels that runs on it."""
    about = Path("/proc/cpuinfo")
    text = about.read_text() if about.exists() else ""
    fields = dict(re.findall(r"(?m)^(model name|cpu family|model)\s*: (.*)", text))
    name = fields.get("model name") or platform.processor() or platform.machine()
    if "model" in fields:  # a virtual machine may hide the name
        name += f" (family {fields.get('cpu family')}, model {fields['model']})"
    return f"{name}, {checks.thread_count(None)} cores, {_native.CPU} kernels"


def run(job: Job | Score) -> bool:
    return report_score(job) if isinstance(job, Score) else report(job, measure(job))


def report_score(score: Score) -> bool:
    """Measure and print one score, and say whether it met its target."""
    results = {name: contender() for name, contender in score.contenders.items()}
    (ours, _), *_ = results.values()
    met = ours <= score.most
    print(f"{score.name}: {ours:.2f} (limit {score.most:g}){'' if met else '  MISSED'}")
    for name, (value, uncertainty) in results.items():
        print(f"    {name:<34}{value:>12.2f} ± {uncertainty:.2f}", flush=True)
    return met


def report(job: Job, results: dict[str, Result]) -> bool:
    """Print one job, and say whether it met its targets."""
    ours, *_ = results.values()
    peers = [r for name, r in results.items() if r is not ours and name not in job.references]
    verdicts, met = [], True
    if peers:
        ratio = min(peer.seconds for peer in peers) / ours.seconds
        verdicts.append(f"{ratio:.2f}x" + (f" (target {job.target:.3g}x)" if job.target else ""))
        met = ratio >= (job.target or 0)
    if job.most_memory and ours.memory:
        verdicts.append(f"{ours.memory:.0f} MB (limit {job.most_memory:g})")
        met &= ours.memory < job.most_memory
    print(f"{job.name}: {', '.join(verdicts)}{'' if met else '  MISSED'}")
    for name, result in results.items():
        time = (
            f"{result.seconds / job.items * 1e9:.2f} ns" if job.items else f"{result.seconds:.3f} s"
        )
        line = f"    {name:<34}{time:>12}{result.seconds / ours.seconds:>9.2f}x"
        if result.memory:
            line += f"{result.memory:>8.0f} MB"
        if job.error and name not in job.references:
            line += f"    error {job.error(result.answer):.2%}"
        print(line, flush=True)
    return met


if __name__ == "__main__":
    sys.exit(main())
