"""What pairs, columns and recommendations share as work for the runner."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ...solvers.records import Flags
from ..errors import InputError
from ..graph.sides import Side
from ..named_arrays import Arrays, prefixed
from ..observer import Observer
from ..plan import Plan
from ..request import Request
from ..storage.places import place_of
from ..storage.table_formats import version_of
from ..wording import rough_size
from ..work import SolverFactory
from .context import JobContext
from .origin import name_of

Batches = Callable[[list[str]], Iterator[pa.RecordBatch]]

_ARROW_PER_PARQUET_BYTE = 1.5


class ScoringWork(ABC):
    """Implements `Work`. `check` finds the id columns, so it comes before `identity`."""

    def __init__(self, context: JobContext, kind: str, queries: Any) -> None:
        self.context = context
        self.kind = kind
        self.where = name_of(queries, "The query table")  # what messages call the queries
        self.place = place_of(queries)
        self.tuning: dict[str, Any] = {}  # what --tune was asked, and what it chose
        self.columns: list[str] = []
        self.room: int | None = None  # bytes, for a result that is to be kept in memory

    @abstractmethod
    def check(self, schema: pa.Schema, batches: Batches) -> pa.Schema: ...

    @abstractmethod
    def _plan(self, rows: int, threads: int) -> Plan:
        """With the size of the result, and a partition size that suits it."""

    @abstractmethod
    def _solver(self, plan: Plan) -> tuple[Request, Arrays, SolverFactory]:
        """The request to set up for, the other arrays that the factory needs, and the factory."""

    def identity(self) -> dict[str, Any]:
        graph = self.context.graph
        places = {"graph_version": graph.origin.place, "queries_version": self.place}
        versions = {name: version_of(place) for name, place in places.items() if place}
        return {
            "kind": self.kind,
            "graph": graph.fingerprint,
            **({"directed": True} if graph.directed else {}),
            **self.context.request.identity(),
            "sides": self.context.sides.text,
            "query_cols": self.columns,
            **{name: version for name, version in versions.items() if version is not None},
        }

    def sources(self) -> dict[str, Any]:
        table = self.context.table
        return {
            "graph": self.context.graph.origin.to_json(),
            "table": {"format": table.format, "encoding": table.encoding, "header": table.header},
            **({"tuning": self.tuning} if self.tuning else {}),
        }

    def known(self, values: pa.Array) -> Flags:
        return self.context.known(values)

    def plan(self, rows: int, threads: int) -> Plan:
        self.context.observer.stage("Planning")
        plan = self._plan(rows, threads)
        needed = _ARROW_PER_PARQUET_BYTE * plan.result_bytes
        if self.room is not None and needed > self.room:
            raise InputError(
                f"The result would take about {rough_size(needed)}, and this machine has "
                f"{rough_size(self.room)} of memory. Write it to `out`, or ask for less."
            )
        return plan

    def shortcuts(self, plan: Plan) -> list[str]:
        from ..planning.planner import shortcuts

        return shortcuts(self.context.request, plan)

    def set_up(self, plan: Plan, observer: Observer) -> tuple[Arrays, SolverFactory]:
        from ..planning.publishing import publish

        graph, (request, own, factory) = self.context.graph, self._solver(plan)
        ids = prefixed("graph.ids.", graph.ids.to_arrays())
        return publish(graph, request, plan, observer) | ids | own, factory

    def _require_known(self, batches: Batches, sides: dict[str, Side]) -> None:
        """Refuse queries that all name an unknown node. Reads up to the first that does not."""
        ids = self.context.graph.ids
        samples = None
        for batch in batches(list(sides)):
            found = [ids.lookup(batch.column(name), side) >= 0 for name, side in sides.items()]
            if np.logical_and.reduce(found).any():
                return
            if samples is None and batch.num_rows:
                head = batch.slice(0, 5)
                samples = {name: (side, head[name].to_pylist()) for name, side in sides.items()}
        if samples is not None:
            raise self.context.nothing_known(self.where, samples)
