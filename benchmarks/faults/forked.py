"""`dask` and `walkbound` as forks of a process that has imported them and loaded the kernels.

That is most of what a restart costs, and the soak restarts hundreds of times.
"""

import multiprocessing
import os
import runpy
import sys
from pathlib import Path
from typing import IO, Any

from ..processes import Processes

_IMPORTED = [
    "dask.__main__",
    "distributed.cli.dask_scheduler",
    "distributed.cli.dask_worker",
    "pyarrow.dataset",
    "walkbound.engine.cluster.dask_cluster",
    "walkbound.engine.running.envelope",
    "benchmarks.faults.warm",
]


class ForkedProcesses(Processes):
    def launch(self, command: list[str], cwd: Path, environment: dict[str, str], log: IO) -> Any:
        return _Fork(command, cwd, environment, log.name)


class _Fork:
    """As much of a `subprocess.Popen` as the soak needs."""

    def __init__(self, *arguments: Any) -> None:
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_IMPORTED)
        ready = context.Event()
        self._process = context.Process(target=_become, args=(*arguments, ready))
        self._process.start()
        self.pid = self._process.pid
        ready.wait(120)  # until it leads a process group, it cannot be killed as one

    @property
    def returncode(self) -> int | None:
        return self._process.exitcode

    def poll(self) -> int | None:
        return self.returncode

    def wait(self, seconds: float | None = None) -> int:
        self._process.join(seconds)
        if self.returncode is None:
            raise TimeoutError(f"process {self.pid} still runs after {seconds} s")
        return self.returncode


def _become(
    command: list[str], cwd: Path, environment: dict[str, str], log: str, ready: Any
) -> None:
    os.setpgid(0, 0)
    ready.set()
    os.chdir(cwd)
    os.environ.update(environment)
    with open(log, "ab") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    sys.modules["dask.config"].set(temporary_directory=environment["DASK_TEMPORARY_DIRECTORY"])
    sys.argv = command
    runpy.run_path(command[0], run_name="__main__")
