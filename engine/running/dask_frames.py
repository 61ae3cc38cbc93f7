"""A job as a lazy Dask DataFrame. Only the set-up is done now, and no query is read."""

import threading
import uuid
from collections.abc import Iterator
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa

from ..cluster.choice import local_threads
from ..named_arrays import Arrays
from ..observer import SILENT, Observer
from ..results.parts import plain_schema
from ..work import RunOptions, Solve, SolverFactory, Work

ASSUMED_PARTITION_ROWS = 100_000
"""The planner needs the number of queries, and counting them would compute the frame."""


class _Solver:
    """One key of the task graph, so Dask sends it to each worker once, and again after a loss."""

    def __init__(self, arrays: Arrays, factory: SolverFactory) -> None:
        self._parts = arrays, factory
        self._lock = threading.Lock()
        self._solve: Solve | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Solver, self._parts

    def solve(self, queries: pa.Table) -> pa.Table:
        with self._lock:
            if self._solve is None:
                arrays, factory = self._parts
                self._solve = factory(
                    {key: np.require(arrays[key], None, ["C", "W"]) for key in arrays}
                )
        return self._solve(queries)


def map_dask_frame(work: Work, frame: Any, options: RunOptions, observer: Observer = SILENT) -> Any:
    """Pairs keep the frame's index, columns and types. Lists replace its rows."""
    read: list[str] = []

    def no_rows(columns: list[str]) -> Iterator[pa.RecordBatch]:
        read.extend(columns)
        return iter(())

    # The frame's other columns never pass through Arrow, so their types do not matter.
    schema = work.check(pa.schema((str(name), pa.string()) for name in frame.columns), no_rows)
    keeps_rows = work.identity()["kind"] == "pairs"
    if not keeps_rows:
        schema = work.check(_to_arrow(frame._meta_nonempty, read).schema, no_rows)
    plan = work.plan(frame.npartitions * ASSUMED_PARTITION_ROWS, local_threads(options))
    solver = _Solver(*work.set_up(plan, observer))
    added = list(plain_schema(schema))[len(frame.columns) if keeps_rows else 0 :]
    layout = list(dict.fromkeys(read)), pa.schema(added), plan.partition_rows, keeps_rows
    meta = _score(frame._meta, solver, *layout)
    scored = frame.map_partitions(
        _score, _shared(solver), *layout, meta=meta, enforce_metadata=False
    )
    return scored if keeps_rows else scored.clear_divisions()


def _shared(solver: _Solver) -> Any:
    """As a frame's only partition, which goes to every task. Older Dask passes no Delayed."""
    key = dask.delayed(solver, name=f"walkbound-solver-{uuid.uuid4().hex}", traverse=False)
    return dd.from_delayed([key], meta=pd.Series(dtype="int8"), verify_meta=False)


def _to_arrow(rows: pd.DataFrame, columns: list[str]) -> pa.Table:
    by_name = {str(name): name for name in rows.columns}
    return pa.table({name: pa.Array.from_pandas(rows[by_name[name]]) for name in columns})


def _score(
    rows: pd.DataFrame,
    solver: _Solver,
    columns: list[str],
    added: pa.Schema,
    batch_rows: int,
    keeps_rows: bool,
) -> pd.DataFrame:
    queries = _to_arrow(rows, columns)
    tables = [
        solver.solve(queries.slice(start, batch_rows)).select(added.names).cast(added)
        for start in range(0, len(rows), batch_rows)
    ]
    result = pa.concat_tables([added.empty_table(), *tables]).to_pandas(types_mapper=_pandas_type)
    return rows.assign(**{name: result[name].array for name in result}) if keeps_rows else result


def _pandas_type(kind: pa.DataType) -> Any:
    """Types that hold a null as they are: by default, a missing id would make the others floats."""
    if pa.types.is_floating(kind):
        return None
    return pd.StringDtype("pyarrow") if pa.types.is_string(kind) else pd.ArrowDtype(kind)
