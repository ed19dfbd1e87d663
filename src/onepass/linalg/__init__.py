"""Regression and low-rank approximation of matrices with very many rows."""

from onepass.linalg.frequent_directions import FrequentDirections
from onepass.linalg.least_squares import LeastSquares
from onepass.linalg.precondition import lstsq
from onepass.linalg.subspace import low_rank

__all__ = ["FrequentDirections", "LeastSquares", "low_rank", "lstsq"]
