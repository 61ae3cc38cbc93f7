"""Workers that fall silent without closing a connection, and clusters that start with none."""

import signal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster
from walkbound.engine.cluster import broadcast, dask_roll_call
from walkbound.engine.errors import JobError
from walkbound.engine.running.stream import ResultStream

from benchmarks.processes import wait_until

from ..running import toy

ROWS = 3000


@pytest.fixture
def source(tmp_path):
    return toy.write_queries(tmp_path / "queries.parquet", ROWS)


@pytest.fixture
def freeze(cluster, monkeypatch):
    """Stops workers. Their kernel still answers, so no connection times out."""
    monkeypatch.setattr(dask_roll_call, "SILENCE_SECONDS", 2)
    yield lambda *places: [cluster.workers[place].send_signal(signal.SIGSTOP) for place in places]
    for worker in cluster.workers:
        worker.send_signal(signal.SIGCONT)


def test_a_frozen_workers_partitions_go_to_another(cluster, freeze, source, tmp_path):
    observer = toy.Recorder(lambda done: done == 500 and freeze(0))
    work = toy.Work(solver=toy.Solver(seconds=0.02))
    toy.run(source, tmp_path / "out", work, observer, scheduler=cluster.address)
    assert pq.read_table(tmp_path / "out").equals(toy.expected(ROWS))
    assert observer.said("has been silent for 2 s")
    with Client(cluster.address, set_as_default=False) as client:
        assert len(client.nthreads()) == 2  # the cluster is not ours to change


def test_a_worker_may_freeze_while_it_is_sent_the_arrays(cluster, freeze, source, monkeypatch):
    frozen, supply = [], broadcast.Broadcast.supply

    def freeze_the_first(self, worker, need):
        if not frozen:
            frozen.extend(freeze([worker in cluster.log(one) for one in cluster.workers].index(1)))
        supply(self, worker, need)

    monkeypatch.setattr(broadcast.Broadcast, "supply", freeze_the_first)
    stream = ResultStream(toy.Work(scale=3.0), source, toy.RunOptions(scheduler=cluster.address))
    assert pa.concat_tables(stream).equals(toy.expected(ROWS, 3.0)) and frozen


def test_a_cluster_of_frozen_workers_counts_as_empty(
    cluster, freeze, source, tmp_path, monkeypatch
):
    observer = toy.Recorder(lambda done: done == 500 and freeze(0, 1))
    work = toy.Work(solver=toy.Solver(seconds=0.05))
    monkeypatch.setenv("WALKBOUND_WORKER_WAIT", "300ms")
    with pytest.raises(JobError, match=r"no workers for 0\.3 s.*the same command resumes"):
        toy.run(source, tmp_path / "out", work, observer, scheduler=cluster.address)


def test_an_adaptive_cluster_grows_from_nothing_and_shrinks_again(source, tmp_path, monkeypatch):
    monkeypatch.setenv("WALKBOUND_CACHE_DIR", str(tmp_path / "cache"))
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    empty = LocalCluster(0, threads_per_worker=1, processes=False, **loopback)
    with empty as adaptive, Client(adaptive, set_as_default=False) as client:
        # It wants a second worker only for over a second of waiting work: 20 partitions.
        adaptive.adapt(minimum=0, maximum=2, interval="50ms", target_duration="1s")
        sizes = []
        observer = toy.Recorder(
            lambda _: sizes.append((len(adaptive.workers), len(adaptive.scheduler.tasks)))
        )
        work = toy.Work(solver=toy.Solver(seconds=0.05), partition_rows=50)
        toy.run(source, tmp_path / "out", work, observer, client=client)
        wait_until(lambda: not adaptive.workers, "the cluster to shrink")
    assert pq.read_table(tmp_path / "out").equals(toy.expected(ROWS))
    workers, waiting = zip(*sizes, strict=True)
    assert max(workers) == 2 and max(waiting) > 15  # a plain window would hold five
