"""The client's side of getting a job's arrays to each host of a remote cluster, once."""

import uuid
from contextlib import suppress
from functools import partial

from ..errors import JobError
from ..named_arrays import Arrays
from ..storage import places
from ..storage.array_store import list_entries, raw_bytes
from ..storage.places import PIECE_BYTES
from ..storage.stores import StorageError
from ..work import SolverFactory
from . import on_worker
from .cluster import Call, Cluster
from .task import Task, TaskSchemas


class Broadcast:
    """Nothing is written or sent until a worker asks: its host may hold the arrays already."""

    def __init__(
        self, cluster: Cluster, schemas: TaskSchemas, arrays: Arrays, factory: SolverFactory
    ) -> None:
        self._cluster = cluster
        self._arrays = arrays
        self._briefing = on_worker.Briefing(
            uuid.uuid4().hex, schemas, factory, list_entries(arrays)
        )
        self._published = False

    def call(self, task: Task) -> Call:
        return partial(on_worker.run_task, self._briefing, task, self._published)

    def supply(self, worker: str | None, need: on_worker.NeedsArrays) -> None:
        if need.could_fetch:
            self._publish()
        else:
            with suppress(ConnectionError):  # it has died, and the task will go to another
                self._send(worker)

    def _publish(self) -> None:
        folder = self._briefing.published
        if self._published or folder is None:
            return
        self._published = True
        with suppress(OSError, StorageError):  # workers will then ask again, and be sent them
            places.make_folder(folder, parents=False)
            for entry in self._briefing.entries:
                content = raw_bytes(self._arrays[entry.key])
                places.write_bytes(places.join(folder, entry.file), content)

    def _send(self, worker: str | None) -> None:
        for entry in self._cluster.call_on(worker, partial(on_worker.lacking, self._briefing)):
            content = raw_bytes(self._arrays[entry.key])
            for offset in range(0, entry.size, PIECE_BYTES):
                piece = bytes(content[offset : offset + PIECE_BYTES])
                call = partial(on_worker.receive, self._briefing.run, entry, offset, piece)
                self._cluster.call_on(worker, call)

    def finish(self) -> None:
        with suppress(JobError):
            self._cluster.call_on(None, partial(on_worker.forget, self._briefing.run))
