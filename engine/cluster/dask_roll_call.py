"""Which of a cluster's workers are there, and which have gone silent.

A frozen or cut-off worker closes no connection, and Dask keeps it for `worker-ttl`: five minutes
by default. The cluster may be someone else's, so such a worker is avoided, and never removed.
"""

import os
import time

from dask.utils import parse_timedelta

from ..errors import InputError, JobError
from ..observer import Observer
from .dask_connection import RESUMES, Connection, within

CHECK_SECONDS = 1.0
SILENCE_SECONDS = 20  # dozens of heartbeats; a false alarm costs only work done twice


class RollCall:
    def __init__(self, connection: Connection, observer: Observer) -> None:
        self.present: dict[str, int] = {}  # the threads of each worker that still reports
        self.silent: set[str] = set()
        self._connection = connection
        self._observer = observer
        self._chosen_wait = _chosen_wait()
        self._heartbeats: dict[str, tuple[float, float]] = {}
        self._taken = 0.0

    @property
    def allowed(self) -> list[str] | None:
        """The workers to confine a call to, or None if any will do."""
        return sorted(self.present) if self.silent and self.present else None

    def take(self) -> None:
        asked = time.monotonic()
        cluster = self._connection.ask_scheduler(self._connection.client.scheduler.identity)
        workers, self._taken = cluster["workers"], time.monotonic()
        self._heartbeats = {
            address: self._heartbeat(address, workers[address]["last_seen"]) for address in workers
        }
        silent = {
            address
            for address, (_, noticed) in self._heartbeats.items()
            if asked - noticed > SILENCE_SECONDS
        }
        for address in sorted(silent - self.silent):
            self._observer.notice(
                f"The worker at {address} has been silent for {SILENCE_SECONDS:g} s. "
                "Its partitions go to other workers."
            )
        self.silent = silent
        self.present = {
            address: workers[address]["nthreads"] for address in workers.keys() - silent
        }

    def answers(self, worker: str) -> bool:
        if worker not in self.present or time.monotonic() - self._taken > CHECK_SECONDS:
            self.take()
        return worker in self.present

    def await_worker(self, default_seconds: float) -> None:
        seconds = default_seconds if self._chosen_wait is None else self._chosen_wait
        address, in_time = self._connection.address, within(seconds)
        cluster = f"The cluster at {address}"
        self._observer.notice(f"{cluster} has no workers. Waiting up to {seconds:g} s for one.")
        while not self.present:
            if not in_time():
                raise JobError(
                    f"{cluster} has had no workers for {seconds:g} s. Start some with `dask worker "
                    f"{address}`, or wait longer with WALKBOUND_WORKER_WAIT=10m. If workers "
                    f"are dying, give them more memory or lower --partition-rows. {RESUMES}"
                )
            time.sleep(0.2)
            self.take()

    def _heartbeat(self, address: str, stamp: float) -> tuple[float, float]:
        """The scheduler's latest stamp, and when it was noticed here: the clocks may differ."""
        known = self._heartbeats.get(address)
        return known if known and known[0] == stamp else (stamp, self._taken)


def _chosen_wait() -> float | None:
    chosen = os.environ.get("WALKBOUND_WORKER_WAIT")
    try:
        return parse_timedelta(chosen) if chosen else None
    except (ValueError, KeyError, IndexError):
        raise InputError(f"WALKBOUND_WORKER_WAIT is {chosen!r}. Give a time like 10m.") from None
