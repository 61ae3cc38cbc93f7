"""A store that fails for a moment costs time. One that keeps failing is not blamed on a file."""

import gzip

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from walkbound.engine.errors import InputError, JobError
from walkbound.engine.results.integrity import check_result, read_result
from walkbound.engine.storage import array_store, places, stores
from walkbound.jobs import load_graph, score_pairs
from walkbound.jobs.api.verify import verify

from benchmarks.flaky_store import FAULTS

from ..running import toy

PATH = b"source,target\n" + b"".join(b"%d,%d\n" % (node, node + 1) for node in range(40))


def put(table, address):
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    places.write_bytes(address, sink.getvalue())
    return address


def put_queries(bucket, files, rows=30):
    for number in range(files):
        put(toy.queries(files * rows).slice(number * rows, rows), f"{bucket}/q/{number}.parquet")
    return f"{bucket}/q"


@pytest.mark.parametrize("name", ["out", "out.parquet", "out.csv"])
def test_a_job_outlasts_one_failure_in_twenty(store, bucket, name):
    store.behave(one_in=20, seed=len(name))
    places.write_bytes(f"{bucket}/graph.csv.gz", gzip.compress(PATH))
    job = f"{bucket}/graph.csv.gz", put_queries(bucket, 4, 10)
    out = f"{bucket}/{name}"
    for resumed in (0, 10):
        summary = score_pairs(*job, measure="commute", out=out, partition_rows=4)
        assert (summary.rows, summary.resumed_partitions) == (40, resumed)
    report = verify(out)
    assert not report.faults and not any("graph" in text for text in report.unchecked)
    assert sum(fault is not None for _, fault in store.log()) >= 4


@pytest.mark.parametrize("fault", FAULTS)
def test_even_the_shortest_read_is_repeated(store, bucket, fault):
    places.write_bytes(f"{bucket}/file", b"0123456789")
    store.behave(one_in=1, faults=[fault], match="GET", limit=2)
    assert places.read_bytes(f"{bucket}/file") == b"0123456789"
    assert [met for _, met in store.log()].count(fault) == 2


def test_pauses_grow(store, bucket, monkeypatch):
    pauses = []
    places.write_bytes(f"{bucket}/file", b"1")
    monkeypatch.setattr(stores.time, "sleep", pauses.append)
    store.behave(one_in=1, faults=["slow down"], match="GET", limit=9)
    assert places.read_bytes(f"{bucket}/file") == b"1"
    assert pauses[:7] == sorted(pauses[:7]) and pauses[0] <= 0.1 < 5 <= pauses[-1] <= 10


def test_an_upload_in_pieces_outlasts_failures(store, bucket):
    content = np.random.default_rng(0).bytes(12 * 2**20)
    store.behave(one_in=2, faults=["slow down", "lost reply"], match="PUT|POST")
    places.write_bytes(f"{bucket}/large", content)
    assert places.read_bytes(f"{bucket}/large") == content
    assert any(fault for _, fault in store.log())


@pytest.mark.parametrize(
    ("fault", "match"), [("slow down", "GET"), ("denied", "GET"), ("denied", "HEAD")]
)
def test_a_lasting_failure_is_never_called_damage(
    store, bucket, monkeypatch, tmp_path, fault, match
):
    monkeypatch.setenv("WALKBOUND_STORAGE_WAIT", "0s")
    places.write_bytes(f"{bucket}/x.csv.gz", gzip.compress(PATH))
    put(toy.queries(30), f"{bucket}/x.parquet")
    array_store.save_arrays(f"{bucket}/arrays", {"x": np.arange(99)}, {})
    toy.run(toy.queries(30), f"{bucket}/out")
    store.behave(one_in=1, faults=[fault], match=rf"{match} .*/(x[.-]|part-)")
    for action in [
        lambda: load_graph(f"{bucket}/x.csv.gz"),
        lambda: load_graph(f"{bucket}/x.parquet"),
        lambda: toy.run(f"{bucket}/x.parquet", tmp_path / "out"),
        lambda: array_store.open_arrays(f"{bucket}/arrays"),
        lambda: check_result(f"{bucket}/out"),
        lambda: toy.run(toy.queries(30), f"{bucket}/out"),
    ]:
        with pytest.raises((InputError, JobError), match="AWS Error") as failure:
            action()
        assert "damaged" not in str(failure.value)
        assert fault == "denied" or isinstance(failure.value, JobError)


@pytest.mark.parametrize("fault", ["slow down", "denied"])
def test_a_store_that_fails_in_mid_job_loses_no_part(store, bucket, monkeypatch, fault):
    monkeypatch.setenv("WALKBOUND_STORAGE_WAIT", "0s")
    source, out = put_queries(bucket, 6, 100), f"{bucket}/out"

    def fail(done):
        if done == 100:
            store.behave(one_in=1, faults=[fault], match=r"/q/5\.parquet")

    with pytest.raises(JobError, match=r"5\.parquet"):
        toy.run(source, out, observer=toy.Recorder(fail), workers=1)
    toy.wait_for_solvers()
    store.behave()
    assert toy.run(source, out).resumed_partitions >= 1
    assert pa.concat_tables(read_result(out)).equals(toy.expected(600))


def test_a_small_query_file_costs_five_requests(store, bucket, tmp_path):
    source = put_queries(bucket, 3)
    store.behave()
    toy.run(source, tmp_path / "out")
    assert sum("/q/2.parquet" in line for line, _ in store.log()) == 5


def test_an_object_that_is_replaced_in_mid_job_stops_it(store, bucket, tmp_path):
    source = put_queries(bucket, 2)
    work = toy.Work(before_set_up=lambda: put(toy.queries(61).slice(31), f"{source}/1.parquet"))
    with pytest.raises(JobError, match=r"1\.parquet changed"):
        toy.run(source, tmp_path / "out", work)


@pytest.mark.parametrize("first", [places.read_bytes, places.describe, places.list_folder])
def test_a_bucket_outside_the_configured_region_is_followed(store, bucket, monkeypatch, first):
    source = put_queries(bucket, 1)
    monkeypatch.setenv("AWS_REGION", "us-west-2")
    store.behave(region="eu-north-1")
    first(f"{source}/0.parquet")
    store.behave(region="eu-north-1")
    assert toy.run(source, f"{bucket}/out").rows == 30
    assert not any(fault for _, fault in store.log())
