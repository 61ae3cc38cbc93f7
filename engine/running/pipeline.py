"""The steps that every job takes, wherever its result goes: check, connect, plan and set up."""

import json
import time
from contextlib import ExitStack
from typing import Any

from ..cluster.choice import connect, local_threads, start_local
from ..cluster.cluster import Cluster
from ..cluster.envelope import installed_version
from ..cluster.task import TaskSchemas
from ..observer import Observer
from ..plan import Plan
from ..queries.queries import open_queries
from ..results.manifest import Manifest, RequestedJob
from ..results.part_writer import PartWriter
from ..storage import places
from ..wording import listed, rough_time
from ..work import RunOptions, Summary, Work
from .dispatch import Dispatcher

LONG_SECONDS = 600
SMALL_CALL_ROWS = 100_000
PARTITION_QUERY_BYTES = 128 * 2**20


class Pipeline:
    """Creating one reads and checks the queries. What it opens is closed with `held`."""

    def __init__(
        self, work: Work, source: Any, options: RunOptions, observer: Observer, held: ExitStack
    ) -> None:
        self.started = time.perf_counter()
        self.work, self.source, self.options, self.observer = work, source, options, observer
        self.held = held
        self.queries = open_queries(source, work, options.table, observer)
        held.callback(self.queries.close)
        self.schema = work.check(self.queries.schema, self.queries.batches)
        is_object = not isinstance(source, str) and not places.is_named(source)
        self.is_small = is_object and options.out is None and self.queries.rows <= SMALL_CALL_ROWS
        self.cluster: Cluster | None = None

    def connect(self) -> None:
        self.cluster = connect(self.options, self.observer, is_small=self.is_small)
        if self.cluster is not None:
            self.held.callback(self.cluster.close)

    def plan(self, wanted: RequestedJob) -> Manifest:
        threads = self.cluster.threads if self.cluster else local_threads(self.options)
        plan = self.work.plan(self.queries.rows, threads)
        fitting = int(PARTITION_QUERY_BYTES / max(1, self.queries.row_bytes))
        return Manifest(
            identity=wanted.identity,
            queries=wanted.queries,
            sources={**self.work.sources(), "queries": places.place_of(self.source)},
            plan=as_stored(plan.to_json()),
            partition_rows=int(wanted.partition_rows or max(1, min(plan.partition_rows, fitting))),
            columns=self.schema.names,
            walkbound=installed_version(),
        )

    def caution(self, plan: Plan, share: float) -> None:
        """Say so if this share of the job will take long."""
        if plan.seconds * share > LONG_SECONDS:
            self.observer.caution(
                f"This job may take about {rough_time(plan.seconds * share)}. To shorten it, try "
                f"{listed(self.work.shortcuts(plan))}."
            )

    def set_up(self, manifest: Manifest, writer: PartWriter | None, partitions: int) -> Dispatcher:
        plan = Plan.from_json(manifest.plan)
        self.caution(plan, partitions / manifest.partitions)
        if self.cluster is None:
            threads = local_threads(self.options)
            # Partitions that can all start at once leave nothing to schedule.
            self.cluster = start_local(threads, is_small=self.is_small or partitions <= threads)
            self.held.callback(self.cluster.close)
        solver = self.work.set_up(plan, self.observer)
        schemas = TaskSchemas(self.queries.schema, self.schema, writer)
        size = manifest.partition_rows
        return Dispatcher(self.cluster, self.queries, size, schemas, solver, self.observer)

    def summary(self, manifest: Manifest, resumed: int) -> Summary:
        return Summary(
            out=None if self.options.out is None else places.redact(self.options.out),
            rows=manifest.rows,
            queries=self.queries.rows,
            counts=manifest.counts,
            method=manifest.plan["method"],
            why=manifest.plan["why"],
            partitions=manifest.partitions,
            resumed_partitions=resumed,
            seconds=time.perf_counter() - self.started,
        )


def as_stored(record: dict[str, Any]) -> dict[str, Any]:
    """A record as it will read back from a manifest, so that the two compare equal."""
    return json.loads(json.dumps(record))
