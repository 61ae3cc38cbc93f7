"""A real `dask scheduler` with real `dask worker`s, on loopback, for faults and for timing."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from distributed import Client

BIN = Path(sys.executable).parent
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
UNWATCHED = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
}
"""Dask's gauges keep even an idle process busy. They play no part in a fault."""


def wait_until(
    condition: Callable[[], object], what: str, seconds: float = 120, pause: float = 0.01
) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:g} s for {what}")
        time.sleep(pause)


def kill(process: subprocess.Popen) -> None:
    """End a process that `Processes.start` began, and its children, with no chance to tidy up."""
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


class Processes:
    """Starts processes that log to files in `folder`, and kills them all on leaving."""

    def __init__(self, folder: Path, environment: Mapping[str, object] | None = None) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
        self.environment = {
            "PYTHONPATH": os.pathsep.join(paths),
            "DASK_TEMPORARY_DIRECTORY": folder,
            "WALKBOUND_CACHE_DIR": folder / "cache",
            **(environment or {}),
        }
        self.scheduler_file = folder / "scheduler.json"
        self._logs: dict[subprocess.Popen, Path] = {}

    def start(
        self, command: Sequence[object], cwd: Path | None = None, **environment: object
    ) -> subprocess.Popen:
        settings = {name: str(value) for name, value in (self.environment | environment).items()}
        log = self.folder / f"{len(self._logs)}.log"
        words = [str(word) for word in command]
        with log.open("wb") as file:
            process = self.launch(words, cwd or self.folder, os.environ | settings, file)
        self._logs[process] = log
        return process

    def launch(
        self, command: list[str], cwd: Path, environment: dict[str, str], log: IO
    ) -> subprocess.Popen:
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        return subprocess.Popen(command, cwd=cwd, env=environment, process_group=0, **streams)

    def log(self, process: subprocess.Popen | None = None) -> str:
        """What one process has printed, or all of them."""
        logs = [self._logs[process]] if process else self._logs.values()
        return "".join(log.read_text() for log in logs)

    def start_scheduler(self, *flags: object, **environment: object) -> subprocess.Popen:
        self.scheduler_file.unlink(missing_ok=True)
        command = [BIN / "dask", "scheduler", *LOOPBACK, "--port", 0, *flags]
        self.scheduler = self.start(
            [*command, "--scheduler-file", self.scheduler_file], **environment
        )
        wait_until(self.read_address, "the scheduler")
        return self.scheduler

    def read_address(self) -> bool:
        with suppress(OSError, ValueError):
            self.address = json.loads(self.scheduler_file.read_text())["address"]
            return True
        return False

    def start_worker(
        self, *flags: object, cwd: Path | None = None, **environment: object
    ) -> subprocess.Popen:
        """One process with one thread. Pass --nanny to have it restarted when it dies."""
        command = [BIN / "dask", "worker", self.address, *LOOPBACK, "--nthreads", 1]
        return self.start([*command, "--memory-limit", 0, "--no-nanny", *flags], cwd, **environment)

    def wait_for_workers(self, count: int) -> None:
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)

    def start_walkbound(
        self, *arguments: object, cwd: Path | None = None, **environment: object
    ) -> subprocess.Popen:
        return self.start([BIN / "walkbound", *arguments], cwd, **environment)

    def __enter__(self) -> "Processes":
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._logs:
            kill(process)


def count_parts(out: Path) -> int:
    return len(list(out.glob("part-*.parquet")))
