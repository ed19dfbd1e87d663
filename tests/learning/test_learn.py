import contextlib
import multiprocessing

import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration import noisy_labels
from onepass.core.errors import CorruptError, InputError
from onepass.learning import Party, coordinator, learn, wire


def separable(n, seed=0, d=5):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, d))
    return X, np.where(X @ rng.normal(size=d) > 0.3, 1, -1)


SPLITS = {
    "by label": lambda X, y: [y > 0, y < 0],
    "by a coordinate": lambda X, y: np.array_split(np.argsort(X[:, 0]), 4),
    "unequal": lambda X, y: [slice(3), slice(3, None)],
    "one empty": lambda X, y: [y > 0, slice(0), y < 0],
}


def parties(X, y, split="by label"):
    return [Party(X[part], y[part]) for part in SPLITS[split](X, y)]


class Metered:
    def __init__(self, connection):
        self.connection, self.bytes = connection, 0

    def send_bytes(self, message):
        self.bytes += len(message)
        self.connection.send_bytes(message)

    def recv_bytes(self):
        assert self.connection.poll(120)
        message = self.connection.recv_bytes()
        self.bytes += len(message)
        return message


@contextlib.contextmanager
def in_processes(local):
    context = multiprocessing.get_context("spawn")
    links, processes = [], []
    for party in local:
        ours, theirs = context.Pipe()
        processes.append(context.Process(target=party.serve, args=(theirs,), daemon=True))
        processes[-1].start()
        theirs.close()
        links.append(Metered(ours))
    yield links
    for process in processes:
        process.join(60)
        assert process.exitcode == 0


def test_parties_in_other_processes_exchange_only_the_bytes_reported():
    X, y = separable(20_000)
    with in_processes(parties(X, y)) as links:
        found = learn(links, 0.001, seed=0)
    assert found.bytes_sent == sum(link.bytes for link in links) < X.nbytes / 20
    assert found.error == np.mean(np.sign(X @ found.weights + found.intercept) != y) <= 0.001
    assert np.array_equal(found.weights, learn(parties(X, y), 0.001, seed=0).weights)


@pytest.mark.parametrize("error", [0.01, 0])
@pytest.mark.parametrize("split", SPLITS)
def test_hostile_splits_reach_the_error(split, error):
    X, y = separable(10_000)
    found = learn(parties(X, y, split), error, seed=1)
    assert found.error == np.mean(found.predict(X) != y) <= error
    assert (found.guarantee, found.method, found.separable) == ("within error", "boosting", True)
    assert found.points_sent < 1000


def cost(n, error, seeds=5, **options):
    runs = [learn(parties(*separable(n, s)), error, seed=s, **options) for s in range(seeds)]
    assert all(run.error <= error for run in runs)
    return np.median([run.bytes_sent for run in runs])


@pytest.mark.slow
def test_cost_grows_with_the_logarithm_of_the_error(monkeypatch):
    n = 200_000
    two, three, four = (cost(n, 10.0**-digits, seeds=9) for digits in (2, 3, 4))
    # A cost of 1 / error would make the second step 10 times the first.
    assert 0 < four - three < 3 * (three - two)
    uniform = cost(n, 1e-4, method="uniform")
    assert four < uniform / 5

    monkeypatch.setattr(coordinator, "rebalance", lambda wrong, right: (1.0, 1.0))
    monkeypatch.setattr(coordinator, "MAX_ROUNDS", 40)
    assert cost(n, 1e-4, seeds=3) > uniform / 5


def test_boosting_sends_far_less_than_uniform_sampling():
    assert cost(50_000, 1e-4, seeds=1) < cost(50_000, 1e-4, seeds=1, method="uniform") / 5


def test_at_a_large_error_uniform_sampling_is_about_as_cheap():
    assert cost(10_000, 0.05, method="uniform") < 2 * cost(10_000, 0.05)


@pytest.mark.slow
def test_cost_does_not_follow_the_amount_of_data():
    assert 0.5 < cost(1_000_000, 0.002, seeds=9) / cost(10_000, 0.002, seeds=9) < 2


def test_noisy_labels_fall_back_and_say_so():
    X, y = separable(40_000)
    y[::10] *= -1
    found = learn(parties(X, y), 0.002, seed=0)
    assert (found.guarantee, found.method, found.separable) == ("measured only", "uniform", False)
    assert found.error == np.mean(found.predict(X) != y)
    assert 0.1 <= found.error < 0.125
    assert found.points_sent < 8000


@pytest.mark.parametrize("seeds", [2, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize("flipped", [0.05, 0.1])
@pytest.mark.parametrize("kind", noisy_labels.FEATURES)
def test_flipped_labels_leave_it_within_error_of_the_planted_plane(kind, flipped, seeds):
    excesses = [noisy_labels.excess(kind, flipped, seed)[0] for seed in range(seeds)]
    assert sum(excess > 0.01 for excess in excesses) <= seeds // 20


@pytest.mark.parametrize("method", ["boosting", "uniform", "everything"])
def test_one_point_with_both_labels(method):
    found = learn([Party([[1.0]], [0]), Party([[1.0]], [1])], 0, method=method, seed=0)
    assert (found.error, found.separable, found.guarantee) == (0.5, False, "measured only")


def test_one_class_alone():
    X, _ = separable(100)
    assert learn([Party(X, np.zeros(100))], 0).predict(X).tolist() == [0] * 100


def test_features_of_any_scale_and_offset():
    X, y = separable(5000)
    X = X * [1e-9, 1, 1e9, 1, 1] + [0, 1.7e9, 0, 0, 0]
    assert np.array_equal(learn(parties(X, y), 0, seed=0).predict(X), y)


def test_mushrooms(data):
    table = pd.read_csv(data / "mushroom.csv.gz", header=None)
    X, y = pd.get_dummies(table.iloc[:, 1:]), table[0] == "p"
    local = [Party(X[y], y[y]), Party(X[~y], y[~y])]
    methods = ["boosting", "uniform", "everything"]
    boosted, uniform, everything = (learn(local, 0, method=m, seed=0) for m in methods)
    assert np.array_equal(boosted.predict(X), y)
    assert uniform.error == everything.error == 0
    assert everything.points_sent == 8124
    assert boosted.bytes_sent < min(uniform.bytes_sent, everything.bytes_sent / 5)


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        ([[1, np.nan]], [1], r"X\[0, 1\] is nan"),
        ([1, 2], [1, 1], r"shape \(2,\)"),
        ([[1], [2, 3]], [1, 1], "differ in length"),
        ([[1], [2]], [1], r"y has shape \(1,\)"),
        ([[1], [2]], [1, 2], "labels must be"),
        ([[1], [2]], [1, np.nan], r"y\[1\] is nan"),
    ],
)
def test_bad_data_is_named(X, y, message):
    with pytest.raises(InputError, match=message):
        Party(X, y)


@pytest.mark.parametrize(
    ("local", "options", "message"),
    [
        ([], {}, "no rows"),
        ([Party(np.empty((0, 2)), [])], {}, "no rows"),
        ([Party([[1]], [1]), Party([[1, 2]], [1])], {}, r"\[1, 2\] features"),
        ([Party([[1]], [0]), Party([[2]], [-1])], {}, "both -1 and 0"),
        ([Party([[1]], [1])] * 2, {}, "twice"),
        ([Party([[1]], [1])], {"error": -1}, "error is -1"),
        ([Party([[1]], [1])], {"method": "vote"}, "method is 'vote'"),
    ],
)
def test_bad_runs_are_named(local, options, message):
    with pytest.raises(InputError, match=message):
        learn(local, **options)


@pytest.mark.parametrize(
    "request_bytes",
    [
        b"",
        b"?",
        wire.CHECK + bytes(7),
        wire.HELLO + wire.GREETING.pack(99, 0),
        wire.WEIGHTED + wire.REWEIGHT.pack(1, np.nan, 1),
    ],
)
def test_a_damaged_request_is_refused(request_bytes):
    with pytest.raises(CorruptError):
        Party([[1]], [1])(request_bytes)


def test_a_damaged_reply_is_refused():
    party = Party([[1]], [1])
    with pytest.raises(CorruptError, match="bytes"):
        learn([lambda request: party(request)[:-1]])


def test_a_party_that_hangs_up_is_named():
    ours, theirs = multiprocessing.Pipe()
    theirs.close()
    with ours, pytest.raises(InputError, match="party 1 hung up"):
        learn([Party([[1]], [1]), ours])
