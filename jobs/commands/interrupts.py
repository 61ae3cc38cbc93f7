"""Ctrl-C and SIGTERM always end the command, even inside a kernel or the compiler."""

import os
import signal
import socket
import threading
import time
from contextlib import suppress

from ..display.log import say
from .status import Status

GRACE = 8.0  # seconds to tidy up in; `docker stop` kills after ten
ECHO = 0.5  # a supervisor may signal both the process and its group, which is still one request

requested = threading.Event()
"""Set once a signal has come. A library may turn the KeyboardInterrupt into any other error."""

_STOPS = (signal.SIGINT, signal.SIGTERM)


def catch_signals() -> None:
    """The first signal raises KeyboardInterrupt. A second, or a slow exit, ends the process."""
    for stop in _STOPS:
        if signal.getsignal(stop) is not signal.SIG_IGN:
            signal.signal(stop, _interrupt)
    # Python's handlers wait until compiled code returns, but this socket is written at once.
    listener, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.set_wakeup_fd(alarm.detach(), warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(listener,), name="interrupts", daemon=True).start()


def _interrupt(*_: object) -> None:
    if not requested.is_set():
        requested.set()
        raise KeyboardInterrupt


def _watch(listener: socket.socket) -> None:
    while listener.recv(1)[0] not in _STOPS:
        pass
    first = time.monotonic()
    listener.settimeout(GRACE)
    with suppress(TimeoutError):
        while listener.recv(1)[0] not in _STOPS or time.monotonic() - first < ECHO:
            pass
    # Every file is published atomically, so stopping here loses only unfinished partitions.
    say("\nInterrupted.")
    os._exit(Status.INTERRUPTED)
