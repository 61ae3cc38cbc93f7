"""Somewhere to run calls. The Dask kinds are in `dask_cluster`, which is imported only on need."""

import os
import queue
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import InputError
from ..observer import Observer
from ..work import RunOptions
from .task import Failed

Call = Callable[[], Any]


class Reply(NamedTuple):
    partition: int
    outcome: Any
    worker: str | None = None


class Killed(NamedTuple):
    """The outcome of a call whose workers kept dying."""

    deaths: int


class Cluster:
    """Calls go in, and replies come out in any order. A call may be run more than once."""

    is_remote = False

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()

    def submit(self, partition: int, call: Call) -> None:
        raise NotImplementedError

    def next_reply(self) -> Reply:
        return self._replies.get()

    def call_on(self, worker: str | None, call: Call) -> Any:
        """Run a call at once on one remote worker, or on all. ConnectionError if it is gone."""
        raise NotImplementedError

    def close(self) -> None:
        """Drop waiting calls, and do not wait for running ones."""


def attempt(call: Call) -> Any:
    try:
        return call()
    except Exception as error:
        return Failed.of(error)


class Threads(Cluster):
    """For jobs so small that starting Dask would be most of their time."""

    def __init__(self, threads: int) -> None:
        super().__init__(threads)
        self._calls: queue.SimpleQueue[tuple[int, Call] | None] = queue.SimpleQueue()
        self._started = 0
        self._closed = False

    def submit(self, partition: int, call: Call) -> None:
        self._calls.put((partition, call))
        if self._started < self.threads:
            self._started += 1
            threading.Thread(target=self._serve, name="walkbound-solver", daemon=True).start()

    def _serve(self) -> None:
        while (item := self._calls.get()) and not self._closed:
            self._replies.put(Reply(item[0], attempt(item[1])))

    def close(self) -> None:
        self._closed = True
        for _ in range(self._started):
            self._calls.put(None)


def local_threads(options: RunOptions) -> int:
    if options.workers is not None:
        return options.workers
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def connect(options: RunOptions, observer: Observer, *, is_small: bool) -> Cluster | None:
    """The cluster that the caller named, if any. A small call needs it named in so many words."""
    scheduler = options.scheduler
    if options.client is not None and scheduler is not None:
        raise InputError("Both a client and a scheduler were given. Drop one.")
    if options.client is None and scheduler is None and not is_small:
        scheduler = os.environ.get("DASK_SCHEDULER_ADDRESS") or None
    if options.client is None and scheduler is None:
        return None
    if options.workers is not None:
        observer.notice("--workers counts threads on this machine, so a cluster ignores it.")
    from .dask_cluster import Remote

    return Remote(options.client or os.fspath(scheduler or ""), observer)


def start_local(threads: int, *, is_small: bool) -> Cluster:
    """Returns at once. Dask is imported and started while the caller does its set-up."""
    if is_small:
        return Threads(threads)
    from .dask_embedded import Embedded

    return Embedded(threads)
