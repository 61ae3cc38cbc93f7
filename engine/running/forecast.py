"""What a job would take, for --dry-run."""

from contextlib import ExitStack
from typing import Any

from ..observer import Observer
from ..plan import Plan
from ..results.manifest import RequestedJob
from ..work import Forecast, RunOptions, Work
from .pipeline import Pipeline


def forecast_job(work: Work, queries: Any, options: RunOptions, observer: Observer) -> Forecast:
    """Read the queries and make the plan. Nothing is set up or written."""
    with ExitStack() as held:
        job = Pipeline(work, queries, options, observer, held)
        job.connect()
        rows = job.queries.rows
        manifest = job.plan(RequestedJob({}, {"rows": rows}, partition_rows=options.partition_rows))
        plan = Plan.from_json(manifest.plan)
        job.caution(plan, 1.0)
        return Forecast(
            method=plan.method,
            why=plan.why,
            queries=rows,
            partitions=manifest.partitions,
            memory=plan.memory,
            result_bytes=plan.result_bytes,
            seconds=plan.seconds,
        )
