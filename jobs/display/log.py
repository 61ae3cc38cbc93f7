"""Notices and progress as plain lines on standard error."""

import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field

from ...engine.observer import PERCENT, Observer
from ...engine.wording import rough_time, roughly
from .text import duration, printable

LOG_INTERVAL = 10.0  # seconds between a log's progress lines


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
        share = f"{100 * self.done // self.total}%"
        if self.total != PERCENT:
            share = f"{self.done:,} of {self.total:,} ({share})"
        if fresh <= 0 or elapsed <= 0:
            return share
        rate = fresh / elapsed
        speed = f", {roughly(rate)}/s" if self.total != PERCENT and rate >= 10 else ""
        return f"{share}{speed}, about {rough_time(max(self.total - self.done, 0) / rate)} left"


def shown(text: str) -> str:
    """A message with its own line breaks kept, and no character that a terminal would obey."""
    return "\n  ".join(printable(line) for line in text.split("\n"))


def say(text: str) -> None:
    """Write to standard error. A log that has gone away is no reason to lose the job."""
    if sys.stderr is not None:
        with suppress(OSError):
            sys.stderr.write(shown(text) + "\n")
            sys.stderr.flush()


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
