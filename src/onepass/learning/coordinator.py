"""The protocols: distributed boosting, and the uniform sampling that it falls back to."""

import math
from collections.abc import Iterable
from typing import get_args

import numpy as np

from onepass.core import checks
from onepass.core.errors import InputError
from onepass.learning import wire
from onepass.learning.classifier import Classifier, Method
from onepass.learning.network import Link, Network
from onepass.learning.noisy import fit_noisy
from onepass.learning.planes import separate

# The first sample, in points per parameter of the plane.
FIRST_DRAWS = 2
# The last sample of rows that are not separable, in points per parameter and per unit of `error`.
NOISY_DRAWS = 2
# With fewer parameters than this the excess varies more, so the sample gets no smaller.
FEW_PARAMETERS = 6
# A plane that is wrong on more of the weight than this came from too small a sample.
WEAK_ERROR = 0.2
# A round can halve a weight, and 2**-500 is still far from underflow.
MAX_ROUNDS = 500


def learn(
    parties: Iterable[Link],
    error: float = 0.01,
    *,
    method: Method = "boosting",
    seed: int | None = None,
) -> Classifier:
    """Find one hyperplane that is wrong on at most a share `error` of all the parties' rows.

    Each of `parties` is a `Party`, a function that takes a request's bytes to one and returns
    its reply, or a `Transport` whose other end runs `Party.serve`. `method` may also be
    "uniform" or "everything", the two baselines.

    The reported error is certain: the parties count their mistakes. It is training error. If the
    rows are separable it is at most `error`, however they are split. If they are found not to
    be, the run goes on with a robust fit to a uniform sample of at least 2 (d + 1) / `error` rows.
    That aims to be within `error` of the best plane. It is measured to be, where labels are flipped
    at random, but is not proven; `Classifier.guarantee` says which case holds.

    With d features a round sends O(d) rows, and the rounds grow as log(1 / error). That growth
    is proven for a weighted vote of the planes tried, and measured for the one that we return.

    >>> import numpy as np
    >>> from onepass.learning import Party
    >>> X = np.random.default_rng(0).normal(size=(50_000, 3))
    >>> y = X @ [1, -2, 3] > 1
    >>> found = learn([Party(X[y], y[y]), Party(X[~y], y[~y])], error=0.001, seed=0)
    >>> found.guarantee, found.points_sent < 500
    ('within error', True)

    After Balcan, Blum, Fine and Mansour, "Distributed learning, communication complexity and
    privacy" (2012), and Daumé, Phillips, Saha and Venkatasubramanian, "Efficient protocols for
    distributed classification and optimization" (2012). They return a vote. We fit each plane to
    every row received so far, and stop at the first that is good enough alone.
    """
    error = checks.fraction("error", error, closed=True)
    if method not in get_args(Method):
        raise InputError(f"method is {method!r}; it must be one of {', '.join(get_args(Method))}")
    rng = np.random.default_rng(None if seed is None else checks.seed(seed))
    network = Network(parties)
    try:
        network.greet(rng)
        separable = True
        if method == "boosting":
            separable = _boost(network, error, rng)
        if network.best_error > error:
            method = "everything" if method == "everything" else "uniform"
            separable = _sample(network, error, rng, separable, everything=method == "everything")
    finally:
        network.stop()
    return Classifier(
        weights=network.best_plane[:-1],
        intercept=float(network.best_plane[-1]),
        labels=network.labels,
        error=network.best_error,
        guarantee="within error" if network.best_error <= error else "measured only",
        separable=separable,
        method=method,
        rounds=network.rounds,
        points_sent=network.points_sent,
        bytes_sent=network.bytes_sent,
    )


def _boost(network: Network, error: float, rng: np.random.Generator) -> bool:
    """Draw by weight, fit, and move weight onto the mistakes. Say if the rows were separable."""
    draws = FIRST_DRAWS * (network.features + 1)
    pool = np.empty(0, wire.point_type(network.features))
    weights, factors = network.sizes.astype(np.float64), (1.0, 1.0)
    for _ in range(MAX_ROUNDS):
        shares = rng.multinomial(draws, weights / weights.sum())
        pool = np.concatenate([pool, network.draw_weighted(shares, factors)])
        plane = separate(pool)
        if plane is None:
            return False
        wrong, right = network.check(plane)
        if network.best_error <= error:
            break
        if wrong.sum() > WEAK_ERROR * (wrong.sum() + right.sum()):
            draws = min(2 * draws, int(network.sizes.sum()))
        factors = rebalance(wrong.sum(), right.sum())
        weights = wrong * factors[0] + right * factors[1]
    return True


def rebalance(wrong: float, right: float) -> tuple[float, float]:
    """Return AdaBoost's factors: the mistakes get at least half of a total weight of 1."""
    if wrong >= right:
        return 1 / (wrong + right), 1 / (wrong + right)
    return 0.5 / wrong, 0.5 / right


def _sample(
    network: Network, error: float, rng: np.random.Generator, separable: bool, *, everything: bool
) -> bool:
    """Fit to a uniform sample that doubles while that helps. Say if the rows were separable."""
    unsent = network.sizes.copy()
    pool = np.empty(0, wire.point_type(network.features))
    parameters = network.features + 1
    # With flipped labels, the excess error of a fit to m rows is about parameters / m.
    enough = NOISY_DRAWS * max(parameters, FEW_PARAMETERS) / error if error else math.inf
    wanted = int(unsent.sum()) if everything else FIRST_DRAWS * parameters
    while unsent.any() and network.best_error > error and (separable or len(pool) < enough):
        counts = unsent
        if wanted < unsent.sum():
            counts = np.minimum(unsent, rng.multinomial(wanted, unsent / unsent.sum()))
        pool = np.concatenate([pool, network.draw_uniform(counts)])
        unsent, wanted = unsent - counts, len(pool)
        plane = separate(pool) if separable else None
        separable = plane is not None
        for candidate in fit_noisy(pool) if plane is None else [plane]:
            if network.best_error > error:
                network.check(candidate)
    return separable
