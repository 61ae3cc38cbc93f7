"""What runs in a worker process: it gets a job's arrays, keeps them, and runs tasks on them.

Arrays come from the host's cache, else from where the client published them. Failing both, the
worker asks, and the client sends them. So a worker that joins late needs no special treatment.
"""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from ..errors import InputError, JobError
from ..named_arrays import Arrays
from ..storage import host_cache, places
from ..storage.array_store import Entry
from ..storage.places import PIECE_BYTES, read_pieces
from ..work import SolverFactory
from .store_gate import StoreGate
from .task import PartitionRunner, Solved, Task, TaskSchemas, Unread

_JOBS_KEPT = 3  # a killed client never says that its job is over


class Briefing(NamedTuple):
    """The small reference to a job that travels with each of its tasks."""

    run: str
    schemas: TaskSchemas
    factory: SolverFactory
    entries: list[Entry]

    @property
    def published(self) -> str | None:
        writer = self.schemas.writer
        return places.join(writer.staging, "arrays") if writer else None


class NeedsArrays(NamedTuple):
    could_fetch: bool  # from the output folder, if the client published them there


class _Job:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.gate = StoreGate()
        self.arrays: Arrays = {}  # being mapped keeps them in the cache
        self.incoming: IO[bytes] | None = None
        self.runner: PartitionRunner | None = None


_jobs: dict[str, _Job] = {}
_jobs_lock = threading.Lock()


def _job(run: str) -> _Job:
    with _jobs_lock:
        job = _jobs[run] = _jobs.pop(run, _Job())
        for stale in list(_jobs)[:-_JOBS_KEPT]:
            del _jobs[stale]
    return job


def run_task(briefing: Briefing, task: Task, published: bool) -> Solved | Unread | NeedsArrays:
    job = _job(briefing.run)
    with job.lock:
        if job.runner is None:
            if _gather(job, briefing):
                return NeedsArrays(not published and _sees_output(job, briefing.schemas))
            job.runner = PartitionRunner(briefing.schemas, briefing.factory(job.arrays), job.gate)
    return job.runner.run(task)


def lacking(briefing: Briefing) -> list[Entry]:
    job = _job(briefing.run)
    with job.lock:
        return _gather(job, briefing)


def receive(run: str, entry: Entry, offset: int, piece: bytes) -> None:
    """Take the next piece of an array from the client. The last one puts it in the cache."""
    job = _job(run)
    with job.lock:
        try:
            if offset == 0 or job.incoming is None:
                job.incoming = tempfile.TemporaryFile(dir=host_cache.cache_folder())  # noqa: SIM115
            job.incoming.write(piece)
            if offset + len(piece) == entry.size:
                with job.incoming as file:
                    file.seek(0)
                    pieces = iter(partial(file.read, PIECE_BYTES), b"")
                    mapping = host_cache.mapped(entry.sha256, entry.size, lambda: pieces)
                job.arrays[entry.key], job.incoming = entry.view(mapping), None
        except OSError as error:
            raise JobError(
                f"Cannot keep the graph in the host's cache: {error}. "
                "Set WALKBOUND_CACHE_DIR on the workers to a local folder with more room."
            ) from None


def forget(run: str) -> None:
    with _jobs_lock:
        known = _jobs.pop(run, None) is not None
    if known:
        host_cache.trim()


def _gather(job: _Job, briefing: Briefing) -> list[Entry]:
    """Map every array that can be had without the client, and list the rest."""
    for entry in briefing.entries:
        if entry.size == 0:
            job.arrays[entry.key] = np.empty(entry.shape, entry.dtype)
        elif entry.key not in job.arrays:
            with suppress(OSError):
                fetch = partial(_published_pieces, job, briefing, entry)
                job.arrays[entry.key] = entry.view(
                    host_cache.mapped(entry.sha256, entry.size, fetch)
                )
    return [entry for entry in briefing.entries if entry.key not in job.arrays]


def _published_pieces(job: _Job, briefing: Briefing, entry: Entry) -> Iterator[bytes]:
    if briefing.published is None:
        raise FileNotFoundError(entry.file)
    try:
        with job.gate.entered():
            yield from read_pieces(places.join(briefing.published, entry.file))
    except InputError as error:  # this worker cannot open such an address
        raise OSError(str(error)) from None


def _sees_output(job: _Job, schemas: TaskSchemas) -> bool:
    with suppress(OSError, InputError), job.gate.entered():
        return schemas.writer is not None and schemas.writer.is_open()
    return False
