"""How far `learn` ends from a planted plane: `python -m benchmarks.calibration.noisy_labels`."""

import itertools

import numpy as np

from benchmarks.calibration.report import table
from onepass.learning import Party, learn


def _with_sentinels(rng, shape):
    """Ordinary values, of which 5% are -999 and 1% are 999,999,999."""
    return np.choose(
        np.searchsorted([0.05, 0.06], rng.random(shape)), [-999, 1e9 - 1, rng.normal(size=shape)]
    )


FEATURES = {
    "Gaussian": lambda rng, shape: rng.normal(size=shape),
    "log-normal": lambda rng, shape: rng.lognormal(0, 2, shape),
    "with sentinels": _with_sentinels,
}


def excess(kind, flipped, seed, features=5, error=0.01, rows=20_000):
    """How much more often the learned plane errs than the planted one, and the rows sent."""
    rng = np.random.default_rng(seed)
    X = FEATURES[kind](rng, (rows, features))
    scores = X @ (rng.normal(size=features) * (np.arange(features) % 5 < 4))  # every fifth is idle
    wrong = rng.random(rows) < flipped
    y = (scores > np.quantile(scores, rng.uniform(0.3, 0.7))) ^ wrong
    found = learn([Party(X[y], y[y]), Party(X[~y], y[~y])], error, seed=seed)
    return found.error - wrong.mean(), found.points_sent


def main(seeds=20):
    rows = []
    for kind, features, flipped in itertools.product(FEATURES, (2, 5, 20), (0.05, 0.1)):
        over, sent = np.transpose([excess(kind, flipped, seed, features) for seed in range(seeds)])
        figures = f"{(over <= 0.01).sum()}", f"{over.mean():.2%}", f"{over.max():.2%}"
        rows.append([kind, f"{features}", f"{flipped:.0%}", *figures, f"{np.median(sent):,.0f}"])
    header = "Features", "Number", "Flipped", f"Within 1%, of {seeds}", "Mean excess", "Worst"
    print(table((*header, "Rows sent"), rows))


if __name__ == "__main__":
    main()
