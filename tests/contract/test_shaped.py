"""A file from a platform that rounds a formula the other way opens, whole."""

import pytest

import onepass as op
from onepass.contract.shaped import Shaped
from tests.contract.case import every_case

shaped = every_case(where=lambda case: isinstance(case.make(0), Shaped))


def made_elsewhere(case, place, more, monkeypatch):
    """A full sketch, for which one formula came out larger."""
    size = Shaped._size

    def rounded(self, worked_out, least=1):
        return size(self, worked_out + more * (len(self._sizes) == place), least)

    with monkeypatch.context() as patch:
        patch.setattr(Shaped, "_size", rounded)
        return case.filled(case.full)


@shaped
def test_a_sketch_keeps_the_sizes_that_it_was_stored_with(case, monkeypatch):
    here = case.filled(case.full, seed=0)
    for place in range(case.name == "DyadicCountMin", len(here._sizes)):
        theirs = made_elsewhere(case, place, 1, monkeypatch)
        loaded = op.from_bytes(theirs.to_bytes())
        assert loaded._sizes[place] == here._sizes[place] + 1
        assert case.answer(loaded) == case.answer(theirs)
        assert loaded.to_bytes() == theirs.to_bytes()
        assert loaded._blank()._sizes == loaded._sizes
        with pytest.raises(op.IncompatibleError, match="two platforms"):
            here.merge(loaded)


@shaped
def test_a_size_that_no_rounding_explains_is_refused(case, monkeypatch):
    last = len(case.make(0)._sizes) - 1
    with pytest.raises(op.CorruptError, match="a size is"):
        op.from_bytes(made_elsewhere(case, last, 3, monkeypatch).to_bytes())
