"""The calibration run itself: it leaves no sketch out, and it fails when a sketch is wrong."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import onepass as op
from benchmarks import storage
from benchmarks.calibration import __main__ as command
from benchmarks.calibration import report, verdict
from benchmarks.calibration.catalogue import STUDIES, UNSTUDIED
from benchmarks.calibration.study import Study, claim, interval
from onepass.core.catalogue import MODULES

BY_NAME = {study.name: study for study in STUDIES}


@pytest.fixture(autouse=True)
def made_up_keys_only(monkeypatch):
    monkeypatch.delenv("ONEPASS_DATA", raising=False)


def test_every_kind_is_studied_or_has_a_reason_not_to_be():
    assert sorted([*{study.kind.__name__ for study in STUDIES}, *UNSTUDIED]) == sorted(MODULES)
    assert len(BY_NAME) == len(STUDIES)


def test_the_manual_has_every_study_and_every_reason():
    page = (Path(__file__).parent.parent / "docs" / "accuracy.md").read_text()
    assert [name for name in [*BY_NAME, *UNSTUDIED] if f"`{name}`" not in page] == []


@pytest.mark.parametrize("name", BY_NAME)
def test_each_study_asks_whole_and_merged_sketches(name):
    study = BY_NAME[name]
    count = min(n for n in study.counts if n >= 100)
    trials = replace(study, counts=[count], seeds=1).measure()
    assert {*trials.merged} == {False, True}
    assert verdict.faults(trials, 1e-6) == []


def narrow(a):
    return replace(a, lower=(a.lower + a.value) / 2, upper=(a.upper + a.value) / 2)


@pytest.mark.parametrize(
    ("spoil", "status"),
    [
        (lambda a: a, 0),
        (narrow, 1),
        (lambda a: replace(a, lower=a.lower * 1.3, upper=a.upper * 1.3), 1),
        (lambda a: replace(a, confidence=1), 1),
    ],
    ids=["sound", "too narrow", "biased", "falsely certain"],
)
def test_the_command_fails_on_a_sketch_that_is_broken(spoil, status, monkeypatch, capsys):
    study = replace(BY_NAME["HyperLogLog(precision=4)"], counts=[300], seeds=40)
    monkeypatch.setattr(command, "STUDIES", [study])
    sound = op.HyperLogLog.estimate
    monkeypatch.setattr(op.HyperLogLog, "estimate", lambda sketch: spoil(sound(sketch)))
    assert command.main(["HyperLogLog"]) == status
    assert ("Missed: nothing" in capsys.readouterr().out) == (status == 0)


def test_a_broken_merge_is_found_and_named(monkeypatch):
    monkeypatch.setattr(op.CountMin, "_merge", lambda sketch, other: None)
    study = replace(BY_NAME["CountMin(error=0.02, confidence=0.9)"], counts=[1000], seeds=10)
    found = "\n".join(verdict.faults(study.measure(), verdict.FALSE_ALARM))
    assert "merged=True" in found
    assert "merged=False" not in found


@pytest.mark.parametrize("spoil", [lambda n: n // 10, lambda n: n], ids=["a tenth", "whole"])
def test_one_term_in_place_of_two_is_found(spoil, monkeypatch):
    sound = op.GroupTesting.sparse_approximation

    def one_term(sketch, k):
        return {key: spoil(count) for key, count in sound(sketch, 1).items()}

    monkeypatch.setattr(op.GroupTesting, "sparse_approximation", one_term)
    (study,) = (study for study in STUDIES if study.ask.__name__ == "sparse_approximation")
    assert replace(study, counts=[100], seeds=2).measure().missed.all()


def measured(ask, seeds):
    return Study(op.Summary, ask, counts=[1], seeds=seeds).measure()


def test_a_promised_error_is_held_against_the_value():
    trials = measured(lambda _: [interval("q", op.Estimate(12, 9, 15, 0.9), 10, bound=0.1)], 5)
    found = verdict.faults(trials, verdict.FALSE_ALARM)
    assert found
    assert all("past its error" in fault for fault in found)


@pytest.mark.parametrize(("rate", "fails"), [(0.95, False), (0.93, True)])
def test_a_slight_shortfall_shows_once_trials_are_pooled(rate, fails):
    trials = measured(lambda run: [claim("q", run.rng.random() < rate, 0.95)], 1000)
    assert bool(verdict.faults(trials, verdict.FALSE_ALARM)) == fails


def test_the_table_has_the_figures_of_a_known_error():
    """Unbiased normal errors of 5%, in intervals that are twice as wide as they need to be."""

    def ask(run):
        value = run.rng.normal(100, 5)
        yield interval("q", op.Estimate(value, value - 19.6, value + 19.6, 0.95), 100)

    row = report.intervals({"known": measured(ask, 1000)}).splitlines()[-1].split(" | ")
    assert row[2:4] == ["6,000", "95.0%"]
    assert [float(cell[:-1]) for cell in row[5:7]] == pytest.approx([0, 5], abs=0.26)
    assert all(1.8 <= float(end) <= 2.2 for end in row[-1].strip(" |").split("–"))


def test_the_cost_of_a_known_counter():
    rng = np.random.default_rng(0)

    def count(size, halves):
        return sum(map(len, halves)) * rng.normal(1, 0.02), 1000

    cost = storage.cost(count, 10, 2000)
    assert cost.uncertainty == pytest.approx(3.2 * (2 / 2000) ** 0.5, rel=0.2)
    assert cost.product == pytest.approx(8000 * 0.02**2, abs=4 * cost.uncertainty)
