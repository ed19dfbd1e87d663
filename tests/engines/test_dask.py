"""On a real cluster of two worker processes, which is the one that `--cluster local` starts."""

import gzip
import os
import re
import signal
import socket
import subprocess
import sys
import time

import dask
import dask.array as da
import dask.bag as db
import dask.dataframe as dd
import numpy as np
import psutil
import pytest

import onepass as op
from onepass.contract.stream import StreamSketch
from onepass.engines.cluster import clients
from tests.cli.conftest import onepass  # noqa: F401
from tests.contract.case import every_case
from tests.engines import any_cluster
from tests.engines.any_cluster import VISITS, cut
from tests.test_docs import ROOT

pytestmark = pytest.mark.xdist_group("dask")

SMALL = {"block_size": 25_000}


@pytest.fixture(autouse=True)
def _a_partition_is_one_block(monkeypatch):
    monkeypatch.setattr("onepass.engines.cluster.files._BLOCKS", 1)


@pytest.fixture(scope="module")
def client():
    with clients.connected("local", 2) as client:
        yield client


@pytest.fixture
def by_default(client):
    """As after `distributed.Client()`: collections go to the cluster unasked."""
    with dask.config.set(scheduler=client):
        yield


def spread(frames):
    return dd.from_delayed([dask.delayed(frame) for frame in frames], meta=frames[0][:0])


@pytest.fixture
def visits(by_default):
    return spread(cut(VISITS, 5))


def test_no_private_module_of_an_engine_is_imported():
    private = r"^\s*(from|import) (dask|distributed|pyspark|polars|duckdb)\b.*\b_[a-z]"
    sources = {path: path.read_text() for path in (ROOT / "src").rglob("*.py")}
    assert not [path for path, text in sources.items() if re.search(private, text, re.MULTILINE)]


def test_a_local_cluster_is_processes_that_listen_only_on_loopback(client):
    workers = set(client.run(os.getpid).values()) - {os.getpid()}
    sockets = [s for pid in (os.getpid(), *workers) for s in psutil.Process(pid).net_connections()]
    assert len(workers) == 2
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}


def test_flights_gives_the_bytes_of_one_machine(data, by_default):
    any_cluster.check_flights(data, spread)


@pytest.mark.parametrize("check", any_cluster.CHECKS_OF_VISITS)
def test_frames(check, visits):
    check(visits)


def test_partitions_have_coins_of_their_own(by_default):
    any_cluster.check_coins(spread)


def takes_items_and_weights(case):
    return isinstance(case.make(0), StreamSketch) and case.name != "GraphSketch"


@every_case("merge", where=takes_items_and_weights)
def test_every_sketch_of_a_column(case, client):
    columns = case.stream(case.full, 0)
    rows = list(zip(*(np.asarray(column).tolist() for column in columns), strict=True))
    source = db.from_sequence(rows, npartitions=3)
    options = {"field": 1, "weight": 2 if len(columns) > 1 else None}
    found = op.scan(source, case.make(0), **options, client=client)
    if case.rounds:
        assert case.answer(found) == pytest.approx(case.answer(case.filled(case.full)))
    elif found._order_free:
        assert found == case.filled(case.full)
    else:
        case.holds(found, *columns)
    if case.coins and "repeats" not in case.departs:
        with dask.config.set(scheduler="sync"):
            assert found == op.scan(source, case.make(0), **options)


@pytest.mark.parametrize("scheduler", ["cluster", "threads"])
def test_series_arrays_and_bags(client, scheduler):
    users, pairs = VISITS["user.id"], VISITS[["u", "v"]].to_numpy()
    frame = dd.from_pandas(VISITS, 3)
    records = [{"user": user} if user % 2 else {"other": 1} for user in users.tolist()]
    odd = {"user": [record.get("user") for record in records]}
    with dask.config.set(scheduler=client if scheduler == "cluster" else scheduler):
        for source, local, options in [
            (frame["user.id"], users, {}),
            (frame.persist()[["u", "v"]], VISITS[["u", "v"]], {}),
            (frame.shuffle("u"), VISITS, {"column": "v"}),
            (frame.index, VISITS.index, {}),
            (frame["u"].values, VISITS["u"].to_numpy(), {}),
            (da.from_array(pairs, chunks=(700, 1)), pairs, {"field": 2}),
            (da.from_array(pairs, chunks=700).persist(), pairs, {}),
            (da.from_array(pairs, chunks=700).persist() + 1, pairs + 1, {}),
            (da.from_array(pairs, chunks=700).persist()[700:], pairs[700:], {}),
            (db.from_sequence(users.tolist(), npartitions=3).map(str), users.tolist(), {}),
            (db.from_sequence(users.tolist(), npartitions=3).persist(), users.tolist(), {}),
            (db.from_sequence(map(tuple, pairs.tolist()), npartitions=3), pairs, {"field": 2}),
            (db.from_sequence(records, npartitions=3), odd, {"column": "user"}),
            (db.from_sequence(records, npartitions=3).persist(), odd, {"column": "user"}),
        ]:
            found = op.scan(source, op.CountMin(), **options)
            assert found.to_bytes() == op.scan(local, op.CountMin(), **options).to_bytes()
        late = [[], records[:5], [{"user": 1, "late": 2}]]
        bag = db.from_delayed([dask.delayed(part) for part in late])
        assert op.profile(bag).describe() == op.profile([*late[1], *late[2]]).describe()
        with pytest.raises(op.InputError, match="did you mean 'user'"):
            op.scan(bag, op.Distinct(), column="usr")
        with pytest.raises(op.InputError, match="1 or 2 dimensions"):
            op.scan(da.zeros((2, 2, 2)), op.Distinct())


@pytest.mark.parametrize("name", ["line", "a,b", "lower(x)"])
def test_a_bags_own_key_comes_before_a_term(client, name):
    bag = db.from_sequence([{name: "Own", "x": "X"}])
    assert op.scan(bag, op.TopK(), column=name, client=client).top()[0].key == "Own"
    assert op.scan(bag, op.TopK(), column="length(x)", client=client).top()[0].key == 1


def test_a_partition_that_comes_twice_is_made_once(tmp_path):
    def part():
        (tmp_path / "made").touch(exist_ok=False)
        return np.arange(3)

    once = da.from_delayed(dask.delayed(part)(), (3,), int)
    assert op.scan(da.concatenate([once, once.cumsum(0), once]), op.Summary()).count == 9


def test_what_the_sketch_held_is_counted_once(visits):
    held = op.scan(np.zeros(5, int), op.TopK())
    both = op.scan(visits, held, column="u")
    assert (held.total, both.total, both.metadata["rows"]) == (5, len(VISITS) + 5, len(VISITS) + 5)


def test_only_sketches_move_and_they_merge_in_a_tree(client):
    from distributed import get_task_stream

    source = da.arange(40 * 10**5, chunks=10**5)  # 800 kB a partition
    client.run(lambda dask_worker: dask_worker.transfer_incoming_log.clear())
    with get_task_stream(client) as stream:
        found = op.scan(source, op.Summary(), client=client)
    moved = client.run(lambda dask_worker: [t["total"] for t in dask_worker.transfer_incoming_log])
    merges = [task["key"] for task in stream.data if task["key"][0].startswith("merge")]
    assert found.sum == sum(range(40 * 10**5))
    assert 0 < sum(map(sum, moved.values())) < 100_000
    assert len(set(merges)) == 3 + 1


@pytest.fixture
def files(tmp_path):
    table = VISITS.drop(columns="at").assign(note='two\nlines, "quoted"')
    text = table.to_csv(index=False)
    (tmp_path / "a.csv").write_text(text + "\n\n")
    (tmp_path / "b.csv.gz").write_bytes(gzip.compress(text.encode()))
    table.to_parquet(tmp_path / "c.parquet", row_group_size=500)
    table.to_json(tmp_path / "d.jsonl", orient="records", lines=True)
    table[:0].to_parquet(tmp_path / "e.parquet")
    return tmp_path


def test_files_are_split_and_give_what_they_give_here(client, files):
    from distributed import get_task_stream

    options = {"column": "u", "by": "site", "weight": "ms", **SMALL}
    local = op.scan(files, op.CountMin(0.1), **options)
    assert local.metadata["notes"]
    found = op.scan(files.as_uri(), op.CountMin(0.1), **options, client=client.scheduler.address)
    assert found.to_bytes() == local.to_bytes()
    assert op.profile(files, client=client).describe() == op.profile(files).describe()
    for name, split in [("a.csv", True), ("b.csv.gz", False), ("c.parquet", True)]:
        with get_task_stream(client) as stream:
            op.scan(files / name, op.Distinct(), column="u", client=client, **SMALL)
        assert (sum(task["key"][0].startswith("sketch") for task in stream.data) > 1) == split


@pytest.mark.parametrize(
    "damage",
    [
        lambda rows: [*rows[:1500], "7,oops", *rows[:1500], "7,later"],
        lambda rows: [*rows[:1500], "7,oops", *rows, '"never closed,1', *rows],
        lambda rows: [*rows, '"never closed,1', *rows],
    ],
)
def test_a_bad_file_gives_the_error_that_it_gives_here(client, tmp_path, damage):
    rows = [f"{n},{n}" for n in range(20_000, 27_000)]
    (tmp_path / "a.csv").write_text("k,n\n1,2\n")
    (tmp_path / "b.csv").write_text("\n".join(["k,n", *damage(rows)]))
    (tmp_path / "c.parquet").write_bytes(b"PAR1\x15 and no more")
    for names in (["a.csv", "b.csv", "c.parquet"], ["a.csv", "c.parquet", "b.csv"]):
        paths = [tmp_path / name for name in names]
        with pytest.raises(op.InputError, match=names[1]) as local:
            op.scan(paths, op.Quantiles(), column="n", **SMALL)
        with pytest.raises(op.InputError) as remote:
            op.scan(paths, op.Quantiles(), column="n", client=client, **SMALL)
        assert str(remote.value) == str(local.value)


def test_bad_input_ends_the_run_before_the_other_partitions_do(client, tmp_path):
    def part(number):
        for _ in range(3000 * number):
            if (tmp_path / "go").exists():
                break
            time.sleep(0.01)
        (tmp_path / f"made {number}").touch()
        return [object()]

    bag = db.from_delayed([dask.delayed(part)(number) for number in range(2)])
    try:
        with pytest.raises(TypeError, match="object"):
            op.scan(bag, op.Distinct(), client=client)
        assert not (tmp_path / "made 1").exists()
    finally:
        (tmp_path / "go").touch()


@pytest.mark.parametrize(
    "command",
    [
        "top a.csv c.parquet -c u --weight ms",
        "top a.csv c.parquet -c user.id -k 2 --capacity 200 --exact",
        "top a.csv c.parquet -c user.id -k 1 --capacity 200 --exact --by site",
        "distinct a.csv b.csv.gz d.jsonl -c u --by site --save out",
        "quantiles a.csv c.parquet -c ms --window 1m --time u",
        "count a.csv c.parquet -c u --key 4 --key 5 --save out",
        "sample a.csv b.csv.gz -k 10000 -c u",
        "profile a.csv c.parquet --by site",
        "graph a.csv c.parquet -c u -c v --nodes 512",
        "diff c.parquet e.parquet -c note",
        "diff c.parquet e.parquet -c u --heavy",
        "quantiles c.parquet a.csv -c site",
    ],
)
def test_the_command_line_answers_as_it_does_here(client, files, onepass, command):  # noqa: F811
    def run(*more):
        (files / "out").write_bytes(b"")
        return onepass(*command.split(), "--json", *more), (files / "out").read_bytes()

    local = run()
    assert local[0].status == command.endswith("-c site")
    assert run("--cluster", client.scheduler.address) == local


def test_what_a_cluster_cannot_do_is_refused_before_it_is_reached(files, onepass):  # noqa: F811
    onepass("top", "--cluster", "local").failed(2, "not a pipe")
    onepass("top", "a.csv", "--live", "--cluster", "local").failed(2, "--live")
    onepass("top", "a.csv", "--window", "5m", "--cluster", "local").failed(2, "--time")
    onepass("graph", "a.csv", "--cluster", "local").failed(2, "--nodes")
    onepass("graph", "a.csv", "--by", "site", "--cluster", "local").failed(2, "drop --cluster")
    onepass("top", "a.csv", "--cluster", "").failed(1, "must be 'local', or an address")
    with pytest.raises(TypeError, match="not for a DataFrame"):
        op.scan(VISITS, op.Distinct(), client="local")
    with pytest.raises(TypeError, match="client is 7"):
        op.scan("a.csv", op.Distinct(), client=7)
    with open("a.csv", "rb") as file, pytest.raises(op.InputError, match="a pipe cannot be shared"):
        op.scan(file, op.Distinct(), client="local")


def test_an_unreachable_scheduler_is_named(files, onepass, monkeypatch):  # noqa: F811
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"127.0.0.1:{server.getsockname()[1]}"
    monkeypatch.setattr(clients, "_PATIENCE", 0.5)
    onepass("top", "a.csv", "--cluster", address).failed(1, address, "no Dask scheduler")


def test_without_the_extra_the_error_names_the_command(files, onepass, monkeypatch):  # noqa: F811
    monkeypatch.setitem(sys.modules, "distributed", None)
    onepass("top", "a.csv", "--cluster", "local").failed(1, "pip install", "[dask]")


def test_the_example_in_the_docs(client, monkeypatch):
    monkeypatch.chdir(ROOT)
    any_cluster.run_the_example("Files on a Dask cluster", {"address": client.scheduler.address})


def test_a_worker_without_onepass_is_reported(client, tmp_path):
    from distributed import Scheduler

    async def start():
        return await Scheduler(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0")

    scheduler = client.sync(start)  # so that no other worker can take its tasks
    arguments = [scheduler.address, "--host", "127.0.0.1", "--no-nanny", "--no-dashboard"]
    worker = subprocess.Popen(
        [sys.executable, "-m", "distributed.cli.dask_worker", *arguments],
        env=os.environ | {"PYTHONPATH": any_cluster.hide_onepass(tmp_path)},
        stderr=subprocess.DEVNULL,
    )
    try:
        for source in (ROOT / "examples" / "visits.csv", db.from_sequence([(1, 2)])):
            with pytest.raises(op.OnepassError, match=any_cluster.NO_ONEPASS):
                op.scan(source, op.Distinct(), field=1, client=scheduler.address)
    finally:
        worker.kill()
        worker.wait()
        client.sync(scheduler.close)


def test_killing_a_worker_in_mid_run_changes_nothing(client, tmp_path):
    """This comes last: a cluster gives up on a worker that is slow to restart."""

    def part(number, armed):
        from distributed import get_worker

        # It dies holding sketches that nobody has merged yet, so they must be made again.
        if armed and any(key[0].startswith("sketch") for key in list(get_worker().data)):
            try:
                (tmp_path / "killed").touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
            except FileExistsError:
                pass
        with open(tmp_path / "made", "a") as log:
            print(number, file=log)
        return np.arange(100) + 50 * number

    def source(armed):
        parts = [dask.delayed(part)(number, armed) for number in range(40)]
        return da.concatenate([da.from_delayed(part, (100,), int) for part in parts])

    sketch = op.Reservoir(50, seed=3)  # which shows any change of rows, of coins or of order
    found = op.scan(source(armed=True), sketch, client=client)
    assert (tmp_path / "killed").exists()
    assert len((tmp_path / "made").read_text().split()) > 40
    assert (found.count, found.metadata["rows"]) == (4000, 4000)
    assert found.to_bytes() == op.scan(source(armed=False), sketch).to_bytes()


def test_a_roll_up(by_default):
    any_cluster.check_rollup(spread)
