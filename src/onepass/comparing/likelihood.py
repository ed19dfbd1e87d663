"""The likelihood of three *parts*: the keys only in one set, those only in another, and the shared.

As in Ertl, "New cardinality estimation methods for HyperLogLog sketches" (2017), the size of each
part is taken to be Poisson, which makes cells independent. A part of n keys misses a cell of chance
r with probability exp(-n r). Whether a cell is forgotten depends only on other cells, so it says
nothing more.
"""

import bisect
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from onepass.comparing.cells import FORGOTTEN, SEEN, UNSEEN, Cells

Floats = NDArray[np.float64]

# Sums of the parts, as the weight of each.
ONLY_A, ONLY_B, BOTH = np.eye(3)
A, B, EITHER = ONLY_A + BOTH, ONLY_B + BOTH, ONLY_A + ONLY_B + BOTH

_TRACE = 1e-6  # of a key, which every part is given so that no fit ends on a boundary
_CLOSE = 1e-4  # the square of a step, in standard errors, that is not worth taking
_MOST_STEPS = 200


def likeliest_shared(cells: Cells, a: int, b: int) -> int:
    """The likeliest number of keys in both sets, if those have `a` and `b`."""

    def is_enough(shared: int) -> bool:
        more = shared + 0.5
        _, slopes = _outcomes(cells.chances, np.array([a - more, b - more, more]))
        return bool(np.tensordot(cells.counts, slopes, 3) @ (BOTH - ONLY_A - ONLY_B) <= 0)

    return bisect.bisect(range(min(a, b, 2**62)), False, key=is_enough)


def plausible_parts(cells: Cells, start: Floats, z: float) -> Iterator[tuple[Floats, Floats]]:
    """Sizes of the parts, each with its covariance. Normal intervals around these span a true one.

    The first is the likeliest. But a part of which a few keys were noticed, or none, may well be
    larger than its own normal interval allows. So each of the others is the likeliest if a key or
    so more of one part had been noticed, much as in the interval of Agresti and Coull (1998).
    """
    likeliest = _fit(cells, np.maximum(start, 1), np.full(3, _TRACE))
    for extra in (np.zeros(3), *(max(z * z / 4, 1) * np.eye(3))):
        parts = _fit(cells, likeliest + extra, extra + _TRACE)
        information = _information(cells, *_outcomes(cells.chances, parts))
        # The sizes are not really Poisson, so that variance is taken out again.
        yield np.maximum(parts - extra, 0), _inverse(information) - np.diag(parts)


def _fit(cells: Cells, parts: Floats, extra: Floats) -> Floats:
    """Fisher's scoring, with `extra` keys of each part taken as noticed."""

    def height(parts: Floats) -> float:
        return float(
            (cells.counts * _outcomes(cells.chances, parts)[0]).sum() + extra @ np.log(parts)
        )

    reached = height(parts)
    for _ in range(_MOST_STEPS):
        logs, slopes = _outcomes(cells.chances, parts)
        slope = np.tensordot(cells.counts, slopes, 3) + extra / parts
        # The brake keeps a part that is falling from passing zero.
        brake = (extra / parts + np.maximum(-slope, 0)) / parts
        step = _inverse(_information(cells, logs, slopes) + np.diag(brake)) @ slope
        while step @ slope > _CLOSE:
            if (found := height(tried := np.maximum(parts + step, parts / 100))) > reached:
                parts, reached = tried, found
                break
            step /= 2
        else:
            break
    return parts


def _outcomes(chances: Floats, parts: Floats) -> tuple[Floats, Floats]:
    """For each class of cell and pair of states: the log of its probability, and its gradient."""
    logs, slopes = np.zeros((len(chances), 3, 3)), np.zeros((len(chances), 3, 3, 3))
    loads = np.outer([ONLY_A, ONLY_B, BOTH, A, B] @ parts, chances)
    hit, miss = -np.expm1(-loads), np.exp(-loads)
    for states, missing in (
        ((UNSEEN, UNSEEN), EITHER),
        ((SEEN, UNSEEN), B),
        ((FORGOTTEN, UNSEEN), B),
        ((UNSEEN, SEEN), A),
        ((UNSEEN, FORGOTTEN), A),
    ):
        logs[:, *states] = -chances * (missing @ parts)
        slopes[:, *states] = -missing
    for states, row, hitting in (
        ((SEEN, UNSEEN), 0, ONLY_A),
        ((UNSEEN, SEEN), 1, ONLY_B),
        ((SEEN, FORGOTTEN), 3, A),
        ((FORGOTTEN, SEEN), 4, B),
    ):
        logs[:, *states] += np.log(hit[row])
        slopes[:, *states] += np.outer(miss[row] / hit[row], hitting)
    # Both have seen a cell if a shared key hit it, or else a key of each alone.
    twice = hit[2] + miss[2] * hit[0] * hit[1]
    rises = np.array([miss[0] * hit[1], hit[0] * miss[1], miss[0] + hit[0] * miss[1]]) * miss[2]
    logs[:, SEEN, SEEN], slopes[:, SEEN, SEEN] = np.log(twice), (rises / twice).T
    return logs, slopes * chances[:, None, None, None]


def _information(cells: Cells, logs: Floats, slopes: Floats) -> Floats:
    """Fisher's information, of the cells that are not forgotten."""
    expected = np.exp(logs)
    known, forgotten = slice(FORGOTTEN), slice(FORGOTTEN, None)
    for view in ((known, known), (known, forgotten), (forgotten, known)):
        expected[:, *view] *= cells.counts[:, *view].sum((1, 2), keepdims=True)
    flat = slopes.reshape(-1, 3)
    return flat.T * expected.ravel() @ flat


def _inverse(information: Floats) -> Floats:
    """Parts may differ in size by many powers of ten, so the matrix is balanced first."""
    scales = np.sqrt(np.maximum(information.diagonal(), 1e-100))
    balance = np.outer(scales, scales)
    inverse: Floats = np.linalg.inv(information / balance + 1e-12 * np.eye(3)) / balance
    return inverse
