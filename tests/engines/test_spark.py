"""On a real Spark session, `local[2]`, and through a Spark Connect server within it."""

import datetime as dt
import ipaddress
import os
import shutil
import socket
import sys
from decimal import Decimal

import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import onepass as op
from tests.engines import any_cluster
from tests.engines.any_cluster import VISITS, cut
from tests.test_docs import ROOT

sql = pytest.importorskip("pyspark.sql", reason="pyspark is not installed")
pytestmark = [
    pytest.mark.xdist_group("spark"),
    pytest.mark.skipif(
        not (shutil.which("java") or os.environ.get("JAVA_HOME")), reason="Spark needs Java"
    ),
]

SETTINGS = {
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",  # a quick start
    "spark.sql.shuffle.partitions": "2",
    "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
    "spark.connect.grpc.binding.address": "127.0.0.1",
}


@pytest.fixture(scope="module")
def classic(tmp_path_factory):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = SETTINGS | {
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.connect.grpc.binding.port": str(port),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        # Two threads, and two attempts at each task.
        with sql.SparkSession.builder.master("local[2,2]").config(map=settings).getOrCreate() as s:
            yield s


@pytest.fixture(scope="module")
def connect(classic):
    pytest.importorskip("grpc", reason="the extra spark-connect is not installed")
    from pyspark.sql.connect.session import SparkSession

    session = SparkSession(f"sc://127.0.0.1:{classic.conf.get('spark.connect.grpc.binding.port')}")
    yield session
    session.client.close()


@pytest.fixture(scope="module", params=["classic", "connect"])
def spark(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def spread(spark, tmp_path_factory):
    def spread(frames):
        """A file for each frame. Spark puts no two in a partition if opening one is costly."""
        folder = tmp_path_factory.mktemp("parts")
        for number, frame in enumerate(frames):
            table = pa.Table.from_pandas(frame, preserve_index=False)
            pq.write_table(table, folder / f"{number:02}.parquet", coerce_timestamps="us")
        spark.conf.set("spark.sql.files.openCostInBytes", 2**27)
        source = spark.read.parquet(str(folder))
        used = source.selectExpr("spark_partition_id()").distinct().count()
        assert used == sum(len(frame) > 0 for frame in frames)
        return source

    return spread


@pytest.fixture(scope="module")
def visits(spread):
    return spread(cut(VISITS, 5))


def test_spark_listens_only_on_loopback(classic, connect):
    assert connect.range(1).count() == 1
    java = [one for one in psutil.Process().children(recursive=True) if one.name() == "java"]
    bound = [s.laddr for one in java for s in one.net_connections() if s.status == "LISTEN"]
    assert int(classic.conf.get("spark.connect.grpc.binding.port")) in {port for _, port in bound}
    assert all(ipaddress.ip_address(ip.removeprefix("::ffff:")).is_loopback for ip, _ in bound)


def test_each_type_gives_the_same_keys_by_frame_and_by_path(spark, tmp_path):
    noon = dt.datetime(2026, 3, 2, 12)
    values = {
        "timestamp'2026-03-02 13:00:00+01:00'": noon.replace(tzinfo=dt.UTC),
        "timestamp_ntz'2026-03-02 12:00:00'": noon,
        "date'2026-03-02'": noon.date(),
        "0.10": Decimal("0.1"),
        "x'ff'": b"\xff",
        "7y": 7,
    }
    source = spark.range(0, 1, 1, 1).selectExpr(*(f"{sql} c{n}" for n, sql in enumerate(values)))
    source.write.parquet(path := str(tmp_path / "table"))
    for one in (source, path):
        (hit,) = op.scan(one, op.TopK(), column=source.columns).top()
        assert hit.key == tuple(values.values())


def test_flights_gives_the_bytes_of_one_machine(data, spread):
    any_cluster.check_flights(data, spread)


@pytest.mark.parametrize("check", any_cluster.CHECKS_OF_VISITS)
def test_frames(check, visits):
    check(visits)


def test_partitions_have_coins_of_their_own(spread):
    any_cluster.check_coins(spread)


def test_a_deep_tree_keeps_the_order_of_the_partitions(spark, monkeypatch):
    monkeypatch.setattr("onepass.engines.cluster.on_spark.FAN_IN", 2)
    found = op.scan(spark.range(0, 30, 1, 7).where("id > 9"), op.Reservoir(30))
    assert (found.sample(), found.metadata["rows"]) == (list(range(10, 30)), 20)


def test_a_frame_with_no_rows_or_with_names_that_repeat(spark):
    assert op.scan(spark.range(5).limit(0), op.Distinct()) == op.Distinct()
    twice = spark.range(0, 5, 1, 1).selectExpr("id as `a``b`", "id * 2 as `a``b`")
    assert op.scan(twice, op.Summary(), field=2).sum == 20


def test_a_task_that_is_tried_again_is_counted_once(spark, tmp_path):
    def fail_once(batches):
        from pyspark import TaskContext

        yield from batches
        if TaskContext.get().partitionId() == 1 and TaskContext.get().attemptNumber() == 0:
            (tmp_path / "failed").touch()
            raise OSError("lost, after all of its rows were passed on")

    source, sketch = spark.range(0, 60_000, 1, 2), op.Reservoir(50, seed=3)
    found = op.scan(source.mapInArrow(fail_once, "id long"), sketch)
    assert (tmp_path / "failed").exists()
    assert found.count == 60_000
    assert found.to_bytes() == op.scan(source, sketch).to_bytes()


@pytest.mark.parametrize("key", ["id", "cast(id as int)", "concat('user ', id)"])
def test_our_hyperloglog_and_sparks_own_count_no_key_twice(spark, key):
    source = spark.range(0, 100_000, 1, 2).selectExpr(f"{key} as key")
    ours = op.scan(source, op.HyperLogLog())
    its = op.from_bytes(source.selectExpr("hll_sketch_agg(key)").first()[0])
    assert ours + its == ours
    both = (ours + its).estimate(0.9999)
    assert both.lower <= 100_000 <= both.upper < 110_000


def test_a_collated_string_is_hashed_as_it_is_once_its_collation_is_binary(classic):
    """What docs/datasketches.md advises, and why."""
    source = classic.range(0, 300, 1, 1).selectExpr("concat('User ', id) collate UTF8_LCASE as key")
    ours = op.scan(source, op.HyperLogLog())
    images = source.selectExpr("hll_sketch_agg(key)", "hll_sketch_agg(key collate UTF8_BINARY)")
    as_collated, as_binary = map(op.from_bytes, images.first())
    assert int((ours + as_collated).estimate()) > 550
    assert ours + as_binary == ours


def test_the_example_in_the_docs(classic):
    any_cluster.run_the_example("Spark", {"path": str(ROOT / "examples" / "visits.csv")})


def test_a_worker_without_onepass_is_reported(classic, tmp_path, monkeypatch):
    hidden = any_cluster.hide_onepass(tmp_path)
    monkeypatch.setitem(classic.sparkContext.environment, "PYTHONPATH", hidden)
    with pytest.raises(op.OnepassError, match=any_cluster.NO_ONEPASS):
        op.scan(classic.range(0, 5, 1, 1), op.Distinct())


def test_a_roll_up(spread):
    any_cluster.check_rollup(spread)
