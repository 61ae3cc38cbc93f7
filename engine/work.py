"""What the runner needs to know about a job, and what it reports when the job is done."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any, Protocol

from .errors import InputError
from .named_arrays import Arrays
from .reading.inputs.options import TableOptions

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

    from .observer import Observer


Solve = Callable[["pa.Table"], "pa.Table"]
"""Queries in, result rows out. Pure and thread-safe: it may run twice, and on any host.

It calls no threaded BLAS: each task has one core, and a limit would be the whole process's.
"""

SolverFactory = Callable[[Arrays], Solve]
"""Small and picklable. A worker process calls it once, and keeps what it returns."""

STATUS_MARK = {b"walkbound": b"status"}
"""The field metadata of a status column, whose values are counted for the summary."""


class Work(Protocol):
    """One kind of job on one graph, apart from where its queries and results are kept."""

    def identity(self) -> dict[str, Any]:
        """JSON for all that decides the result, but the queries. Another one is another job."""

    def sources(self) -> dict[str, Any]:
        """JSON that says where the graph came from, free of credentials."""

    def check(
        self, schema: pa.Schema, batches: Callable[[list[str]], Iterator[pa.RecordBatch]]
    ) -> pa.Schema:
        """The result's schema, or an InputError. `batches` reads the named query columns."""

    def known(self, values: pa.Array) -> np.ndarray:
        """Which of these values are node ids."""

    def plan(self, rows: int, threads: int) -> dict[str, Any]:
        """JSON with at least "partition_rows", "result_bytes", "method" and "why"."""

    def set_up(self, plan: dict[str, Any], observer: Observer) -> tuple[Arrays, SolverFactory]:
        """Do, on the client, the work that all queries share."""


@dataclass(frozen=True)
class RunOptions:
    """Where a job runs and where its result goes. None of this changes a score's meaning."""

    out: str | os.PathLike[str] | None = None
    overwrite: bool = False
    workers: int | None = None
    scheduler: str | os.PathLike[str] | None = None
    client: Any = None
    partition_rows: int | None = None
    raw_text: bool = False
    table: TableOptions = field(default_factory=TableOptions)

    def __post_init__(self) -> None:
        for flag, count in (("--workers", self.workers), ("--partition-rows", self.partition_rows)):
            if count is not None and (not isinstance(count, Integral) or count < 1):
                raise InputError(f"{flag} must be a whole number, 1 or more, not {count!r}.")


@dataclass(frozen=True)
class Summary:
    """A finished job. `counts` gives, for each status column, the rows with each status."""

    out: str | None
    rows: int
    queries: int
    counts: dict[str, dict[str, int]]
    method: str
    why: str
    partitions: int
    resumed_partitions: int
    seconds: float
