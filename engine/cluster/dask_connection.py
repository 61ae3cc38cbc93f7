"""The client's line to a Dask scheduler, and the ways in which it fails, each put into words."""

import asyncio
import concurrent.futures
import json
import os
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from typing import Any

import dask
from dask.utils import parse_timedelta
from distributed import Client
from distributed.comm import get_address_host_port

from ..errors import InputError, JobError
from ..observer import Observer
from .dask_embedded import QUIET_DASK, silence_loop

CONNECT_SECONDS = 10
RESUMES = "Finished partitions are kept: the same command resumes."
_ANSWER_SECONDS = 60

Request = Callable[[], Awaitable[Any]]


class Connection:
    """Takes an address or a scheduler file, or borrows a caller's client and leaves it open."""

    def __init__(self, where: Any, observer: Observer, owned: ExitStack) -> None:
        self.client = _open(where, observer, owned) if isinstance(where, str) else _borrow(where)
        self.address: str = self.client.scheduler.address
        self._loop: Any = self.client.loop

    def start(self, request: Request) -> concurrent.futures.Future[Any]:
        """Make a request on the client's loop, and do not wait for it."""

        async def answer() -> Any:
            return await request()

        self.check()
        return asyncio.run_coroutine_threadsafe(answer(), self._loop.asyncio_loop)

    def ask(self, request: Request, worth_waiting: Callable[[], bool]) -> Any:
        """The answer to a request, or None once it is no longer worth waiting for."""
        answer = self.start(request)
        try:
            while not concurrent.futures.wait([answer], timeout=0.1).done:
                self.check()
                if not worth_waiting():
                    return None
            return answer.result()
        except OSError:
            raise self._lost() from None
        finally:
            answer.cancel()

    def ask_scheduler(self, request: Request) -> Any:
        """For a request that needs no worker, so that silence means a lost scheduler."""
        answer = self.ask(request, within(_ANSWER_SECONDS))
        if answer is None:
            raise self._lost()
        return answer

    def check(self) -> None:
        if self.client.status != "running":
            raise self._lost()

    def _lost(self) -> JobError:
        return JobError(f"Lost the connection to the scheduler at {self.address}. {RESUMES}")


def within(seconds: float) -> Callable[[], bool]:
    deadline = time.monotonic() + seconds
    return lambda: time.monotonic() < deadline


def _open(where: str, observer: Observer, owned: ExitStack) -> Client:
    observer.stage("Connecting to the scheduler")
    owned.enter_context(QUIET_DASK)
    seconds = _connect_seconds()
    address = _read_scheduler_file(where, seconds) if _is_file_name(where) else where
    # A client that fails to start must be closed too: its finaliser can deadlock a later one.
    client = Client.__new__(Client)
    owned.callback(_close, client)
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


def _unreachable(address: str, error: BaseException | None) -> str:
    causes = []
    while error is not None:
        causes.append(str(error).rpartition(">: ")[2])  # without the repr of Dask's connector
        error = error.__cause__
    cause = next(filter(None, causes[1:]), "") or _refusal(address) or causes[0]
    cause = cause or "it did not answer"
    advice = "Check that it is running, and that the address and its tcp:// or tls:// are right."
    if address.startswith("tls://"):
        advice += (
            " TLS needs a certificate that the cluster trusts: set distributed.comm.tls.ca-file, "
            ".client.cert and .client.key in Dask's configuration."
        )
    return f"Cannot connect to the scheduler at {address}: {cause}. {advice}"


def _refusal(address: str) -> str | None:
    """Dask keeps only the error of its last try, which it often leaves no time to fail in."""
    try:
        socket.create_connection(get_address_host_port(address), timeout=1).close()
    except OSError as error:
        return error.strerror
    except ValueError:  # an address with no host and port
        pass
    return None
