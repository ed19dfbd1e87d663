"""The sparse sign embedding S, which shortens [A b] and nearly keeps the length of each Ax - b.

A table of shape (blocks, height, columns) holds S[A b], times the square root of `blocks`. Each
row of the data is added to one row of every block, with a random sign.
"""

import bisect
import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onepass import _native
from onepass.core import checks, matrices
from onepass.core.coins import Coins
from onepass.core.probability import binomial_tail

Floats = NDArray[np.float64]

# With one block (CountSketch), two rows that alone carry their columns can meet and lose a rank.
_MIN_BLOCKS = 8
# Dense rows go to the kernel this many values at a time, which bounds any copy made for it.
_PIECE = 2**18


def embed(table: Floats, coins: Coins, rows: Any, targets: Floats) -> None:
    """Add the rows of [A b] to the table, and move the coins past them."""
    if matrices.is_sparse(rows):
        _native.embed_sparse(table, coins.state, rows.indptr, rows.indices, rows.data, targets)
        coins.skip(len(targets) * len(table))
        return
    step = max(1, _PIECE // rows.shape[1])
    for start in range(0, len(rows), step):
        piece = np.ascontiguousarray(rows[start : start + step])
        _native.embed_dense(table, coins.state, piece, targets[start : start + step])
        coins.skip(len(piece) * len(table))


def embedded(table: Floats) -> Floats:
    """Return S[A b]."""
    return table.reshape(-1, table.shape[2]) / math.sqrt(len(table))


@functools.lru_cache(maxsize=64)
def table_shape(features: int, error: float, confidence: float) -> tuple[int, int, int]:
    """Size a table so that its solution's squared residual is within 1 + `error` of the least.

    The excess has a known law at two extremes of the data, and the table is made to meet both.
    """
    checks.fits_in_memory(f"n_features={features:,} at error={error}", 8 * features**2 / error)
    # Two rows that meet in a block cost 1 / blocks**2, and `error` should allow six meetings.
    blocks = max(_MIN_BLOCKS, math.ceil(math.sqrt(6 / error)))

    def is_enough(height: int) -> bool:
        spread = _spread_failure(features, error, blocks * height)
        return max(spread, _spiky_failure(features, error, blocks, height)) <= 1 - confidence

    most = 2
    while not is_enough(most):
        most *= 2
        checks.fits_in_memory(f"confidence={confidence}", 4 * blocks * most * features)
    return blocks, bisect.bisect_left(range(most), True, lo=most // 2, key=is_enough), features + 1


def _spread_failure(features: int, error: float, rows: int) -> float:
    """The chance that the excess is over `error`, if no row of the data matters much alone.

    As for a Gaussian S, it is then a ratio of chi-squares, of `features` and `rows - features + 1`
    degrees. For even degrees the tail of that is a binomial one.
    """
    top, bottom = (features + 1) // 2, (rows - features + 1) // 2
    return binomial_tail(top + bottom - 1, 1 / (1 + error), bottom)


def _spiky_failure(features: int, error: float, blocks: int, height: int) -> float:
    """The same, if each column rests on one row, and one more row holds all the residual.

    A column then costs the square of the signed count of its meetings with that row. The cost of
    one meeting is held back, since meetings among the columns add a little.
    """
    allowed = int(error * blocks**2)
    meeting = np.array([0.5, height - 1, 0.5]) / height
    signed_count = _law_of_sum(meeting, blocks, 2 * blocks + 1)
    cost = np.bincount(np.minimum(np.arange(-blocks, blocks + 1) ** 2, allowed), signed_count)
    return 1 - float(_law_of_sum(cost, features, allowed).sum())


def _law_of_sum(law: NDArray[Any], times: int, values: int) -> NDArray[Any]:
    """The chances of the first `values` values of a sum of `times` independent draws from `law`."""
    if times == 1:
        return law[:values]
    half = _law_of_sum(law, times // 2, values)
    whole = np.convolve(half, half)[:values]
    return np.convolve(whole, law[:values])[:values] if times % 2 else whole
