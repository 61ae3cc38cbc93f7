"""Jobs on separate worker processes: broadcast, relay, and what a cluster's faults are called."""

import copy
import resource
import socket
import sys
from pathlib import Path

import dask
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import trustme
from distributed import Client
from walkbound.engine.cluster import broadcast
from walkbound.engine.cluster.dask_cluster import Remote
from walkbound.engine.errors import InputError, JobError
from walkbound.engine.results.integrity import check_result
from walkbound.engine.running.stream import ResultStream
from walkbound.engine.storage import places

from benchmarks.processes import LOOPBACK, kill, wait_until

from ..running import toy

ROWS = 2000
HIDE_WALKBOUND = "import sys; sys.modules['walkbound'] = None"


@pytest.fixture
def source(tmp_path):
    return toy.write_queries(tmp_path / "queries.parquet", ROWS, row_group_size=450)


@pytest.fixture
def supplies(monkeypatch):
    """The bytes of arrays that the client publishes or sends."""
    sizes, raw_bytes = [], broadcast.raw_bytes
    monkeypatch.setattr(broadcast, "raw_bytes", lambda a: sizes.append(a.nbytes) or raw_bytes(a))
    return sizes


def is_right(out, scale=2.0):
    return pq.read_table(out).equals(toy.expected(ROWS, scale)) and check_result(out) == []


def test_the_test_cluster_listens_on_loopback_only(cluster):
    for process in [cluster.scheduler, *cluster.workers]:
        links = psutil.Process(process.pid).net_connections()
        assert {link.laddr.ip for link in links} == {"127.0.0.1"}


def test_a_hosts_processes_map_one_copy_which_outlasts_the_job(cluster, source, tmp_path, supplies):
    log, observer = tmp_path / "log", toy.Recorder()
    work = toy.Work(scale=5.0, solver=toy.Solver(log=str(log), seconds=0.1))
    toy.run(source, tmp_path / "a", work, observer, scheduler=cluster.address)
    _, processes, files = zip(*map(str.split, log.read_text().splitlines()), strict=True)
    assert set(processes) == {str(worker.pid) for worker in cluster.workers}
    cached = {str(file.stat().st_ino) for file in (cluster.folder / "cache").glob("*.bin")}
    assert len(set(files)) == 1 and files[0] in cached
    assert is_right(tmp_path / "a", 5.0) and not observer.notices and sum(supplies) == 8000

    toy.run(source, tmp_path / "b", toy.Work(scale=5.0), scheduler=cluster.scheduler_file)
    assert is_right(tmp_path / "b", 5.0) and sum(supplies) == 8000


def test_a_stream_gets_large_arrays_to_a_host_once(cluster, source, supplies):
    work = toy.Work(size=5_000_000)
    stream = ResultStream(work, source, toy.RunOptions(scheduler=cluster.address))
    assert pa.concat_tables(stream).equals(toy.expected(ROWS))
    assert supplies == [40_000_000]


def test_a_callers_client_is_used_and_left_open_and_empty(cluster, tmp_path, capfd):
    with Client(cluster.address) as client:
        settings = repr(dask.config.config)
        toy.run(toy.queries(ROWS), tmp_path / "out.parquet", client=client)
        assert is_right(tmp_path / "out.parquet") and repr(dask.config.config) == settings
        wait_until(lambda: not client.who_has(), "the job's keys to go")
        assert client.submit(abs, -1).result() == 1
    assert capfd.readouterr() == ("", "")
    with pytest.raises(InputError, match="client is closed"):
        toy.run(toy.queries(1), tmp_path / "other", client=client)


def test_tasks_that_run_twice_at_once_double_no_row(cluster, source, tmp_path, monkeypatch):
    twins, submit = [], Client.submit

    def submit_twice(client, *arguments, key, **options):
        twins.append(submit(client, *arguments, key=("twin", *key), **options))
        return submit(client, *arguments, key=key, **options)

    monkeypatch.setattr(Client, "submit", submit_twice)
    work = toy.Work(solver=toy.Solver(log=str(tmp_path / "log"), seconds=0.02))
    summary = toy.run(source, tmp_path / "out", work, scheduler=cluster.address)
    assert len((tmp_path / "log").read_text().splitlines()) > 30
    assert summary.rows == ROWS and is_right(tmp_path / "out")
    assert not list((tmp_path / "out").glob(".*"))


def test_a_workers_error_names_the_partition(cluster, source, tmp_path):
    work = toy.Work(solver=toy.Solver("bug", 150))
    with pytest.raises(JobError, match=r"Partition 1 \(queries 101 to 200\) failed: KeyError"):
        toy.run(source, tmp_path / "out", work, scheduler=cluster.address)


def test_workers_with_their_own_empty_view_of_the_disk(job, processes, tmp_path):
    """/proc/self/cwd is one path, and a different folder for each process."""
    here, views = Path("/proc/self/cwd"), [tmp_path / "one", tmp_path / "two"]
    processes.start_scheduler()
    for view in views:
        view.mkdir()
        processes.start_worker(cwd=view, WALKBOUND_CACHE_DIR=f"{view}-cache")
    (tmp_path / "queries.parquet").write_bytes(job.queries.read_bytes())
    blind = copy.copy(job)
    blind.queries = here / "queries.parquet"
    client = blind.start(processes, here / "out", "--scheduler", processes.address, cwd=tmp_path)
    job.check(processes, client, tmp_path / "out")
    assert "cannot read the queries" in processes.log(client)
    assert "could not write its part" in processes.log(client)
    assert not any(file for view in views for file in view.iterdir())


def test_a_write_that_fails_on_a_worker_is_made_by_the_client(processes, source, tmp_path):
    processes.start_scheduler("--preload", HIDE_WALKBOUND)  # a scheduler does not need it
    worker = processes.start_worker()
    toy.run(source, tmp_path / "fills the cache", scheduler=processes.address)
    psutil.Process(worker.pid).rlimit(resource.RLIMIT_FSIZE, (500, 500))
    observer = toy.Recorder()
    toy.run(source, tmp_path / "out", observer=observer, scheduler=processes.address)
    assert observer.said("File too large") and is_right(tmp_path / "out")
    with pytest.raises(JobError, match=r"File too large.*WALKBOUND_CACHE_DIR"):
        toy.run(source, tmp_path / "other", toy.Work(scale=7.0), scheduler=processes.address)


def test_a_full_disk_is_named_and_the_job_resumes(source, tmp_path, monkeypatch):
    def fill_the_disk(done):
        if done == 500:
            patch.setattr(places, "atomic_file", lambda *_: pa.OSFile("/dev/full", "w"))

    with monkeypatch.context() as patch, pytest.raises(JobError, match="out: the disk is full"):
        toy.run(source, tmp_path / "out", observer=toy.Recorder(fill_the_disk))
    toy.wait_for_solvers()
    assert toy.run(source, tmp_path / "out").resumed_partitions >= 5 and is_right(tmp_path / "out")


def test_the_partition_that_kills_workers_is_the_one_named(processes, source, tmp_path):
    processes.start_scheduler(DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES=0)
    processes.start_worker("--nanny")
    work = toy.Work(solver=toy.Solver("exit", 550, seconds=0.05))
    with pytest.raises(
        JobError, match=r"Partition 5 .* keeps killing.*--partition-rows \(now 100\)"
    ):
        toy.run(source, tmp_path / "out", work, scheduler=processes.address)
    assert toy.run(source, tmp_path / "out", scheduler=processes.address).resumed_partitions >= 5
    assert is_right(tmp_path / "out")


@pytest.mark.parametrize("patience", ["0.3s", "1us"])  # the second leaves Dask no time to learn why
def test_an_unreachable_scheduler_is_named(source, tmp_path, patience):
    with socket.socket() as held, dask.config.set({"distributed.comm.timeouts.connect": patience}):
        held.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(
            JobError, match=f"Cannot connect to the scheduler at {address}.*refused"
        ):
            toy.run(source, tmp_path / "out", scheduler=address)
        with pytest.raises(InputError, match=r"none\.json as a scheduler file: No such file"):
            toy.run(source, tmp_path / "out", scheduler=tmp_path / "none.json")
        with pytest.raises(InputError, match="tcp://HOST:PORT"):
            toy.run(source, tmp_path / "out", scheduler=f"http://{address}")
    assert not (tmp_path / "out").exists()


def start_worker_without_walkbound(processes):
    hide = f"{HIDE_WALKBOUND}; from dask.__main__ import main; main()"
    return processes.start(
        [sys.executable, "-c", hide, "worker", processes.address, "--no-nanny", *LOOPBACK]
    )


def test_missing_and_mismatched_workers_are_named(processes, source, tmp_path, monkeypatch):
    processes.start_scheduler()
    with monkeypatch.context() as patch, pytest.raises(JobError, match=r"no workers for 0\.3 s"):
        patch.setenv("WALKBOUND_WORKER_WAIT", "300ms")
        toy.run(source, tmp_path / "out", scheduler=processes.address)

    bare = start_worker_without_walkbound(processes)
    with pytest.raises(JobError, match=r"worker at tcp://127\S+ cannot import walkbound"):
        toy.run(source, tmp_path / "out", scheduler=processes.address)
    kill(bare)

    record = tmp_path / "site" / "walkbound-0.0.1.dist-info" / "METADATA"
    record.parent.mkdir(parents=True)
    record.write_text("Metadata-Version: 2.1\nName: walkbound\nVersion: 0.0.1\n")
    processes.start_worker(PYTHONPATH=tmp_path / "site")
    with pytest.raises(JobError, match=r"worker at tcp://127\S+ has walkbound 0\.0\.1, and"):
        toy.run(source, tmp_path / "out", scheduler=processes.address)
    assert not (tmp_path / "out").exists()


def test_a_late_worker_without_walkbound_is_named_and_logs_no_secret(processes):
    processes.start_scheduler()
    first = processes.start_worker()
    cluster = Remote(processes.address, toy.Recorder())
    try:
        kill(first)
        start_worker_without_walkbound(processes)
        cluster.submit(0, "s3://key:hush@bucket".upper)
        with pytest.raises(JobError, match="cannot import walkbound"):
            cluster.next_reply()
    finally:
        cluster.close()
    assert "Compute Failed" in processes.log() and "hush" not in processes.log()


def test_a_tls_cluster_serves_only_a_client_with_a_certificate(job, processes, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "me.pem"
    )

    def settings(*roles):
        prefix = "DASK_DISTRIBUTED__COMM__"
        own = {f"{prefix}TLS__{role}__CERT": tmp_path / "me.pem" for role in roles}
        return {
            f"{prefix}REQUIRE_ENCRYPTION": True,
            f"{prefix}TLS__CA_FILE": tmp_path / "ca.pem",
            **own,
        }

    processes.start_scheduler("--protocol", "tls", **settings("SCHEDULER"))
    processes.start_worker(**settings("WORKER"))
    out, flags = tmp_path / "out", ["--scheduler", processes.address]
    quick = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"}
    for given in (settings(), {}):
        stranger = job.start(processes, out, *flags, **given, **quick)
        assert stranger.wait(60) == 1 and not out.exists()
        said = processes.log(stranger)
        assert "TLS needs a certificate" in said and "Traceback" not in said
    job.check(processes, job.start(processes, out, *flags, **settings("CLIENT")), out)
    assert processes.address.startswith("tls://")
