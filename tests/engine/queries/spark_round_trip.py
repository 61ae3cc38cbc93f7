"""Spark's columns, through a job and back into Spark. It needs Java, and so runs only by name:

pip install pyspark
pytest tests/engine/queries/spark_round_trip.py
"""

import pytest
from walkbound.jobs import score_columns, score_pairs

pyspark_sql = pytest.importorskip("pyspark.sql")

RING = [(node, (node + 1) % 8) for node in range(8)]
ROWS = """
    select id as source, (id + 3) % 8 as target, concat('d', id % 2) as day,
        timestamp '9999-12-31 12:00:00.000001' as far, timestamp '0001-01-02 00:00:00' as early,
        if(id = 1, null, timestamp '2020-06-01 00:00:00') as near,
        timestamp_ntz '9999-12-31 00:00:00' as unzoned, date '9999-12-31' as last_day,
        array(timestamp '9999-01-01 00:00:00') as times,
        named_struct('at', timestamp '3000-01-01 00:00:00', 'name', 'a') as record,
        map('a', timestamp '3000-01-01 00:00:00') as lookup,
        cast(1.25 as decimal(5, 2)) as price, cast(1e20 as decimal(38, 6)) as total,
        cast(id as tinyint) as small, X'FF00' as raw
    from range(0, 8, 1, 2)
"""


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.session.timeZone": "America/New_York",  # where a lost zone would show
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.sql.shuffle.partitions": "1",
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "localhost")
        with (
            pyspark_sql.SparkSession.builder.master("local[1]")
            .config(map=settings)
            .getOrCreate() as session
        ):
            yield session


def as_text(frame, columns):
    return sorted(frame.selectExpr(*(f"cast({name} as string)" for name in columns)).collect())


@pytest.mark.parametrize("partitions", [[], ["day"]])
def test_pairs_keep_every_type_and_value(spark, tmp_path, partitions):
    given = spark.sql(ROWS)
    given.write.parquet(str(tmp_path / "q"), partitionBy=partitions)
    for out in (tmp_path / "out", tmp_path / "out.parquet"):
        score_pairs(RING, tmp_path / "q", measure="commute", out=out, partition_rows=3)
        read = spark.read.parquet(str(out))
        assert read.select(given.columns).dtypes == given.dtypes
        assert as_text(read, given.columns) == as_text(given, given.columns)
        assert [row.commute for row in read.select("commute").collect()] == pytest.approx([30] * 8)


def test_intervals_come_back_as_the_integers_that_parquet_stores(spark, tmp_path):
    rows = "select 0 as source, 3 as target, interval 14 months as span, interval 2 seconds as wait"
    spark.sql(rows).write.parquet(str(tmp_path / "q"))
    score_pairs(RING, tmp_path / "q", measure="commute", out=tmp_path / "out")
    read = spark.read.parquet(str(tmp_path / "out"))
    assert read.select("span", "wait").collect() == [(14, 2_000_000)]


def test_lists_are_read_and_keep_far_dates_as_labels(spark, tmp_path):
    given = spark.sql(ROWS).selectExpr("far as basket", "source as item").limit(2)
    given.write.parquet(str(tmp_path / "q"))
    score_columns(RING, tmp_path / "q", measure="ppr", group_by="basket", out=tmp_path / "out")
    read = spark.read.parquet(str(tmp_path / "out"))
    assert set(as_text(read, ["source"])) == {("9999-12-31 12:00:00.000001",)}
    assert [(row.rank, row.ppr_status) for row in read.drop("source").collect()] == [
        (rank, "ok") for rank in range(1, 7)
    ]
