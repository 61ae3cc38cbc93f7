"""The `walkbound` command: parse the words, run the command, and turn its end into a status."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from ...engine.errors import InputError, JobError
from ..display.log import say
from . import interrupts
from .status import Status


def main() -> int:
    """The process's entry point. Whatever changes the whole process is done only here."""
    interrupts.catch_signals()
    if sys.stdout is None:  # closed by the caller, which a job with -o can live with
        sys.stdout = io.TextIOWrapper(io.FileIO(os.devnull, "w"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Importing numba, pyarrow and Dask makes many objects that live to the end. Collecting less
    # often, and not at all on the way out, spares the collector from walking them again and again.
    gc.set_threshold(200_000)
    status = execute(sys.argv[1:])
    gc.freeze()
    _flush()
    if status in (Status.DONE, Status.STRICT):
        return status
    # Solver threads may still be running, and must not meet an interpreter that is shutting down.
    os._exit(status)


def execute(tokens: Sequence[str]) -> int:
    """Run one command line. Only a fault in walkbound itself escapes as an exception."""
    try:
        from .dispatch import dispatch

        status = dispatch(tokens)
        sys.stdout.flush()
    except (Exception, KeyboardInterrupt) as error:
        status, message = _diagnose(error)
        if message:
            say(message)
    return int(status)


def _diagnose(error: BaseException) -> tuple[Status, str]:
    if isinstance(error, KeyboardInterrupt) or interrupts.requested.is_set():
        return Status.INTERRUPTED, "Interrupted. A job with -o resumes when you run it again."
    if isinstance(error, InputError):
        return Status.BAD_INPUT, f"error: {error}"
    if isinstance(error, BrokenPipeError):
        return Status.PIPE_CLOSED, ""
    if isinstance(error, JobError | OSError):
        return Status.FAILED, f"error: {error}"
    if isinstance(error, MemoryError):
        return Status.FAILED, "error: Out of memory. Lower --memory, --partition-rows or --workers."
    raise error


def _flush() -> None:
    """A stream that fails is silenced, or Python's last flush would replace our exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
