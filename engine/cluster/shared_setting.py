"""A process-wide setting that overlapping users can hold, and that is put back by the last."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack


class SharedSetting:
    def __init__(self, apply: Callable[[], AbstractContextManager[object]]) -> None:
        self._apply = apply
        self._lock = threading.Lock()
        self._holders = 0
        self._applied = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._applied.enter_context(self._apply())
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._applied.close()
