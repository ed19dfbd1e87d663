"""On a real Spark session, `local[2]`."""

import os
import shutil
import sys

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
}


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    settings = SETTINGS | {"spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse"))}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        # Two threads, and two attempts at each task.
        with sql.SparkSession.builder.master("local[2,2]").config(map=settings).getOrCreate() as s:
            yield s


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
        assert source.rdd.getNumPartitions() == len(frames)
        return source

    return spread


@pytest.fixture(scope="module")
def visits(spread):
    return spread(cut(VISITS, 5))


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


def test_the_example_in_the_docs(spark):
    any_cluster.run_the_example("Spark", {"path": str(ROOT / "examples" / "visits.csv")})


def test_a_worker_without_onepass_is_reported(spark, tmp_path, monkeypatch):
    hidden = any_cluster.hide_onepass(tmp_path)
    monkeypatch.setitem(spark.sparkContext.environment, "PYTHONPATH", hidden)
    with pytest.raises(op.OnepassError, match=any_cluster.NO_ONEPASS):
        op.scan(spark.range(0, 5, 1, 1), op.Distinct())
