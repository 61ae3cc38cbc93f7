"""Progress and notices on standard error: a live bar on a terminal, plain lines anywhere else."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ...engine.observer import SILENT, Observer
from .text import counted, duration, printable

if TYPE_CHECKING:
    from ...engine.work import Summary

LOG_INTERVAL = 10.0  # seconds between a log's progress lines
COMPILING = "Compiling the solvers for this machine. It takes a while, but only the first time."


@dataclass
class Stage:
    name: str
    total: int | None
    done: int
    resumed: int  # what was done before the clock started, and so is no part of the rate
    started: float = field(default_factory=time.monotonic)

    def pace(self, now: float) -> str:
        """How far the stage is, how fast it goes, and how long it has left."""
        elapsed, fresh = now - self.started, self.done - self.resumed
        if not self.total:
            return f"{self.done:,} in {duration(elapsed)}" if self.done else duration(elapsed)
        share = f"{self.done:,} of {self.total:,} ({100 * self.done // self.total}%)"
        if fresh <= 0 or elapsed <= 0:
            return share
        rate = fresh / elapsed
        left = duration(max(self.total - self.done, 0) / rate)
        return f"{share}, {rate:,.{0 if rate >= 10 else 2}f}/s, {left} left"


def shown(text: str) -> str:
    """A message with its own line breaks kept, and no character that a terminal would obey."""
    return "\n  ".join(printable(line) for line in text.split("\n"))


def say(text: str) -> None:
    """Write to standard error. A log that has gone away is no reason to lose the job."""
    if sys.stderr is not None:
        with suppress(OSError):
            sys.stderr.write(shown(text) + "\n")
            sys.stderr.flush()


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


class Log(Observer):
    """One line for each notice and stage, and one now and then for progress. Thread-safe."""

    def __init__(self) -> None:
        self.current: Stage | None = None
        self._lock = threading.RLock()
        self._noticed: set[str] = set()
        self._logged = 0.0

    def notice(self, text: str) -> None:
        with self._lock:
            if text not in self._noticed:
                self._noticed.add(text)
                self.write(f"note: {text}")

    def stage(self, name: str, total: int | None = None, done: int = 0) -> None:
        with self._lock:
            self.current = Stage(name[:1].upper() + name[1:], total, done, resumed=done)
            self.begin(self.current)

    def advance(self, amount: int) -> None:
        with self._lock:
            if self.current is not None:
                self.current.done += amount
                self.update(self.current)

    def make_way(self) -> None:
        """Results are about to be written, and may reach the same screen through a pipe."""

    def write(self, text: str) -> None:
        say(text)

    def begin(self, stage: Stage) -> None:
        self._logged = stage.started
        self.write(f"{stage.name}...")

    def update(self, stage: Stage) -> None:
        now = time.monotonic()
        if now - self._logged >= LOG_INTERVAL:
            self._logged = now
            self.write(f"{stage.name}: {stage.pace(now)}")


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
