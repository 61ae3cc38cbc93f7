"""Keeps a worker from waiting on a failing store again for every array and every partition."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..storage.stores import StorageError

_CLOSED_SECONDS = 300
_CAUSE = "its store is not serving requests"


class StoreGate:
    def __init__(self) -> None:
        self._opens = 0.0

    @contextmanager
    def entered(self) -> Iterator[None]:
        """An OSError if the store keeps failing, or lately did. The client then does the step."""
        if time.monotonic() < self._opens:
            raise OSError(_CAUSE)
        try:
            yield
        except StorageError:
            self._opens = time.monotonic() + _CLOSED_SECONDS
            raise OSError(_CAUSE) from None
