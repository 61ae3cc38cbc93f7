"""A column that passes through a job comes back as its writer gave it.

Spark's turn is in spark_round_trip.py.
"""

import csv
from datetime import datetime, time, timedelta
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from walkbound.engine.errors import InputError
from walkbound.engine.queries.carried_types import CarriedTypes
from walkbound.engine.results.integrity import check_result
from walkbound.jobs import score_columns

from ..running import toy

every_parquet = pytest.mark.parametrize("name", ["out", "out.parquet"])
every_layout = pytest.mark.parametrize("layout", ["q/{}.parquet", "q/day={}/0.parquet"])


def write_files(folder, layout, *writers):
    for number, write in enumerate(writers):
        path = folder / layout.format(number)
        path.parent.mkdir(parents=True, exist_ok=True)
        write(str(path))
    return folder / "q"


def run(source, out, partition_rows=3):
    summary = toy.run(source, out, partition_rows=partition_rows)
    assert check_result(out) == []
    return summary


def files_of(out):
    return str(out if out.is_file() else out / "*.parquet")


def categorical(first, count=100):
    numbers = np.arange(first, first + count)
    return pd.DataFrame({"source": numbers, "tag": pd.Categorical([f"t{n}" for n in numbers])})


@every_layout
@pytest.mark.parametrize("name", ["out", "out.parquet", "out.csv"])
def test_categoricals_whose_dictionaries_differ(tmp_path, layout, name):
    frames, out = [categorical(0), categorical(100), categorical(200)], tmp_path / name
    run(write_files(tmp_path, layout, *(frame.to_parquet for frame in frames)), out, 170)
    tags = [f"t{number}" for number in range(300)]
    if name == "out.csv":
        assert pd.read_csv(out)["tag"].tolist() == tags
        return
    read = pd.read_parquet(out)["tag"]
    assert read.tolist() == tags and read.dtype == "category"
    assert pl.read_parquet(files_of(out))["tag"].to_list() == tags
    assert duckdb.read_parquet(files_of(out)).df()["tag"].tolist() == tags


@pytest.mark.parametrize("group_by", [None, "tag"])
def test_such_categoricals_as_the_sources_of_lists(tmp_path, group_by):
    ring = [(f"t{node}", f"t{(node + 1) % 200}") for node in range(200)]
    frames = [categorical(first).assign(source=lambda f: f["tag"]) for first in (0, 100)]
    source = write_files(tmp_path, "q/{}.parquet", *(frame.to_parquet for frame in frames))
    score_columns(ring, source, measure="ppr", top_k=1, group_by=group_by, out=tmp_path / "out")
    assert pd.read_parquet(tmp_path / "out")["source"].tolist() == [tag for tag, _ in ring]


def test_codes_stay_narrow_while_all_the_categories_fit(tmp_path):
    frames = [categorical(0), categorical(27)]
    run(write_files(tmp_path, "q/{}.parquet", *(f.to_parquet for f in frames)), tmp_path / "o", 170)
    assert pq.read_table(tmp_path / "o")["tag"].type.index_type == pa.int8()
    assert len(pd.read_parquet(tmp_path / "o")["tag"].cat.categories) == 127


def test_a_part_that_was_written_with_codes_too_narrow_is_redone(tmp_path, monkeypatch):
    source = write_files(tmp_path, "q/{}.parquet", *(categorical(n).to_parquet for n in (0, 100)))
    with monkeypatch.context() as patch:
        patch.setattr(CarriedTypes, "see_categories", lambda self, categories: None)
        run(source, tmp_path / "out", 200)
    assert run(source, tmp_path / "out", 200).resumed_partitions == 0
    assert pd.read_parquet(tmp_path / "out")["tag"].nunique() == 200


PANDAS = pd.DataFrame(
    {
        "source": [1, 2],
        "large": pd.array([2**53 + 1, None], "Int64"),
        "flag": pd.array([True, None], "boolean"),
        "text": pd.array(["a", None], "string"),
        "grade": pd.Categorical(["b", "a"], ["z", "b", "a"], ordered=True),
        "month": pd.period_range("2020-01", periods=2, freq="M"),
        "span": pd.interval_range(0, 2),
        "zoned": pd.to_datetime(["2020-01-01 01:01:01.000000001", None]).tz_localize(
            "Asia/Kolkata"
        ),
        "far": np.array(["9999-12-31", "0001-01-01"], "M8[ms]"),
        "wait": pd.to_timedelta([1, None], "ms"),
        "price": [Decimal("1.10"), None],
        "clock": [time(1, 2, 3), None],
        "unsigned": np.array([2**64 - 1, 0], np.uint64),
    }
)


@every_parquet
@every_layout
def test_pandas(tmp_path, layout, name):
    run(write_files(tmp_path, layout, PANDAS.to_parquet, PANDAS.to_parquet), tmp_path / name)
    read = pd.read_parquet(tmp_path / name)[PANDAS.columns]
    pd.testing.assert_frame_equal(read, pd.concat([PANDAS, PANDAS], ignore_index=True))


@every_parquet
def test_pandas_in_memory(tmp_path, name):
    run(PANDAS.assign(code=pd.Categorical([5, 7])), tmp_path / name, 1)
    read = pd.read_parquet(tmp_path / name)
    pd.testing.assert_frame_equal(read[PANDAS.columns], PANDAS)
    assert read["code"].tolist() == [5, 7]


POLARS = pl.DataFrame(
    {
        "source": [1, 2],
        "record": [{"name": "a text too long to lie within its view", "tags": ["x"]}, None],
        "records": [[{"raw": b"\xff"}], None],
        "pair": pl.Series([["a", "b"], ["c", None]], dtype=pl.Array(pl.String, 2)),
        "kind": pl.Series(["b", "a"], dtype=pl.Categorical),
        "kinds": pl.Series([["b"], ["a"]], dtype=pl.List(pl.Categorical)),
        "wait": [timedelta(1), None],
        "zoned": pl.Series([datetime(9999, 1, 1), None]).dt.replace_time_zone("Asia/Tokyo"),
        "price": [Decimal("1.10"), None],
    }
)


@every_parquet
@pytest.mark.parametrize("in_memory", [False, True])
def test_polars(tmp_path, name, in_memory):
    both = pl.concat([POLARS, POLARS])
    files = write_files(tmp_path, "q/{}.parquet", POLARS.write_parquet, POLARS.write_parquet)
    run(both if in_memory else files, tmp_path / name)
    read = pl.read_parquet(files_of(tmp_path / name)).select(both.columns)
    assert read.schema == both.schema and read.to_dicts() == both.to_dicts()


@pytest.mark.parametrize("second", [["b", "a"], ["c", "a"]])
def test_a_polars_enum_stays_one_only_if_the_files_agree(tmp_path, second):
    frames = [
        pl.DataFrame({"source": [1, 2], "grade": pl.Series(values, dtype=pl.Enum(values))})
        for values in (["b", "a"], second)
    ]
    run(write_files(tmp_path, "q/{}.parquet", *(f.write_parquet for f in frames)), tmp_path / "out")
    read = pl.read_parquet(files_of(tmp_path / "out"))["grade"]
    assert read.to_list() == ["b", "a", *second]
    assert (read.dtype == pl.Enum(["b", "a"])) == (second == ["b", "a"])


DUCKDB = """
    select range as source, '6ba7b810-9dad-11d1-80b4-00c04fd430c8'::uuid as id, '[1]'::json as doc,
        time '01:02:03' as clock, timestamptz '9999-12-31 00:00:00+00' as far,
        '-infinity'::timestamp as never, ['infinity'::date] as ends, 1.25::decimal(5, 2) as price,
        map {'a': [1]} as lookup, {'at': timestamp_ns '2020-01-01 00:00:00.000000001'} as record
    from range(4)
"""


@every_parquet
def test_duckdb(tmp_path, name):
    run(write_files(tmp_path, "q/{}.parquet", duckdb.sql(DUCKDB).write_parquet), tmp_path / name)
    given = duckdb.sql(DUCKDB)
    read = duckdb.read_parquet(files_of(tmp_path / name)).select(*given.columns)
    assert read.types == given.types
    as_text = "columns(*)::varchar"
    assert read.select(as_text).fetchall() == given.select(as_text).fetchall()


def test_endless_dates_in_csv(tmp_path):
    run(write_files(tmp_path, "q/{}.parquet", duckdb.sql(DUCKDB).write_parquet), tmp_path / "o.csv")
    row = next(csv.DictReader((tmp_path / "o.csv").read_text().splitlines()))
    assert (row["never"], row["ends"]) == ("-infinity", '["infinity"]')


@every_layout
def test_an_interval_becomes_its_three_counts_or_is_refused(tmp_path, layout):
    rows = duckdb.sql("select 1 as source, interval '14 months 2 days 3 seconds' as wait")
    run(write_files(tmp_path, layout, rows.write_parquet), tmp_path / "out")
    assert pq.read_table(tmp_path / "out")["wait"].to_pylist() == [
        {"months": 14, "days": 2, "milliseconds": 3000}
    ]
    with pytest.raises(InputError, match=r"'wait' holds month_day_nano_interval.*Convert it"):
        run(rows, tmp_path / "refused")
    assert not (tmp_path / "refused").exists()


def int96(values, unit):
    times = pa.array(values, pa.timestamp(unit))
    table = pa.table(
        {"source": [1, 2], "at": times, "all": pa.ListArray.from_arrays([0, 2, 2], times)}
    )
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    return table, lambda path: pq.write_table(table, path, **options)


@every_layout
@pytest.mark.parametrize(
    ("values", "unit"), [([datetime(9999, 12, 31), datetime(1, 1, 1)], "us"), ([1, None], "ns")]
)
def test_int96_keeps_its_years_or_its_nanoseconds(tmp_path, layout, values, unit):
    table, write = int96(values, unit)
    run(write_files(tmp_path, layout, write), tmp_path / "out")
    assert pq.read_table(tmp_path / "out").select(table.schema.names).equals(table)
