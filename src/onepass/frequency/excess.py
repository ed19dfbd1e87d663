"""What other keys add to a count in Count-Min, judged from the table's own cells (Ting, 2018).

If fingerprints are random, the excess in a key's cell is like a cell drawn at random from its row.
"""

from typing import NamedTuple

import numpy as np

from onepass.contract.counter_table import median_noise
from onepass.contract.linear import Cells
from onepass.core.checks import INT64_MAX


class Excess(NamedTuple):
    """What to take off a count for its value, for its lower bound and for its upper bound."""

    usual: int
    most: int
    least: int


def minimum_excess(cells: Cells, failure: float) -> Excess:
    """The mean of the least of a cell from each row, and bounds that each fail half as often."""
    depth, pooled = len(cells), np.sort(cells, axis=None)
    size = len(pooled)
    chances = -np.diff(np.linspace(1, 0, size + 1) ** depth)  # that each cell is the least
    # All rows must pass the one bound; any row may fall below the other. The key's own cells would
    # be lower without it, so the second bound leaves room for that many more.
    most = int(pooled[size - 1 - min(int((failure / 2) ** (1 / depth) * size), size - 1)])
    rank = int(failure / 2 / depth * size) - depth
    least = min(int(pooled[rank]), most) if rank >= 0 else 0
    return Excess(min(max(round(float(chances @ pooled)), least), most), most, least)


def median_excess(cells: Cells, row_failure: float) -> Excess:
    """The median cell, and how far from it a row's excess is; but for a chance of `row_failure`."""
    usual = int(np.partition(cells, cells.size // 2, axis=None)[cells.size // 2])
    reach = median_noise(less(cells, usual), row_failure)
    return Excess(usual, usual + reach, usual - reach)


def less(counts: Cells, amount: int) -> Cells:
    """`counts - amount`, stopping at the ends of 64 bits."""
    amount = min(max(amount, -INT64_MAX), INT64_MAX)
    within: Cells = counts.clip(max(amount, 0) - INT64_MAX, min(amount, 0) + INT64_MAX)
    return within - amount
