"""Somewhere to run calls. The plainest kind, a few threads, is here too."""

import queue
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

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
        self._started: list[threading.Thread] = []
        self._unanswered = 0
        self._closed = False

    def submit(self, partition: int, call: Call) -> None:
        self._unanswered += 1
        self._calls.put((partition, call))
        if len(self._started) < self.threads:
            thread = threading.Thread(target=self._serve, name="walkbound-solver", daemon=True)
            self._started.append(thread)
            thread.start()

    def next_reply(self) -> Reply:
        reply = super().next_reply()
        self._unanswered -= 1
        return reply

    def _serve(self) -> None:
        while (item := self._calls.get()) and not self._closed:
            self._replies.put(Reply(item[0], attempt(item[1])))

    def close(self) -> None:
        self._closed = True
        for _ in self._started:
            self._calls.put(None)
        # Idle threads still free their last calls. One that is inside Arrow's destructors when the
        # interpreter shuts down aborts the process.
        if not self._unanswered:
            for thread in set(self._started) - {threading.current_thread()}:
                thread.join()
