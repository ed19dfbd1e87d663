import pickle
from dataclasses import field, replace

import pytest

from onepass.core.records import record


@record
class Point:
    x: int
    y: int = 2
    tags: tuple = field(default_factory=tuple)

    def __post_init__(self):
        self.sum = self.x + self.y


def test_a_record_behaves_as_a_dataclass():
    point = Point(1)
    assert (point.x, point.y, point.tags, point.sum) == (1, 2, (), 3)
    assert {point, Point(y=2, x=1), pickle.loads(pickle.dumps(point))} == {point}
    assert replace(point, y=5).sum == 6
    assert point != Point(1, 3)


@pytest.mark.parametrize(
    ("leading", "named"), [((), {}), ((1, 2, (), 4), {}), ((1,), {"x": 1}), ((1,), {"z": 1})]
)
def test_wrong_arguments_are_refused(leading, named):
    with pytest.raises(TypeError, match="Point"):
        Point(*leading, **named)
