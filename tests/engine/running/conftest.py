from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from benchmarks.processes import UNWATCHED, Processes, count_parts, wait_until


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path / "processes", UNWATCHED) as started:
        yield started


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two workers, for a module's tests that harm neither."""
    with Processes(tmp_path_factory.mktemp("cluster"), UNWATCHED) as started:
        started.start_scheduler()
        started.workers = [started.start_worker(), started.start_worker()]
        started.wait_for_workers(2)
        yield started


class RealJob:
    """A command that is long enough to be caught in mid-job, and its undisturbed result."""

    PARTITIONS = 80

    def __init__(self, folder):
        random = np.random.default_rng(0)
        self.graph, self.queries = folder / "graph.parquet", folder / "queries.parquet"
        for path, rows in [(self.graph, 12_000), (self.queries, 100 * self.PARTITIONS)]:
            source, target = random.integers(3000, size=(2, rows))
            pq.write_table(
                pa.table({"source": source, "target": target}), path, row_group_size=2500
            )
        with Processes(folder / "undisturbed") as processes:
            assert self.start(processes, folder / "out").wait(600) == 0, processes.log()
        self.result = pq.read_table(folder / "out")

    def arguments(self, out):
        method = ["--measure", "commute", "--method", "mmq", "--partition-rows", 100]
        return ["pairs", self.graph, self.queries, *method, "--workers", 2, "-o", out]

    def start(self, processes, out, *flags, **environment):
        return processes.start_walkbound(*self.arguments(out), *flags, **environment)

    def catch(self, processes, out, *flags, parts=8, folder=None):
        """Start the command, and return once it has done some parts but not all."""
        client = self.start(processes, out, *flags)
        folder = folder or out
        wait_until(lambda: count_parts(folder) >= parts or client.poll() is not None, "parts")
        assert client.poll() is None and count_parts(folder) < self.PARTITIONS, processes.log()
        return client

    def check(self, processes, client, out):
        assert client.wait(180) == 0, processes.log(client)
        assert pq.read_table(out).equals(self.result)


@pytest.fixture(scope="session")
def job(tmp_path_factory):
    return _real_job(tmp_path_factory.getbasetemp())


@cache  # pytest makes a fixture anew for each folder that imports it
def _real_job(base):
    (base / "real-job").mkdir()
    return RealJob(base / "real-job")
