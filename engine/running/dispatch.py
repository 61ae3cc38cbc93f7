"""Keeps a bounded window of partitions in flight, and does for workers what they cannot."""

import gc
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial

import pyarrow as pa

from ..cluster.broadcast import Broadcast
from ..cluster.cluster import Cluster, Killed, Reply
from ..cluster.on_worker import NeedsArrays
from ..cluster.task import Failed, PartitionRunner, Solved, Task, TaskSchemas, Unread
from ..errors import InputError, JobError
from ..named_arrays import Arrays
from ..observer import Observer
from ..queries.parquet_queries import GroupReader
from ..queries.queries import Queries
from ..work import SolverFactory

_TASKS_PER_THREAD = 2
# An adaptive cluster grows only if it sees a backlog. Tasks that carry no rows can form one.
_BACKLOG_PER_THREAD = 32
_LONGEST_BACKLOG = 4096
_TASKS_PER_COLLECTION = 512


class Dispatcher:
    def __init__(
        self,
        cluster: Cluster,
        queries: Queries,
        partition_rows: int,
        schemas: TaskSchemas,
        solver: tuple[Arrays, SolverFactory],
        observer: Observer,
    ) -> None:
        self._cluster = cluster
        self._queries = queries
        self._partition_rows = partition_rows
        self._schemas = schemas
        self._observer = observer
        arrays, factory = solver
        self._runner = None if cluster.is_remote else PartitionRunner(schemas, factory(arrays))
        self._broadcast = Broadcast(cluster, schemas, *solver) if cluster.is_remote else None
        self._relay: GroupReader | None = None
        self._relays_parts = False
        self._light_streak = 0  # the latest partitions whose rows never passed through the client
        self._flying: dict[int, Task] = {}
        self._suspects: deque[Task] = deque()
        self._on_trial: int | None = None

    def run(self, partitions: Iterable[int]) -> Iterator[Solved]:
        """Each partition's outcome: in order if it carries the rows, else as soon as it is in."""
        waiting = iter(partitions)
        order: deque[int] = deque()
        finished: dict[int, Solved] = {}
        in_order = self._schemas.writer is None
        while True:
            self._fill(waiting, order)
            if not self._flying:
                return
            reply = self._cluster.next_reply()
            solved = self._settle(reply)
            if solved is not None and in_order:
                finished[reply.partition] = solved
                while order and order[0] in finished:
                    yield finished.pop(order.popleft())
            elif solved is not None:
                order.remove(reply.partition)
                yield solved

    def finish(self) -> None:
        if self._broadcast is not None:
            self._broadcast.finish()

    def rows_of(self, partition: int) -> range:
        start = partition * self._partition_rows
        return range(start, min(start + self._partition_rows, self._queries.rows))

    def _fill(self, waiting: Iterator[int], order: deque[int]) -> None:
        if self._suspects or self._on_trial in self._flying:
            # Dask blames every task that a dying worker held. Alone, only the guilty one fails.
            if not self._flying:
                self._on_trial = self._suspects[0].partition
                self._submit(self._suspects.popleft())
            return
        while len(order) <= self._window():
            partition = next(waiting, None)
            if partition is None:
                return
            if (partition + 1) % _TASKS_PER_COLLECTION == 0:
                gc.collect(1)  # Dask's tasks leave cycles, and the command collects only rarely
            rows = self.rows_of(partition)
            order.append(partition)
            self._submit(Task(partition, self._queries.pieces(rows.start, rows.stop)))

    def _window(self) -> int:
        threads = self._cluster.threads
        backlog = min(self._light_streak, _BACKLOG_PER_THREAD * threads, _LONGEST_BACKLOG)
        return _TASKS_PER_THREAD * threads + backlog

    def _is_light(self, task: Task, outcome: object) -> bool:
        return (
            self._cluster.is_remote
            and isinstance(outcome, Solved)
            and outcome.table is None
            and outcome.unwritten is None
            and not any(isinstance(piece, pa.Table) for piece in task.pieces)
        )

    def _submit(self, task: Task) -> None:
        if self._relay is not None:
            task = task._replace(pieces=[self._relay.read(piece) for piece in task.pieces])
        self._flying[task.partition] = task
        if self._broadcast is not None:
            self._cluster.submit(task.partition, self._broadcast.call(task))
        elif self._runner is not None:
            self._cluster.submit(task.partition, partial(self._runner.run, task))

    def _settle(self, reply: Reply) -> Solved | None:
        """The partition's outcome, or None if it has been sent round again."""
        task, outcome = self._flying.pop(reply.partition), reply.outcome
        self._light_streak = self._light_streak + 1 if self._is_light(task, outcome) else 0
        if isinstance(outcome, Solved):
            self._write_for_worker(task.partition, outcome)
            self._observer.advance(len(self.rows_of(task.partition)))
            return outcome
        if isinstance(outcome, NeedsArrays) and self._broadcast is not None:
            self._broadcast.supply(reply.worker, outcome)
            self._submit(task)
        elif isinstance(outcome, Unread):
            self._read_for_worker(task)
        elif isinstance(outcome, Killed) and self._on_trial != task.partition:
            self._observer.notice(
                f"{self._describe(task)} was on {outcome.deaths} workers as they died. "
                "Trying it on its own."
            )
            self._suspects.append(task)
        else:
            raise self._failure(task, outcome)
        return None

    def _read_for_worker(self, task: Task) -> None:
        is_news = self._relay is None
        self._relay = self._relay or GroupReader()
        self._submit(task)  # if the file is at fault, and not the worker, this raises
        if is_news:
            self._observer.notice("A worker cannot read the queries, so this client relays them.")

    def _write_for_worker(self, partition: int, solved: Solved) -> None:
        if solved.unwritten is None or self._schemas.writer is None:
            return
        self._schemas.writer.write(partition, solved.unwritten)
        if not self._relays_parts:
            self._relays_parts = True
            self._observer.notice(
                f"A worker could not write its part ({solved.cause}), so this client relays it."
            )

    def _describe(self, task: Task) -> str:
        rows = self.rows_of(task.partition)
        return f"Partition {task.partition} (queries {rows.start + 1:,} to {rows.stop:,})"

    def _failure(self, task: Task, outcome: Killed | Failed) -> Exception:
        remedy = (
            "Give workers more memory or fewer threads, or start afresh with --overwrite and a "
            f"lower --memory or --partition-rows (now {self._partition_rows:,})."
        )
        if isinstance(outcome, Killed):
            return JobError(
                f"{self._describe(task)} keeps killing its workers, most likely by running them "
                f"out of memory. {remedy}"
            )
        if outcome.kind is MemoryError:
            return JobError(f"{self._describe(task)} ran out of memory. {remedy}")
        if outcome.kind is InputError:
            return InputError(outcome.message)
        error = JobError(f"{self._describe(task)} failed: {outcome.message}")
        error.add_note(outcome.details)
        return error
