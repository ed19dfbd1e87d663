"""Stored sketches that were forged under a right checksum."""

import numpy as np
import pytest

import onepass as op
from fuzz.exercise import exercise
from onepass.core import checks
from onepass.core.payload import Writer
from onepass.distinct import exaloglog
from onepass.distinct.distinct import exact_limit
from tests.contract.case import every_case


def test_members_share_one_allowance_of_memory(monkeypatch):
    """Registers that are all but empty, as no stream leaves them, code to almost nothing."""
    registers, payload = exaloglog.empty(18), Writer()
    registers[0] = 1 << exaloglog.WINDOW
    payload.uint(1)
    exaloglog.write(registers, payload)
    window = op.Windowed(op.Distinct(precision=18), 60)
    window.update(range(60), times=range(60))
    monkeypatch.setattr(op.Distinct, "_write", lambda _, out: out.data.extend(payload.data))
    forged, limit = window.to_bytes(), checks.memory_limit.get()
    assert 1000 * len(forged) < 60 * registers.nbytes
    with pytest.raises(op.CorruptError, match="the limit is"):
        op.from_bytes(forged)
    assert checks.memory_limit.get() == limit


def test_the_emptiest_true_registers_pay_for_themselves(monkeypatch):
    monkeypatch.setattr("onepass.core.loading._ALLOWANCE", 0)
    keys = np.arange(exact_limit(12) + 1)
    window = op.Windowed(op.Distinct(precision=12), 60)
    for time in range(5):
        window.update(keys, times=time)
    assert not window.current().estimate().exact
    assert op.from_bytes(window.to_bytes()) == window


FIELDS = ("rows", "skipped", "columns", "by", "weight", "notes", "partial", "header", "dtype")


@every_case(where=lambda case: case.name in ("Grouped", "GroupedProfile", "KLL", "Profile"))
@pytest.mark.parametrize("value", [2**63, 1.5, "text", [[None], {}], {"a": 1}])
def test_metadata_of_the_wrong_type_breaks_no_query(case, value):
    sketch = case.filled(5)
    sketch.metadata = dict.fromkeys(FIELDS, value)
    assert exercise(sketch.to_bytes())


def test_a_scan_counts_its_rows_whatever_the_metadata_held():
    sketch = op.Distinct()
    sketch.metadata["rows"] = "many"
    assert op.scan(range(3), sketch).metadata["rows"] == 3
