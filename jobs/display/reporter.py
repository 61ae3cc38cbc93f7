"""Progress and notices on standard error: a live bar on a terminal, plain lines anywhere else."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ...engine.observer import SILENT, Observer
from .log import Log
from .text import counted, duration

if TYPE_CHECKING:
    from ...engine.work import Summary

COMPILING = "Compiling the solvers for this machine. It takes a while, but only the first time."


def closing_summary(summary: "Summary") -> str:
    size = counted(summary.rows, "row")
    if summary.rows != summary.queries:
        size += f" for {counted(summary.queries, 'query', 'queries')}"
    place = f" in {summary.out}" if summary.out else ""
    if summary.partitions and summary.resumed_partitions == summary.partitions:
        lines = [f"Already done: {size}{place}."]
    else:
        lines = [f"Done: {size}{place}, by {summary.method}, in {duration(summary.seconds)}."]
        if summary.resumed_partitions:
            kept, total = summary.resumed_partitions, summary.partitions
            lines.append(f"Resumed: {kept:,} of {total:,} partitions were already done.")
    for column, counts in summary.counts.items():
        statuses = sorted(filter(counts.get, counts), key=lambda status: (status != "ok", status))
        if tally := ", ".join(f"{counts[status]:,} {status}" for status in statuses):
            lines.append(f"{column.removesuffix('_status')}: {tally}")
    return "\n".join(lines)


@contextmanager
def reporting(quiet: bool = False) -> Iterator[Observer]:
    """An observer for the length of a job. When the block ends, the bar has left the screen."""
    if quiet:
        yield SILENT
        return
    from ...solvers.compiled import on_first_compile

    with _display() as log, on_first_compile(lambda: log.notice(COMPILING)):
        yield log


@contextmanager
def _display() -> Iterator[Log]:
    if sys.stderr is not None and sys.stderr.isatty() and os.getenv("TERM") != "dumb":
        from .progress_bar import Bar

        with Bar() as live:
            yield live
    else:
        yield Log()
