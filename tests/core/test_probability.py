import numpy as np
import pytest
from scipy.stats import poisson

from onepass.core.probability import count_bounds


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99, 0.9999, 0.999999])
def test_bounds_on_a_count_hold_when_a_poisson_number_of_keys_is_hidden(confidence):
    seen = 1000
    for hidden in np.geomspace(1e-4, 30, 200):
        count = seen + hidden
        lower, upper = count_bounds(count, hidden / count**2, confidence)
        below, through = poisson.cdf([lower - seen - 1, upper - seen], hidden)
        assert through - below >= confidence
