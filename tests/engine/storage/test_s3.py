"""Graphs, queries and results in an object store: moto's server, on loopback."""

import copy

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from walkbound.engine.errors import InputError
from walkbound.engine.results.integrity import check_result, read_result
from walkbound.engine.results.manifest import read_manifest
from walkbound.engine.results.part_writer import PartWriter, ShutOut
from walkbound.engine.storage import array_store, listing, places

from benchmarks.processes import kill, wait_until

from ..running import toy
from ..running.conftest import job, processes  # noqa: F401
from .conftest import SECRET


def put(table, address):
    filesystem, path = places.locate(address)
    pq.write_table(table, path, filesystem=filesystem)
    return address


def get(out):
    return pa.concat_tables(read_result(out))


def test_the_command_runs_from_and_to_s3_on_a_cluster_and_resumes(job, bucket, processes):  # noqa: F811
    remote = copy.copy(job)
    remote.graph = put(pq.read_table(job.graph), f"{bucket}/graph.parquet")
    for number in range(2):
        put(pq.read_table(job.queries).slice(2000 * number, 2000), f"{bucket}/q/{number}.parquet")
    remote.queries = f"{bucket}/q"
    out = f"{bucket}/out"
    processes.start_scheduler()
    processes.start_worker()
    first = remote.start(processes, out, "--scheduler", processes.address)
    wait_until(  # asking more often would take the server's time from the job
        lambda: len(places.list_folder(out)) > 10 or first.poll() is not None, "parts", pause=0.25
    )
    kill(first)

    again = remote.start(processes, out, "--scheduler", processes.address)
    assert again.wait(180) == 0, processes.log()
    assert "Resuming" in processes.log(again) and "relays" not in processes.log()
    assert get(out).equals(job.result.slice(0, 4000)) and check_result(out) == []
    assert not [name for name in places.list_folder(out) if name.startswith(".")]
    assert SECRET not in processes.log() + places.read_bytes(f"{out}/_manifest.json").decode()


def test_keys_in_an_address_are_used_and_never_shown(bucket, store, monkeypatch):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    login = bucket.replace("s3://", f"s3://testing:{SECRET}@")
    endpoint = store.address.removeprefix("http://")
    options = f"?scheme=http&region=us-east-1&endpoint_override={endpoint}"
    source, out = put(toy.queries(300), f"{login}/q.parquet{options}"), f"{login}/out{options}"
    observer = toy.Recorder()
    summaries = [toy.run(source, out, observer=observer) for _ in range(2)]
    with pytest.raises(InputError, match=f"{bucket}/out holds a different job") as refusal:
        toy.run(source, out, toy.Work(scale=3.0))
    assert read_manifest(out).sources["queries"] == f"{bucket}/q.parquet"
    assert SECRET not in repr([summaries, vars(observer), refusal.value, read_manifest(out)])


@pytest.mark.parametrize("name", ["out", "out.parquet", "out.csv"])
def test_each_kind_of_output_resumes_and_is_replaced(bucket, name):
    source, out = put(toy.queries(1200), f"{bucket}/q.parquet"), f"{bucket}/a b/{name}"
    toy.interrupt(source, out, after=300)
    assert toy.run(source, out).resumed_partitions >= 3 and check_result(out) == []
    assert toy.run(source, out).resumed_partitions == 12
    toy.run(toy.queries(150), out, toy.Work(scale=3.0), overwrite=True)
    assert check_result(out) == [] and read_manifest(out).rows == 150
    assert listing.expand(f"{bucket}/a b")[0].startswith(out)
    assert not [name for name in places.list_folder(f"{bucket}/a b") if name.endswith("walkbound")]


def test_a_truncated_part_is_redone(bucket):
    out = f"{bucket}/out"
    toy.run(toy.queries(300), out)
    part = f"{out}/part-00001.parquet"
    places.write_bytes(part, places.read_bytes(part)[:-9])
    assert toy.run(toy.queries(300), out).resumed_partitions == 2
    assert get(out).equals(toy.expected(300))


def test_an_upload_that_outlasts_its_job_leaves_no_wrong_row(bucket, monkeypatch):
    out = f"{bucket}/out"
    toy.run(toy.queries(300), out)
    writer = PartWriter(out, read_manifest(out).token, 3)
    stale = pa.py_buffer(places.read_bytes(writer.part(1)))
    toy.run(toy.queries(300), out, toy.Work(scale=3.0), overwrite=True)
    with pytest.raises(ShutOut):
        writer.write(1, stale)
    assert check_result(out) == []

    with monkeypatch.context() as patch, pytest.raises(ShutOut):
        answers = iter([True, False])  # the job was replaced just after the writer looked
        patch.setattr(PartWriter, "is_open", lambda self: next(answers))
        writer.write(1, stale)
    assert not {"_SUCCESS", "part-00001.parquet"} & places.list_folder(out).keys()
    assert toy.run(toy.queries(300), out, toy.Work(scale=3.0)).resumed_partitions == 2
    assert get(out).equals(toy.expected(300, 3.0))


def test_globs_and_missing_places(bucket):
    for name in ["d/x=1/a.parquet", "d/x=2/b.parquet", "d/x=2/_SUCCESS", "d/c.csv"]:
        places.write_bytes(f"{bucket}/{name}", b"1")
    both = [f"{bucket}/d/x=1/a.parquet", f"{bucket}/d/x=2/b.parquet"]
    assert listing.expand(f"{bucket}/d/**/*.parquet") == listing.expand(f"{bucket}/d/x=?") == both
    assert listing.expand(f"{bucket}/d/*.csv") == [f"{bucket}/d/c.csv"]
    with pytest.raises(InputError, match="no such file"):
        listing.expand(f"{bucket}/nothing")
    with pytest.raises(InputError, match="s3://no-such-bucket/out cannot be used"):
        toy.run(toy.queries(1), "s3://no-such-bucket/out")


def test_stored_arrays_are_fetched_into_the_cache(bucket, tmp_path):
    array_store.save_arrays(f"{bucket}/store", {"a": np.arange(5)}, {"b": 1})
    assert array_store.is_array_store(f"{bucket}/store")
    arrays, meta = array_store.open_arrays(f"{bucket}/store")
    assert arrays["a"].tolist() == [0, 1, 2, 3, 4] and meta == {"b": 1}
    assert len(list((tmp_path / "cache").glob("*.bin"))) == 1
