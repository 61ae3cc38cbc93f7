"""One call of the Python API: what it reports, and what it returns."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...engine import checks
from ...engine.errors import AssumptionWarning, InputError, JobError
from ...engine.observer import Observer
from ...engine.options import JobKind
from ...engine.work import Summary
from ..building.jobs import Job
from ..display.log import say
from ..display.reporter import closing_summary, reporting
from ..display.text import counted
from .tuned import as_flags, make_job

_PACKAGE = str(Path(__file__).parents[2])
_SOURCE = tuple(f"{_PACKAGE}/{folder}/" for folder in ("engine", "jobs"))


class _Logged(Observer):
    """Notices go to the logger "walkbound", at a level that Python shows only if asked to."""

    def notice(self, text: str) -> None:
        logging.getLogger("walkbound").info("%s", text)

    def assumed(self, text: str) -> None:
        self.notice(text)
        level, frame = 1, sys._getframe()
        while frame.f_back is not None and frame.f_code.co_filename.startswith(_SOURCE):
            level, frame = level + 1, frame.f_back  # up to the user's own line
        warnings.warn(text, AssumptionWarning, stacklevel=level)

    def caution(self, text: str) -> None:
        logging.getLogger("walkbound").warning("%s", text)


@contextmanager
def watching(quiet: bool) -> Iterator[Observer]:
    if checks.switch(quiet, "--quiet"):
        yield _Logged()
    else:
        with reporting() as observer:
            yield observer


def call(kind: JobKind, graph: Any, queries: Any, *, quiet: bool, **keywords: Any) -> Any:
    """Run a job for its Summary if it has an `out`, and otherwise for its table."""
    lazy = _is_dask_frame(queries)
    if lazy and any(keywords.get(name) for name in ("out", "strict", "group_by", "dry_run")):
        raise InputError(
            "A Dask DataFrame of queries gives a lazy one, so out, strict, group_by and dry_run "
            "cannot apply. Call to_parquet on the result, or write the queries to Parquet first."
        )
    with watching(quiet) as observer:
        job = make_job(kind, graph, queries, observer, **keywords)
        if lazy:
            from ...engine.running.dask_frames import map_dask_frame

            return map_dask_frame(*job)

        from ...engine.running.forecast import forecast_job
        from ...engine.running.job import run_job

        if job.options.dry_run:
            return forecast_job(*job)
        if job.options.out is None:
            result, summary = _collect(job)
        else:
            result = summary = replace(run_job(*job), tuned=job.work.tuning.get("chosen", {}))
    if not quiet:
        say(closing_lines(job, summary))
    if job.options.strict and (complaint := strict_complaint(summary)):
        raise JobError(complaint)
    return result


def closing_lines(job: Job, summary: Summary) -> str:
    work, request = job.work, job.work.context.request
    lines = [closing_summary(summary)]
    if work.tuning:
        lines.append(f"Tuned: {as_flags(work.tuning['chosen'])}")
    elif work.kind == "recommend" and not (request.max_length or request.discount):
        lines.append("--tune finds the settings that recommend best on this graph.")
    return "\n".join(lines)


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
    import pyarrow as pa

    from ...engine.machine import usable_memory
    from ...engine.running.stream import ResultStream

    job.work.room = usable_memory()
    stream = ResultStream(*job)
    tables = list(stream)
    table = pa.concat_tables(tables) if tables else pa.Table.from_batches([], stream.schema)
    return table, stream.summary
