"""One call of the Python API: what it reports, and what it returns."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...engine.errors import InputError, JobError
from ...engine.observer import Observer
from ...engine.request import parse_switch
from ...engine.work import Summary
from ..building.jobs import Job, JobKind, build_job
from ..display.reporter import closing_summary, reporting, say
from ..display.text import counted


class _Logged(Observer):
    """Notices go to the logger "walkbound", at a level that Python shows only if asked to."""

    def notice(self, text: str) -> None:
        logging.getLogger("walkbound").info("%s", text)


@contextmanager
def watching(quiet: bool) -> Iterator[Observer]:
    if parse_switch(quiet, "--quiet"):
        yield _Logged()
    else:
        with reporting() as observer:
            yield observer


def call(
    kind: JobKind, graph: Any, queries: Any, *, quiet: bool, strict: bool, **keywords: Any
) -> Any:
    """Run a job for its Summary if it has an `out`, and otherwise for its table."""
    strict = parse_switch(strict, "--strict")
    lazy = _is_dask_frame(queries)
    if lazy and (strict or keywords.get("out") is not None or keywords.get("group_by")):
        raise InputError(
            "A Dask DataFrame of queries gives a lazy one, so out, strict and group_by cannot "
            "apply. Call to_parquet on the result, or write the queries to Parquet first."
        )
    with watching(quiet) as observer:
        job = build_job(kind, graph, queries, observer, **keywords)
        if lazy:
            from ...engine.running.dask_frames import map_dask_frame

            return map_dask_frame(job.work, queries, job.options, observer)
        if job.options.out is None:
            result, summary = _collect(job)
        else:
            result = summary = job.run()
    if not quiet:
        say(closing_summary(summary))
    if strict and (complaint := strict_complaint(summary)):
        raise JobError(complaint)
    return result


def strict_complaint(summary: Summary) -> str | None:
    """What --strict holds against a finished job, if anything."""
    faults = [
        f"{counted(counts[status], 'row')} with {column} {status}"
        for column, counts in summary.counts.items()
        for status in ("unconverged", "unknown_node")
        if counts.get(status)
    ]
    return f"--strict: the result is complete, but has {', and '.join(faults)}." if faults else None


def _is_dask_frame(queries: Any) -> bool:
    frames = sys.modules.get("dask.dataframe")
    return frames is not None and isinstance(queries, frames.DataFrame)


def _collect(job: Job) -> tuple[Any, Summary]:
    import psutil
    import pyarrow as pa

    job.work.room = psutil.virtual_memory().total
    stream = job.stream()
    tables = list(stream)
    table = pa.concat_tables(tables) if tables else pa.Table.from_batches([], stream.schema)
    return table, stream.summary
