"""What the runner needs to know about a job, and what it reports when the job is done."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from . import checks
from .errors import InputError
from .named_arrays import Arrays
from .options import Identity, check_fields, option
from .plan import Plan
from .reading.inputs.options import TableOptions
from .wording import rough_size, rough_time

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

    def plan(self, rows: int, threads: int) -> Plan:
        """For so many queries and solver threads."""

    def shortcuts(self, plan: Plan) -> list[str]:
        """Flags that would make the job shorter."""

    def set_up(self, plan: Plan, observer: Observer) -> tuple[Arrays, SolverFactory]:
        """Do, on the client, the work that all queries share."""


_OUTPUT = {"group": "Output", "identity": Identity.NEVER}
_SWITCH = {"check": checks.switch, **_OUTPUT}
_MACHINES = {"group": "Machines", "identity": Identity.NEVER}
_COUNT = {"takes": int, "metavar": "N", "check": checks.count, **_MACHINES}


def _check_out(out: Any, _: str) -> Any:
    if not (isinstance(out, str | os.PathLike) and os.fspath(out)):
        raise InputError(f"-o must be a path or an address, not {out!r}.")
    return out


@dataclass(frozen=True)
class RunOptions:
    """Where a job runs and where its result goes. None of this changes a score's meaning."""

    out: str | os.PathLike[str] | None = option(
        None,
        takes=str,
        metavar="OUT",
        alias="-o",
        is_path=True,
        check=_check_out,
        help="A folder, or a .parquet or .csv file. Default: print.",
        **_OUTPUT,
    )
    overwrite: bool = option(False, help="Replace what walkbound wrote there before.", **_SWITCH)
    strict: bool = option(
        False, help="Exit with 3 if a row is unconverged or unknown_node.", **_SWITCH
    )
    raw_text: bool = option(
        False, help="In CSV, put no apostrophe before text that looks like a formula.", **_SWITCH
    )
    dry_run: bool = option(
        False, help="Show the method, memory, partitions and time. Write nothing.", **_SWITCH
    )
    workers: int | None = option(
        None, help="Solver threads on this machine. Default: all cores.", **_COUNT
    )
    scheduler: str | os.PathLike[str] | None = option(
        None,
        takes=str,
        metavar="ADDRESS",
        is_path=True,
        help="A Dask scheduler's address or file.",
        **_MACHINES,
    )
    client: Any = option(None, is_flag=False, help="A Dask client.", **_MACHINES)
    partition_rows: int | None = option(
        None, help="Queries in each task and each part file.", **_COUNT
    )
    table: TableOptions = field(default_factory=TableOptions)

    def __post_init__(self) -> None:
        check_fields(self)
        if self.client is not None and self.scheduler is not None:
            raise InputError("Give either a client or a scheduler, not both.")


@dataclass(frozen=True)
class Summary:
    """A finished job.

    Attributes:
        out: Where the result is.
        rows: The rows of the result.
        queries: The rows of the queries.
        counts: For each status column, the rows with each status.
        method: The method that solved it.
        why: The planner's reason.
        partitions: The tasks, and parts, that it was cut into.
        resumed_partitions: Those that an earlier run had finished.
        seconds: The time that this run took, once the graph was read.
        tuned: The keywords that `tune` chose, if it was asked to.
    """

    out: str | None
    rows: int
    queries: int
    counts: dict[str, dict[str, int]]
    method: str
    why: str
    partitions: int
    resumed_partitions: int
    seconds: float
    tuned: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Forecast:
    """What `dry_run` returns. Print it for a table.

    Attributes:
        method: The method that would solve the job.
        why: The planner's reason.
        queries: The rows of the queries.
        partitions: The tasks, and parts, that it would be cut into.
        memory: The bytes that set-up and solvers would take on each host, besides the graph.
        result_bytes: The size of the result, roughly. For sparse lists it is only a floor.
        seconds: The time, from counts of work. It may be out by a factor of three.
    """

    method: str
    why: str
    queries: int
    partitions: int
    memory: int
    result_bytes: int
    seconds: float

    def __str__(self) -> str:
        facts = {
            "method": self.method,
            "why": self.why,
            "queries": f"{self.queries:,}",
            "partitions": f"{self.partitions:,}",
            "memory": f"about {rough_size(self.memory)}",
            "result": f"about {rough_size(self.result_bytes)}",
            "time": f"about {rough_time(self.seconds)}",
        }
        return "\n".join(f"{name:10}  {value}" for name, value in facts.items())
