"""What the routes of cheap scores keep between calls, so that no call passes over the nodes."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

from ...solvers.records import Filter, Flags, Floats

Kept = TypeVar("Kept")


class Pool(Generic[Kept]):
    """Workspaces, of which there are as many as there have been threads solving at once."""

    def __init__(self, make: Callable[[], Kept]) -> None:
        self._make = make
        self._idle: list[Kept] = []

    @contextmanager
    def borrowed(self) -> Iterator[Kept]:
        """One that was in use when an error was raised may not be clear, and is not kept."""
        try:
            workspace = self._idle.pop()
        except IndexError:
            workspace = self._make()
        yield workspace
        self._idle.append(workspace)


class ByFilter(Generic[Kept]):
    """A table for the latest filter's allowed nodes and discount. A job has only one of each."""

    def __init__(self, make: Callable[[Flags, Floats], Kept]) -> None:
        self._make, self._lock = make, threading.Lock()
        self._latest: tuple[Flags, Floats, Kept] | None = None

    def get(self, filter: Filter) -> Kept:
        with self._lock:
            held = self._latest
            if held is None or held[0] is not filter.allowed or held[1] is not filter.factor:
                table = self._make(filter.allowed, filter.factor)
                held = self._latest = filter.allowed, filter.factor, table
            return held[2]
