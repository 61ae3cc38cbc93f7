"""A job on this machine, from queries to a sealed folder or a stream."""

import datetime
import decimal
import json
import logging
import subprocess
import sys

import dask
import duckdb
import numpy as np
import polars
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, default_client
from walkbound.engine.cluster import dask_embedded
from walkbound.engine.errors import InputError, JobError
from walkbound.engine.results.integrity import check_result
from walkbound.engine.running.stream import ResultStream
from walkbound.engine.work import RunOptions

from . import toy

LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def source(tmp_path):
    return toy.write_queries(tmp_path / "queries.parquet", 1050, row_group_size=300)


def test_a_folder_holds_parts_a_manifest_and_a_seal(source, tmp_path):
    out, observer = tmp_path / "new" / "out", toy.Recorder()
    summary = toy.run(source, out, observer=observer)

    parts = [f"part-{number:05}.parquet" for number in range(11)]
    assert sorted(path.name for path in out.iterdir()) == ["_SUCCESS", "_manifest.json", *parts]
    assert pq.read_table(out).equals(toy.expected(1050))
    assert summary.counts == {"score_status": {"ok": 945, "unconverged": 105}}
    assert (summary.rows, summary.partitions, summary.resumed_partitions) == (1050, 11, 0)
    assert ("Scoring", 1050, 0) in observer.stages and observer.advanced == 1050
    manifest = json.loads((out / "_manifest.json").read_text())
    assert (manifest["version"], manifest["complete"], manifest["rows"]) == (1, True, 1050)
    assert manifest["counts"] == summary.counts and manifest["plan"]["method"] == "toy"
    assert check_result(out) == []


def test_other_readers_see_plain_strings(source, tmp_path):
    toy.run(source, tmp_path / "out")
    pattern = str(tmp_path / "out" / "*.parquet")
    statuses = toy.expected(1050)["score_status"].to_pylist()
    assert polars.read_parquet(pattern).schema["score_status"] == polars.String
    assert polars.read_parquet(pattern)["score_status"].to_list() == statuses
    assert [
        row[0] for row in duckdb.sql(f"select score_status from '{pattern}'").fetchall()
    ] == statuses


def test_the_same_command_gives_the_same_bytes(source, tmp_path):
    for name in "ab":
        toy.run(source, tmp_path / name)
    for file in (tmp_path / "a").iterdir():
        assert file.read_bytes() == (tmp_path / "b" / file.name).read_bytes()


@pytest.mark.parametrize("out", ["out", "out.parquet"])
def test_passed_columns_keep_their_types_and_values(tmp_path, out):
    extras = {
        "large": pa.array(["007", None, "é"], pa.large_string()),
        "kind": pa.array(["a", "b", "a"]).dictionary_encode(),
        "when": pa.array([datetime.datetime(2020, 1, 1)] * 3, pa.timestamp("ns", "Asia/Tokyo")),
        "huge": pa.array([2**64 - 1, 0, None], pa.uint64()),
        "price": pa.array([decimal.Decimal("1.50")] * 3),
        "tags": pa.array([["x"], [], None]),
        "a.b": pa.array([{"c": 1}] * 3),
        "nothing": pa.nulls(3),
    }
    pq.write_table(pa.table({"source": [1, 2, 3], **extras}), tmp_path / "q.parquet")
    toy.run(tmp_path / "q.parquet", tmp_path / out, partition_rows=2)
    result = pq.read_table(tmp_path / out)
    for name, column in extras.items():
        assert result[name].type == column.type
        assert result[name].to_pylist() == column.to_pylist()


@pytest.mark.parametrize("out", ["out", "out.parquet"])
def test_no_queries_give_an_empty_result_with_its_columns(tmp_path, out):
    summary = toy.run(toy.write_queries(tmp_path / "q.parquet", 0), tmp_path / out)
    assert summary.rows == 0 and check_result(tmp_path / out) == []
    assert pq.read_table(tmp_path / out).equals(toy.expected(0))


def test_a_stream_keeps_query_order_and_runs_a_bounded_way_ahead(source, tmp_path):
    log = tmp_path / "log"
    work = toy.Work(solver=toy.Solver(log=str(log)), partition_rows=10)
    stream = ResultStream(work, source, RunOptions(workers=2))
    assert stream.schema == toy.expected(0).schema
    tables = []
    for table in stream:
        tables.append(table)
        assert len(log.read_text().splitlines()) <= len(tables) + 5
    assert pa.concat_tables(tables).equals(toy.expected(1050))
    assert stream.summary.counts == {"score_status": {"ok": 945, "unconverged": 105}}


def listening():
    return {link.laddr for link in psutil.Process().net_connections() if link.status == "LISTEN"}


def test_the_local_cluster_is_on_loopback_and_ends_with_its_stream(source):
    before = listening()
    with ResultStream(toy.Work(), source, RunOptions(workers=2)) as stream:
        tables = iter(stream)
        next(tables)
        assert {address.ip for address in listening() - before} == {"127.0.0.1"}
    assert listening() == before and not dask_embedded._calls


def test_the_local_cluster_hands_over_the_very_arrays(source, tmp_path, monkeypatch):
    monkeypatch.setenv("WALKBOUND_CACHE_DIR", str(tmp_path / "cache"))
    given = []

    def factory(arrays):
        given.append(arrays["values"])
        return toy.Solver()(arrays)

    work = toy.Work(solver=factory)
    toy.run(source, tmp_path / "out", work)
    assert len(given) == 1 and given[0] is work.arrays["values"]
    assert not (tmp_path / "cache").exists()


def test_a_small_call_imports_no_dask_even_with_a_scheduler_in_the_environment():
    script = """
import os, sys
os.environ["DASK_SCHEDULER_ADDRESS"] = "no scheduler is to be looked for"
from tests.engine.running import toy
from walkbound.engine.running.stream import ResultStream
tables = list(ResultStream(toy.Work(), toy.queries(1000), toy.RunOptions()))
assert len(tables) == 10 and "distributed" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_a_callers_client_and_settings_are_left_as_found(source, tmp_path, capfd):
    with Client(processes=False, n_workers=1, **LOOPBACK) as theirs:
        settings, level = repr(dask.config.config), logging.getLogger("distributed").level
        capfd.readouterr()
        toy.run(source, tmp_path / "embedded")
        assert default_client() is theirs and theirs.submit(abs, -1).result() == 1
        assert (repr(dask.config.config), logging.getLogger("distributed").level) == (
            settings,
            level,
        )
        assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("trouble", "words"), [("bug", "failed: KeyError: 'toy'"), ("memory", "ran out of memory")]
)
def test_a_failing_partition_is_named_and_the_job_resumes(source, tmp_path, trouble, words):
    with pytest.raises(JobError, match=rf"Partition 8 \(queries 801 to 900\) {words}"):
        toy.run(source, tmp_path / "out", toy.Work(solver=toy.Solver(trouble, 850)), workers=1)
    toy.wait_for_solvers()
    assert not (tmp_path / "out" / "_SUCCESS").exists()
    assert toy.run(source, tmp_path / "out").resumed_partitions >= 6
    assert pq.read_table(tmp_path / "out").equals(toy.expected(1050))


@pytest.mark.parametrize("out", ["new/out", "new/out.csv"])
def test_bad_input_that_only_a_worker_finds_leaves_nothing(source, tmp_path, out):
    with pytest.raises(InputError, match="toy"):
        toy.run(source, tmp_path / out, toy.Work(solver=toy.Solver("input", 850)))
    toy.wait_for_solvers()
    assert list(tmp_path.iterdir()) == [source]


def test_a_result_that_cannot_fit_the_disk_is_refused_before_set_up(source, tmp_path):
    work = toy.Work(result_bytes=10**17)
    with pytest.raises(InputError, match=r"about 100,000 TB.*--top-k"):
        toy.run(source, tmp_path / "out", work)
    assert work.set_ups == 0 and not (tmp_path / "out").exists()


@pytest.mark.parametrize("options", [{"workers": 0}, {"partition_rows": -1}, {"workers": 1.5}])
def test_impossible_counts_are_refused(options):
    with pytest.raises(InputError, match="whole number from 1 up"):
        RunOptions(**options)


def test_wide_queries_get_smaller_partitions(tmp_path, monkeypatch):
    monkeypatch.setattr("walkbound.engine.running.pipeline.PARTITION_QUERY_BYTES", 10_000)
    table = pa.table({"source": np.arange(100), "text": ["x" * 988] * 100})
    assert toy.run(table, tmp_path / "out").partitions == 10
