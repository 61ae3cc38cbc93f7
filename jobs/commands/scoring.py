"""pairs, columns and recommend: run the job, show its result, and sum it up."""

import shutil
import sys
import time
from dataclasses import replace
from itertools import chain, islice
from typing import TYPE_CHECKING, cast

from ...engine.observer import Observer
from ...engine.options import JobKind
from ..api.calls import closing_lines, strict_complaint
from ..api.tuned import make_job
from ..display.log import Log, say
from ..display.reporter import reporting
from ..display.text import counted
from .flags import keywords
from .grammar import JobCommand, Recommend
from .status import Status

if TYPE_CHECKING:
    import pyarrow as pa

    from ...engine.running.stream import ResultStream

SCREEN_ROWS = 200


def score(command: JobCommand) -> Status:
    started = time.monotonic()  # the summary's own clock leaves out reading the graph
    options = keywords(command, type(command), without=("graph", "queries", "for_"))
    queries = command.for_ if isinstance(command, Recommend) else command.queries
    if command.out == "-":
        del options["out"]
    kind, head = cast(JobKind, type(command).__name__.lower()), None
    with reporting(command.quiet) as observer:
        job = make_job(kind, command.graph, queries, observer, **options)

        from ...engine.running.forecast import forecast_job
        from ...engine.running.job import run_job
        from ...engine.running.stream import ResultStream

        if command.dry_run:
            forecast = forecast_job(*job)
        elif "out" in options:
            summary = run_job(*job)
        else:
            with ResultStream(*job) as stream:
                if command.out is None and sys.stdout.isatty():
                    head = _first_rows(stream, observer)
                else:
                    _write_csv(stream, command.raw_text, observer)
            summary = stream.summary
    if command.dry_run:
        print(forecast)
        return Status.DONE
    if head is not None:
        from ..display.tables import result_table

        print(
            result_table(
                head, job.work.context.request.measures, shutil.get_terminal_size().columns
            )
        )
        if summary.rows > head.num_rows:
            print(f"... and {counted(summary.rows - head.num_rows, 'more row')}")
    if not command.quiet:
        say(closing_lines(job, replace(summary, seconds=time.monotonic() - started)))
    if command.strict and (complaint := strict_complaint(summary)):
        say(f"error: {complaint}")
        return Status.STRICT
    return Status.DONE


def _write_csv(stream: "ResultStream", raw_text: bool, observer: Observer) -> None:
    from ...engine.results.csv_output import write_csv

    tables = iter(stream)
    first = list(islice(tables, 1))  # a job that fails at once then prints no header either
    if isinstance(observer, Log):
        observer.make_way()
    write_csv(chain(first, tables), stream.schema, sys.stdout.buffer, raw_text, observer)
    sys.stdout.buffer.flush()


def _first_rows(stream: "ResultStream", observer: Observer) -> "pa.Table":
    """What fits a screen. The job still runs to its end, so that its summary is whole."""
    import pyarrow as pa

    kept: list[pa.Table] = []
    room = SCREEN_ROWS
    for table in stream:
        if table.num_rows > room:
            observer.notice(f"A terminal shows {SCREEN_ROWS} rows. Use -o OUT or a pipe for all.")
        if room:
            kept.append(table.slice(0, room))
            room -= kept[-1].num_rows
    return pa.concat_tables(kept) if kept else pa.Table.from_batches([], stream.schema)
