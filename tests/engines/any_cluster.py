"""What must hold on every engine. A `spread` turns a list of pandas frames into its partitions."""

import re

import numpy as np
import pandas as pd
import pytest

import onepass as op
from onepass.engines.job import Job
from onepass.engines.passes import Reading, run_job
from onepass.io.frames import column_names
from tests.support import assert_uniform, zipf
from tests.test_docs import ROOT, run_python

NO_ONEPASS = r"\Athe worker on .* cannot import onepass.*\Z"  # in one line

N = 3000
VISITS = pd.DataFrame(
    {
        "at": pd.to_datetime(np.arange(N), unit="s", utc=True),
        "site": pd.array([None if i % 13 == 0 else "abc"[i % 3] for i in range(N)], "string"),
        "user.id": zipf(N),
        "ms": pd.array([None if i % 11 == 0 else i % 50 for i in range(N)], "Int64"),
        "u": zipf(N, 1, bits=9) // 4 * 4,
        "v": zipf(N, 2, bits=2) + zipf(N, 1, bits=9) // 4 * 4,
    }
)


def cut(frame, count):
    """Into `count` partitions, of which the first, one in the middle and the last are empty."""
    borders = np.linspace(0, len(frame), count - 2).astype(int).tolist()
    borders = sorted([0, *borders, borders[len(borders) // 2], len(frame)])
    return [frame.iloc[borders[at] : borders[at + 1]] for at in range(count)]


def hide_onepass(folder):
    """A Python with this folder first on its path finds no onepass."""
    (folder / "sitecustomize.py").write_text("import sys\nsys.modules['onepass'] = None\n")
    return str(folder)


def run_the_example(heading, namespace):
    """The block under this heading of the page. It needs a cluster, so test_docs leaves it."""
    page = (ROOT / "docs" / "scaling-out.md").read_text()
    code = re.search(rf"^## {heading}\n.*?^```text\n(>>> .*?)^```", page, re.MULTILINE | re.DOTALL)
    run_python(code[1], {"op": op} | namespace, heading)


def check_flights(data, spread):
    path = data / "flights.csv.gz"
    flights = pd.read_csv(path, usecols=["tailnum", "dep_delay"], dtype={"tailnum": "string"})
    source = spread(cut(flights, 7))
    for sketch, column in [
        (op.Distinct(), "tailnum"),
        (op.CountMin(), "tailnum"),
        (op.Quantiles(), "dep_delay"),
    ]:
        local = op.scan(path, sketch, column=column, null="NA")
        assert op.scan(source, sketch, column=column).to_bytes() == local.to_bytes()
    planes = op.scan(source, op.TopK(10, capacity=1024), column="tailnum")
    truth = flights["tailnum"].value_counts()
    assert planes.total == truth.sum()
    assert len(planes.top()) == 10
    assert all(hit.lower <= truth[hit.key] <= hit.upper for hit in planes.top())
    bounds = [(planes.estimate(plane), count) for plane, count in truth.items()]
    assert all(found.lower <= count <= found.upper for found, count in bounds)
    assert not all(found.exact for found, _ in bounds)


def check_groups_and_weights(source):
    options = {"column": "user.id", "by": "site", "weight": "ms"}
    found = op.scan(source, op.Quantiles(), **options)
    assert found.to_bytes() == op.scan(VISITS, op.Quantiles(), **options).to_bytes()
    assert found["a"].count == VISITS["ms"][VISITS["site"] == "a"].sum()


def check_windows(source):
    recent = op.scan(source, op.Windowed(op.Distinct(), "1m"), column="user.id", time="at")
    assert int(recent.current().estimate()) == VISITS["user.id"][-60:].nunique()


def check_edges(source):
    import networkx

    graph = networkx.empty_graph(512)
    graph.add_edges_from(zip(VISITS["u"], VISITS["v"], strict=True))
    labels = op.scan(source, op.GraphSketch(512), column=["u", "v"]).components()
    found = {frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels)}
    assert found == set(map(frozenset, networkx.connected_components(graph)))


def check_profiles(source):
    assert op.profile(source).describe() == op.profile(VISITS).describe()
    by_site = op.profile(source, column="ms", by="site")
    means = {site: profile["ms"].mean for site, profile in by_site.items()}
    assert means == pytest.approx(VISITS.groupby("site")["ms"].mean().to_dict())


def check_wanted_columns(source):
    """A job may want no column, to count rows, or one column in two ways."""
    as_both = op.scan(source, op.Quantiles(), column="u", by="u", weight="u")
    assert as_both == op.scan(VISITS, op.Quantiles(), column="u", by="u", weight="u")
    assert column_names(source) == list(VISITS)
    assert run_job(Job([]), Reading(source)).work.rows == N


def check_queries(source):
    queries = {
        "hours": op.Query(op.Distinct(), column="user.id", time="at", every="10min"),
        "slow": op.Query(op.Summary(), column="bucket(ms, 10)", by="extract(site, '[ab]')"),
    }
    found = op.scan(source, queries, where="ms >= 25 and site is not null")
    kept = VISITS[(VISITS["ms"] >= 25).fillna(False) & VISITS["site"].notna()]
    users = kept.groupby(kept["at"].dt.floor("10min"))["user.id"].nunique()
    assert [(at, one.estimate()) for at, one in found["hours"].items()] == list(users.items())
    sums = (kept["ms"] // 10 * 10).groupby(kept["site"]).sum()
    assert {site: one.sum for site, one in found["slow"].items()} == sums[["a", "b"]].to_dict()
    assert found["slow"].metadata["filtered"] == N - len(kept)


def check_coins(spread):
    """Each of 20 partitions holds 0 to 999. With shared coins, all would offer the same 100."""
    source = spread([pd.DataFrame({"n": np.arange(1000)})] * 20)
    one, again, other = (op.scan(source, op.Reservoir(100, seed=seed)) for seed in (1, 1, 2))
    assert one.to_bytes() == again.to_bytes()
    assert one.sample() != other.sample()
    # About 5 of 100 are repeats, and over 18 has a chance below 1e-6. Shared coins give about 35.
    assert len(set(one.sample())) >= 82
    assert_uniform(np.bincount(np.array(one.sample()) // 100, minlength=10))


def check_bad_input(source):
    for sketch, options in [
        (op.Distinct(), {"column": "sit"}),
        (op.Quantiles(), {"column": "site"}),
        (op.Distinct(), {"column": "ms", "by": "user.id", "max_groups": 1000}),
        (op.Distinct(), {"delimiter": ";"}),
    ]:
        with pytest.raises(op.OnepassError) as local:
            op.scan(VISITS, sketch, **options)
        with pytest.raises(local.type) as remote:
            op.scan(source, sketch, **options)
        # Engines differ in which of Arrow's two types of string they use.
        assert len({str(error.value).replace("large_", "") for error in (local, remote)}) == 1
    with pytest.raises(TypeError, match="FrugalQuantile cannot merge"):
        op.scan(source, op.FrugalQuantile(), column="ms")


# Each takes `VISITS`, spread over an engine.
CHECKS_OF_VISITS = [
    check_groups_and_weights,
    check_windows,
    check_edges,
    check_profiles,
    check_wanted_columns,
    check_queries,
    check_bad_input,
]


def check_rollup(spread):
    table = op.scan(VISITS, op.Distinct(0.1), column="user.id", by=["site", "ms"]).to_table()
    source = spread(cut(table.to_pandas(types_mapper=pd.ArrowDtype), 6))
    raw = op.scan(VISITS, op.Distinct(0.1), column="user.id", by="site", where="ms < 40")
    assert op.rollup(source, by="site", where="ms < 40") == raw
    assert op.rollup(source) == op.scan(VISITS, op.Distinct(0.1), column="user.id")
