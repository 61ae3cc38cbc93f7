"""One partition's trip on a worker: read, solve, write.

A worker assumes nothing about what it can reach. When it cannot read the queries or write the
part, it says so, and the client does that step for it.
"""

import traceback
from typing import NamedTuple

import pyarrow as pa

from ..errors import InputError, JobError
from ..queries.parquet_queries import GroupReader, Piece
from ..results.part_writer import PartWriter
from ..results.parts import (
    Counts,
    Receipt,
    count_statuses,
    encode_part,
    plain_schema,
    status_columns,
)
from ..work import Solve
from .store_gate import StoreGate


class TaskSchemas(NamedTuple):
    """What all of a job's tasks share. With no `writer`, results go back to the client."""

    query_schema: pa.Schema
    result_schema: pa.Schema
    writer: PartWriter | None


class Task(NamedTuple):
    partition: int
    pieces: list[Piece]


class Solved(NamedTuple):
    rows: int
    counts: Counts
    table: pa.Table | None = None
    unwritten: pa.Buffer | None = None  # the part's bytes, if the worker could not write them
    cause: str = ""


class Unread(NamedTuple):
    cause: str


class Failed(NamedTuple):
    """An exception as text, which can always be sent, and which no worker logs."""

    kind: type[Exception]
    message: str
    details: str

    @classmethod
    def of(cls, error: Exception) -> "Failed":
        known = (kind for kind in (InputError, JobError, MemoryError) if isinstance(error, kind))
        kind = next(known, Exception)
        message = f"{type(error).__name__}: {error}" if kind is Exception else str(error)
        return cls(kind, message, "".join(traceback.format_exception(error)))


class PartitionRunner:
    """A job's state in one process, shared by its threads."""

    def __init__(self, schemas: TaskSchemas, solve: Solve, gate: StoreGate | None = None) -> None:
        self._schemas = schemas
        self._solve = solve
        self._gate = gate or StoreGate()
        self._reader = GroupReader()

    def run(self, task: Task) -> Solved | Unread:
        schemas = self._schemas
        try:
            tables = [self._reader.read(piece) for piece in task.pieces]
        except (OSError, InputError, JobError) as error:
            return Unread(str(error))
        batches = [batch for table in tables for batch in table.to_batches()]
        result = self._score(pa.Table.from_batches(batches, schemas.query_schema))
        counts = count_statuses(result, status_columns(schemas.result_schema))
        if schemas.writer is None:
            return Solved(result.num_rows, counts, result.cast(plain_schema(schemas.result_schema)))
        receipt = Receipt(schemas.writer.token, task.partition, result.num_rows, counts)
        content = encode_part(result, schemas.result_schema, receipt)
        try:
            with self._gate.entered():
                schemas.writer.write(task.partition, content)
        except (OSError, InputError) as error:
            return Solved(result.num_rows, counts, unwritten=content, cause=str(error))
        return Solved(result.num_rows, counts)

    def _score(self, queries: pa.Table) -> pa.Table:
        if not queries.num_rows:
            return pa.Table.from_batches([], self._schemas.result_schema)
        return self._solve(queries)
