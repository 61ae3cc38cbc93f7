"""A Dask cluster that runs elsewhere. Calls go to the workers that answer."""

import asyncio
import concurrent.futures
import itertools
import pickle
import queue
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from distributed import KilledWorker

from ..errors import JobError
from ..observer import Observer
from .cluster import Call, Cluster, Killed, Reply
from .dask_connection import CONNECT_SECONDS, RESUMES, Connection, within
from .dask_roll_call import CHECK_SECONDS, RollCall
from .envelope import enclose, installed_version, outcome_of
from .task import Failed

FIRST_WORKER_SECONDS = 30
NEXT_WORKER_SECONDS = 120


class _Submission(NamedTuple):
    call: Call
    future: Any
    fetching: concurrent.futures.Future[None]
    allowed: list[str] | None  # the workers that may take it, if not all

    def withdraw(self) -> None:
        self.fetching.cancel()
        self.future.release()


class Remote(Cluster):
    """`where` is an address, a scheduler file or a caller's client."""

    is_remote = True

    def __init__(self, where: Any, observer: Observer) -> None:
        super().__init__(0)
        self._name = f"walkbound-{uuid.uuid4().hex}"
        self._numbers = itertools.count()
        self._submitted: dict[int, _Submission] = {}
        self._answers: queue.SimpleQueue[tuple[int, Any, Any]] = queue.SimpleQueue()
        self._avoided: set[str] = set()
        self._next_check = within(0)
        self._owned = ExitStack()
        try:
            self._connection = Connection(where, observer, self._owned)
            self._client = self._connection.client
            self._workers = RollCall(self._connection, observer)
            self._await_first_worker()
            self.call_on(None, installed_version)
        except BaseException:
            self._owned.close()
            raise

    def submit(self, partition: int, call: Call) -> None:
        allowed = self._workers.allowed
        key = self._name, next(self._numbers)
        try:
            future = self._client.submit(pickle.loads, enclose(call), key=key, workers=allowed)
        except Exception:
            self._connection.check()
            raise
        fetching = self._connection.start(partial(self._fetch, partition, future))
        self._submitted[partition] = _Submission(call, future, fetching, allowed)

    async def _fetch(self, partition: int, future: Any) -> None:
        """Awaiting a future also fetches its result, however often that is lost and redone."""
        try:
            self._answers.put((partition, future, await future))
        except (Exception, asyncio.CancelledError) as error:
            self._answers.put((partition, future, error))

    def next_reply(self) -> Reply:
        while True:
            if not self._next_check():
                self._check_workers()
            try:
                partition, future, answer = self._answers.get(timeout=CHECK_SECONDS)
            except queue.Empty:
                continue
            if partition in self._submitted and self._submitted[partition].future is future:
                self._submitted.pop(partition).future.release()
                return self._reply(partition, answer)

    def _reply(self, partition: int, answer: Any) -> Reply:
        if isinstance(answer, KilledWorker):
            return Reply(partition, Killed(answer.allowed_failures + 1))
        if isinstance(answer, BaseException):
            self.call_on(None, installed_version)  # names a worker that lacks walkbound
            raise JobError(f"The cluster dropped a task: {answer!r}. {RESUMES}")
        return Reply(partition, outcome_of(answer, answer[1]), answer[1])

    def call_on(self, worker: str | None, call: Call) -> Any:
        # Asking all is never essential, so one stalled worker must not hold it up for long.
        worth_waiting: Callable[[], bool] = (
            partial(self._workers.answers, worker) if worker else within(CONNECT_SECONDS)
        )
        asked = [worker] if worker else self._workers.allowed
        run = partial(self._client.run, workers=asked, on_error="return")
        request = partial(run, asyncio.to_thread, pickle.loads, enclose(call))
        answers = self._connection.ask(request, worth_waiting)
        if worker and not answers:
            raise ConnectionError(f"{worker} is silent")
        outcome = None
        for address, answer in (answers or {}).items():
            if isinstance(answer, ImportError):
                raise JobError(
                    f"The worker at {address} cannot import walkbound ({answer}). "
                    f"Install walkbound {installed_version()} on every worker."
                )
            if not isinstance(answer, BaseException):
                outcome = outcome_of(answer, address)
            elif worker:
                raise ConnectionError(f"{address}: {answer!r}")
            if isinstance(outcome, Failed):
                raise JobError(f"On the worker at {address}: {outcome.message}")
        return outcome

    def _await_first_worker(self) -> None:
        self._workers.take()
        if not self._workers.present:
            # An adaptive cluster starts a worker only for a waiting task, and keeps one that
            # holds a result. So this one is held through the set-up.
            summons = self._client.submit(int, key=f"summons-{self._name}")
            self._owned.callback(summons.release)
            self._workers.await_worker(FIRST_WORKER_SECONDS)
        self.threads = sum(self._workers.present.values())

    def _check_workers(self) -> None:
        self._workers.take()
        if not self._workers.present:
            self._workers.await_worker(NEXT_WORKER_SECONDS)
        self.threads = sum(self._workers.present.values())
        for partition in self._stranded():
            submission = self._submitted.pop(partition)
            submission.withdraw()
            self.submit(partition, submission.call)
        self._next_check = within(CHECK_SECONDS)

    def _stranded(self) -> list[int]:
        """Partitions that wait on a silent worker, or that no present worker may take."""
        silent, present = self._workers.silent, self._workers.present.keys()
        is_news, self._avoided = bool(silent - self._avoided), silent
        held = set()
        if silent:
            by_worker = self._connection.ask_scheduler(self._client.processing)
            held = {key for worker in silent for key in by_worker.get(worker, ())}
        return [
            partition
            for partition, (_, future, fetching, allowed) in self._submitted.items()
            if future.key in held
            or (allowed and present.isdisjoint(allowed))
            # Dask fetches results in batches, so one on a silent worker holds up others too.
            or (is_news and future.done() and not fetching.done())
        ]

    def close(self) -> None:
        for submission in self._submitted.values():
            submission.future.release()
        self._submitted.clear()
        self._owned.close()
