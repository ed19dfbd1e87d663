"""Data that is given to a constructor gets one line, which points to `update`."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import onepass as op
from onepass.core.catalogue import MODULES
from onepass.core.loading import sketch_class

TAILS = [f"N{number}" for number in range(1000)]
DATA = [
    TAILS,
    pd.Series(TAILS),
    pd.DataFrame({"a": TAILS}),
    pl.Series(TAILS),
    pa.array(TAILS),
    np.linspace(0.1, 0.9, 1000),
    range(1000),
    iter(TAILS),
]


@pytest.mark.parametrize("kind", MODULES)
def test_data_in_place_of_settings(kind):
    for data in DATA:
        with pytest.raises(op.OnepassError, match=rf"\A{kind}\(\) takes .* update\(\)\Z") as caught:
            sketch_class(kind)(data)
        assert isinstance(caught.value, TypeError)
        assert len(str(caught.value)) < 160


def test_other_mistakes_keep_their_own_errors():
    with pytest.raises(op.InputError, match="window is"):
        op.Windowed(op.Grouped(op.Distinct()), -1)
    with pytest.raises(TypeError, match="error is 'small'"):
        op.Distinct("small")
