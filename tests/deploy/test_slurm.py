"""The Slurm recipe, on a real one-node Slurm that this test starts on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest

from benchmarks.processes import Processes, wait_until

RECIPE = Path(__file__).parents[2] / "deploy" / "slurm.py"
SHOW_KERNELS = "import os; print('kernels in', os.getenv('NUMBA_CACHE_DIR'), flush=True)"
SETTINGS = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes={host} Default=YES State=UP
"""


def free_ports():
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(2)]
        return [held.getsockname()[1] for held in sockets]


def stays_on_loopback():
    """Slurm's daemons listen where the host's own name points."""
    for line in Path("/etc/hosts").read_text().splitlines():
        address, *names = line.partition("#")[0].split() or [""]
        if socket.gethostname() in names:
            return address == "127.0.0.1"
    return False


@pytest.fixture
def slurm():
    if not (shutil.which("slurmd") and os.geteuid() == 0 and stays_on_loopback()):
        pytest.skip("needs root, slurm-wlm, and a host name that stands for 127.0.0.1")
    with tempfile.TemporaryDirectory() as name, Processes(Path(name)) as daemons:
        folder, host = Path(name), socket.gethostname().partition(".")[0]
        (folder / "slurm.conf").write_text(
            SETTINGS.format(host=host, ports=free_ports(), folder=folder)
        )
        (folder / "munge.key").write_bytes(os.urandom(128))
        daemons.environment["SLURM_CONF"] = folder / "slurm.conf"
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        daemons.start(
            ["munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files]
        )
        wait_until((folder / "munge.socket").exists, "munge")
        servers = [daemons.start([server, "-D"]) for server in ("slurmctld", "slurmd")]

        def ask(*command):
            environment = os.environ | {"SLURM_CONF": str(folder / "slurm.conf")}
            return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

        wait_until(lambda: "idle" in ask("sinfo"), "the node", 60)
        for server in servers:
            links = psutil.Process(server.pid).net_connections()
            assert {link.laddr.ip for link in links if link.status == "LISTEN"} == {"127.0.0.1"}
        yield daemons
        ask("scancel", "--partition=main")
        wait_until(lambda: not ask("squeue", "--noheader"), "the queue to empty", 60)


def test_the_recipe_runs_a_job_on_slurm_workers_over_tls(slurm, job, tmp_path):
    sizes = ["--interface", "lo", "--jobs", 2, "--cores", 1, "--memory", "2GB", "--minutes", 10]
    kernels = tmp_path / "node" / f"walkbound-kernels-{os.getuid()}"
    shutil.copytree(os.environ["NUMBA_CACHE_DIR"], kernels, ignore=shutil.ignore_patterns(".*"))
    recipe = slurm.start(
        [sys.executable, RECIPE, *sizes, "--", *job.arguments("out")],
        tmp_path,
        SLURM_TMPDIR=kernels.parent,
        DASK_DISTRIBUTED__WORKER__PRELOAD=[SHOW_KERNELS],
    )
    assert recipe.wait(180) == 0, slurm.log()
    assert pq.read_table(tmp_path / "out").equals(job.result)
    logs = "".join(log.read_text() for log in (tmp_path / "slurm-logs").iterdir())
    assert "Registered to:" in logs and "tls://127.0.0.1" in logs
    assert f"kernels in {kernels}" in logs
    assert not list(tmp_path.glob(".dask-jobqueue*"))
