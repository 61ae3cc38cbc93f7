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
from ..solving.plan import Plan
from ..work import SolverFactory
from .context import JobContext

Batches = Callable[[list[str]], Iterator[pa.RecordBatch]]

_ARROW_PER_PARQUET_BYTE = 1.5


class ScoringWork(ABC):
    """Implements `Work`. `check` finds the id columns, so it comes before `identity`."""

    def __init__(self, context: JobContext, kind: str, where: str) -> None:
        self.context = context
        self.kind = kind
        self.where = where  # what messages call the queries
        self.columns: list[str] = []
        self.room: int | None = None  # bytes, for a result that is to be kept in memory

    @abstractmethod
    def check(self, schema: pa.Schema, batches: Batches) -> pa.Schema: ...

    @abstractmethod
    def _sized(self, plan: dict[str, Any], rows: int) -> dict[str, Any]:
        """The plan, with the size of the result and a partition size that suits it."""

    @abstractmethod
    def _solver(self, plan: Plan) -> tuple[Arrays, SolverFactory]:
        """The factory, and the arrays that it needs besides the ids and the set-up."""

    def identity(self) -> dict[str, Any]:
        request = self.context.request
        return {
            "kind": self.kind,
            "graph": self.context.graph.fingerprint,
            "measure": list(request.measures),
            "alpha": request.alpha,
            "damping": request.damping if "ppr" in request.measures else None,
            "method": request.method,
            "rtol": request.rtol,
            "atol": {measure: request.atol_for(measure) for measure in request.measures},
            "max_iterations": request.max_iterations,
            "sides": self.context.sides.text,
            "query_cols": self.columns,
        }

    def sources(self) -> dict[str, Any]:
        table = self.context.table
        return {
            "graph": self.context.graph.cache.get("origin", {"place": None, "options": {}}),
            "table": {"format": table.format, "encoding": table.encoding, "header": table.header},
        }

    def known(self, values: pa.Array) -> Flags:
        return self.context.known(values)

    def plan(self, rows: int, threads: int) -> dict[str, Any]:
        from ..planning.planner import make_plan

        context = self.context
        plan = make_plan(context.graph, context.request, rows, threads, context.observer)
        sized = self._sized({**plan.to_json(), "memory_limit": context.request.memory}, rows)
        needed = _ARROW_PER_PARQUET_BYTE * sized["result_bytes"]
        if self.room is not None and needed > self.room:
            raise InputError(
                f"The result would take about {needed / 1e9:,.1f} GB, and this machine has "
                f"{self.room / 1e9:,.1f} GB of memory. Write it to `out`, or ask for less."
            )
        return sized

    def set_up(self, plan: dict[str, Any], observer: Observer) -> tuple[Arrays, SolverFactory]:
        from ..planning.publishing import set_up

        graph, chosen = self.context.graph, Plan.from_json(plan)
        own, factory = self._solver(chosen)
        ids = prefixed("graph.ids.", graph.ids.to_arrays())
        return set_up(graph, self.context.request, chosen, observer) | ids | own, factory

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
