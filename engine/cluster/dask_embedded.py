"""The default cluster: a Dask scheduler and one worker with many threads, all in this process.

Kernels release the GIL, so threads are enough. A task carries only a number, by which it finds its
call here, so arrays and tables are never copied, hashed or written.
"""

import itertools
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ..errors import JobError
from .cluster import Call, Cluster, Reply, attempt
from .shared_setting import SharedSetting

_LOOPBACK = "127.0.0.1"
_SETTINGS: dict[str, Any] = {
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.worker-ttl": None,  # set-up may hold the GIL for longer than that
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.lifetime.duration": None,
}

_calls: dict[int, Call] = {}
_numbers = itertools.count()
_starting = threading.Lock()


@contextmanager
def _silence_dask() -> Iterator[None]:
    names = ("distributed", "distributed.client", "distributed.gc", "tornado.application")
    with ExitStack() as stack:
        for logger in map(logging.getLogger, names):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


QUIET_DASK = SharedSetting(_silence_dask)


def silence_loop(client: Any) -> None:
    """For a loop of our own: a timer that fires just as it stops would be printed as an error."""
    client.loop.asyncio_loop.set_exception_handler(lambda loop, context: None)


def _run(number: int) -> None:
    call = _calls.pop(number, None)
    if call is not None:
        call()


class Embedded(Cluster):
    def __init__(self, threads: int) -> None:
        super().__init__(threads)
        self._client: Future[Any] = Future()
        self._running = ExitStack()
        self._futures: dict[int, tuple[int, Any]] = {}
        threading.Thread(target=self._start, name="walkbound-cluster", daemon=True).start()

    def _start(self) -> None:
        try:
            import dask
            from distributed import Client, LocalCluster, Security

            self._running.enter_context(QUIET_DASK)
            with _starting, dask.config.set(_SETTINGS):
                cluster = LocalCluster(
                    n_workers=1,
                    threads_per_worker=self.threads,
                    processes=False,
                    protocol="tcp://",
                    host=_LOOPBACK,
                    security=Security(require_encryption=False),
                    dashboard_address=f"{_LOOPBACK}:0",
                    scheduler_kwargs={"dashboard": False},
                    memory_limit=0,  # the index counts as the worker's, which would then pause
                    silence_logs=False,
                )
            self._running.callback(cluster.close)
            for worker in cluster.workers.values():
                self._running.callback(cluster.sync, worker.close, executor_wait=False)
            client = Client(cluster, set_as_default=False)
            self._running.callback(client.close)
            silence_loop(client)
            self._client.set_result(client)
        except Exception as error:
            self._client.set_exception(JobError(f"Cannot start the local Dask cluster: {error}"))

    def submit(self, partition: int, call: Call) -> None:
        client = self._client.result()
        number = next(_numbers)
        _calls[number] = lambda: self._replies.put(Reply(partition, attempt(call)))
        future = client.submit(_run, number, key=("walkbound", number))
        self._futures[partition] = number, future

    def next_reply(self) -> Reply:
        reply = super().next_reply()
        del self._futures[reply.partition]
        return reply

    def close(self) -> None:
        for number, _ in self._futures.values():
            _calls.pop(number, None)
        self._futures.clear()
        with suppress(JobError):
            self._client.result()
        self._running.close()
