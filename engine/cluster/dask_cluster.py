"""A Dask cluster that runs elsewhere, and the ways in which it fails, each put into words."""

import asyncio
import concurrent.futures
import itertools
import json
import os
import pickle
import queue
import time
import uuid
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Client, KilledWorker, get_worker

from ..errors import InputError, JobError
from ..observer import Observer
from ..running.envelope import enclose, installed_version
from .cluster import Call, Cluster, Killed, Reply
from .dask_embedded import QUIET_DASK, silence_loop
from .task import Failed

CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 30
NEXT_WORKER_SECONDS = 120
SILENCE_SECONDS = 60
_CHECK_SECONDS = 1.0
_RESUME = "Finished partitions are kept: the same command resumes."


def this_worker() -> str | None:
    try:
        return get_worker().address
    except ValueError:
        return None


class Remote(Cluster):
    """Takes an address or a scheduler file, or borrows a caller's client and leaves it open."""

    is_remote = True

    def __init__(self, where: Any, observer: Observer) -> None:
        super().__init__(0)
        self._observer = observer
        self._name = f"walkbound-{uuid.uuid4().hex}"
        self._numbers = itertools.count()
        self._futures: dict[int, Any] = {}
        self._checked = 0.0
        self._chosen_wait = _chosen_wait()
        self._owned = ExitStack()
        try:
            self._client = self._connect(where) if isinstance(where, str) else _borrow(where)
            self._loop: Any = self._client.loop
            self._address = self._client.scheduler.address
            self._await_workers(FIRST_WORKER_SECONDS)
            self.call_on(None, installed_version)
        except BaseException:
            self._owned.close()
            raise

    def _connect(self, where: str) -> Client:
        self._observer.stage("Connecting to the scheduler")
        self._owned.enter_context(QUIET_DASK)
        seconds = _connect_seconds()
        address = _read_scheduler_file(where, seconds) if _is_file_name(where) else where
        # A client that fails to start must be closed too: its finaliser can deadlock a later one.
        client = Client.__new__(Client)
        self._owned.callback(_close, client)
        try:
            # Dask would otherwise keep its last thousand messages, with the queries in them.
            with dask.config.set({"distributed.admin.low-level-log-length": 0}):
                Client.__init__(client, address, timeout=seconds, set_as_default=False)
        except ValueError as error:
            raise InputError(
                f"--scheduler {address}: {error}. Give tcp://HOST:PORT, tls://HOST:PORT "
                "or a scheduler file."
            ) from None
        except (OSError, TypeError, RuntimeError) as error:
            raise JobError(_unreachable(address, error)) from None
        silence_loop(client)
        return client

    def submit(self, partition: int, call: Call) -> None:
        key = self._name, next(self._numbers)
        try:
            future = self._client.submit(pickle.loads, enclose(call), key=key)
        except Exception:
            self._check_connection()
            raise
        self._futures[partition] = future
        self._loop.add_callback(self._watch, partition, future)

    async def _watch(self, partition: int, future: Any) -> None:
        """Awaiting a future also fetches its result, however often that is lost and redone."""
        try:
            self._replies.put(Reply(partition, await future))
        except (Exception, asyncio.CancelledError) as error:
            self._replies.put(Reply(partition, error))

    def next_reply(self) -> Reply:
        while True:
            if time.monotonic() - self._checked > _CHECK_SECONDS:
                self._await_workers(NEXT_WORKER_SECONDS)
            try:
                partition, answer, _ = self._replies.get(timeout=_CHECK_SECONDS)
            except queue.Empty:
                continue
            self._futures.pop(partition).release()
            if isinstance(answer, KilledWorker):
                return Reply(partition, Killed(answer.allowed_failures + 1))
            if isinstance(answer, BaseException):
                self._check_connection()
                self.call_on(None, installed_version)  # names a worker that lacks walkbound
                raise JobError(f"The cluster dropped a task: {answer!r}. {_RESUME}")
            return Reply(partition, _unwrap(answer, answer[1]), answer[1])

    def call_on(self, worker: str | None, call: Call) -> Any:
        options: dict[str, Any] = {"workers": worker and [worker], "on_error": "return"}
        envelope = enclose(call)
        request = partial(self._client.run, asyncio.to_thread, pickle.loads, envelope, **options)
        # Asking all is never essential, so one stalled worker must not hold it up for long.
        answers = self._ask(request, None if worker else CONNECT_SECONDS) or {}
        outcome = None
        for address, answer in answers.items():
            if isinstance(answer, ImportError):
                raise JobError(
                    f"The worker at {address} cannot import walkbound ({answer}). "
                    f"Install walkbound {installed_version()} on every worker."
                )
            if not isinstance(answer, BaseException):
                outcome = _unwrap(answer, address)
            elif worker:
                raise ConnectionError(f"{address}: {answer!r}")
            if isinstance(outcome, Failed):
                raise JobError(f"On the worker at {address}: {outcome.message}")
        return outcome

    def _ask(self, request: Callable[[], Awaitable[Any]], seconds: float | None) -> Any:
        """Make a request on the client's loop, or give None if it takes too long."""

        async def ask() -> Any:
            return await asyncio.wait_for(request(), seconds)

        self._check_connection()
        answer = asyncio.run_coroutine_threadsafe(ask(), self._loop.asyncio_loop)
        try:
            while not concurrent.futures.wait([answer], timeout=0.1).done:
                self._check_connection()
            return answer.result()
        except TimeoutError:
            return None
        except OSError:
            raise self._lost() from None
        finally:
            answer.cancel()

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> JobError:
        return JobError(f"Lost the connection to the scheduler at {self._address}. {_RESUME}")

    def _await_workers(self, default_seconds: float) -> None:
        if self._count_threads():
            return
        seconds = default_seconds if self._chosen_wait is None else self._chosen_wait
        cluster = f"The cluster at {self._address}"
        self._observer.notice(f"{cluster} has no workers. Waiting up to {seconds:g} s for one.")
        deadline = time.monotonic() + seconds
        while not self._count_threads():
            if time.monotonic() > deadline:
                raise JobError(
                    f"{cluster} has had no workers for {seconds:g} s. Start some with `dask worker "
                    f"{self._address}`, or wait longer with WALKBOUND_WORKER_WAIT=10m. If workers "
                    f"are dying, give them more memory or lower --partition-rows. {_RESUME}"
                )
            time.sleep(0.2)

    def _count_threads(self) -> int:
        by_worker = self._ask(self._client.nthreads, SILENCE_SECONDS)
        if by_worker is None:
            raise self._lost()
        threads = sum(by_worker.values())
        self.threads = threads or self.threads
        self._checked = time.monotonic()
        return threads

    def close(self) -> None:
        for future in self._futures.values():
            future.release()
        self._futures.clear()
        self._owned.close()


def _close(client: Client) -> None:
    with suppress(AttributeError, OSError):
        client.close(timeout=CONNECT_SECONDS)


def _borrow(client: Any) -> Client:
    if not isinstance(client, Client) or client.asynchronous:
        raise InputError(
            f"client must be a synchronous distributed.Client, not {client!r}. "
            "Give an address as scheduler=."
        )
    if client.status != "running":
        raise InputError(f"The Dask client is {client.status}. Give one that is running.")
    return client


def _unwrap(answer: tuple[str, str | None, bytes | None], worker: str | None) -> Any:
    version, _, outcome = answer
    if outcome is None:
        raise JobError(
            f"The worker at {worker} has walkbound {version}, and this client has "
            f"{installed_version()}. Install the same version on both."
        )
    return pickle.loads(outcome)


def _is_file_name(where: str) -> bool:
    return "://" not in where and (os.path.exists(where) or ":" not in where)


def _read_scheduler_file(path: str, seconds: float) -> str:
    """The scheduler may be starting too, and be about to write it."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            with open(path, encoding="utf-8") as file:
                return str(json.load(file)["address"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it names no address"
        if time.monotonic() > deadline:
            raise InputError(
                f"Cannot use {path} as a scheduler file: {cause}. Start `dask scheduler "
                f"--scheduler-file {path}`, or give an address such as tcp://HOST:8786."
            )
        time.sleep(0.1)


def _connect_seconds() -> float:
    """Dask's own timeout, unless that is still its slow default."""
    seconds = parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    return CONNECT_SECONDS if seconds == 30 else seconds


def _chosen_wait() -> float | None:
    chosen = os.environ.get("WALKBOUND_WORKER_WAIT")
    try:
        return parse_timedelta(chosen) if chosen else None
    except (ValueError, KeyError, IndexError):
        raise InputError(f"WALKBOUND_WORKER_WAIT is {chosen!r}. Give a time like 10m.") from None


def _unreachable(address: str, error: BaseException | None) -> str:
    causes = []
    while error is not None:
        causes.append(str(error).rpartition(">: ")[2])  # without the repr of Dask's connector
        error = error.__cause__
    cause = next(filter(None, causes[1:]), causes[0]) or "it did not answer"
    advice = "Check that it is running, and that the address and its tcp:// or tls:// are right."
    if address.startswith("tls://"):
        advice += (
            " TLS needs a certificate that the cluster trusts: set distributed.comm.tls.ca-file, "
            ".client.cert and .client.key in Dask's configuration."
        )
    return f"Cannot connect to the scheduler at {address}: {cause}. {advice}"
