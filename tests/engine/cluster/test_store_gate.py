"""A worker whose store fails, while the client's does not."""

import pyarrow as pa
from walkbound.engine.results.integrity import read_result

from benchmarks import flaky_store

from ..running import toy


def test_a_worker_waits_on_a_failing_store_once_and_not_for_each_partition(processes, bucket):
    processes.start_scheduler()
    observer = toy.Recorder()
    with flaky_store.running() as failing:
        failing.behave(one_in=1, faults=["slow down"])
        processes.start_worker(AWS_ENDPOINT_URL=failing.address, WALKBOUND_STORAGE_WAIT="10ms")
        toy.run(toy.queries(3000), f"{bucket}/out", observer=observer, scheduler=processes.address)
        assert 0 < len(failing.log()) < 30  # the number of partitions
    assert pa.concat_tables(read_result(f"{bucket}/out")).equals(toy.expected(3000))
    assert observer.said("its store is not serving requests), so this client relays it")
