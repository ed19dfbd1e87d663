from functools import partial

import pytest

from tests.io.reading import every_way


@pytest.fixture
def ways(tmp_path):
    """`every_way`, for a file whose name says nothing."""
    return partial(every_way, tmp_path / "input")
