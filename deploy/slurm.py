"""Run one walkbound job on Slurm workers, through dask-jobqueue (pip install "walkbound[slurm]").

    python deploy/slurm.py --interface ib0 --jobs 20 -- pairs edges.parquet pairs/ -o scores

The scheduler and the job's set-up run here, so start this on a node that you may compute on, in a
folder that the workers share. If it is cut short, run it again: the job resumes.
"""

import argparse
import math
import os
import subprocess
import sys
from pathlib import Path

from dask_jobqueue import SLURMCluster
from distributed import Security

# Homes are shared between unlike CPUs and slow under many readers, so kernels stay on the node.
# They are code, so a folder that another user made first is not used.
LOCAL_KERNELS = [
    'kernels="${SLURM_TMPDIR:-${TMPDIR:-/tmp}}/walkbound-kernels-$(id -u)"',
    'mkdir -p -m 700 "$kernels"',
    'if [ -O "$kernels" ] && [ ! -L "$kernels" ]; then export NUMBA_CACHE_DIR="$kernels"; fi',
]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--interface", required=True, help="the network that the nodes share")
    parser.add_argument("--jobs", type=int, default=4, help="Slurm jobs, each one worker")
    parser.add_argument("--cores", type=int, default=8, help="for each job")
    parser.add_argument("--memory", default="16GB", help="for each job")
    parser.add_argument("--minutes", type=float, default=60, help="each job's wall time")
    parser.add_argument("--partition")
    parser.add_argument("--account")
    parser.add_argument("command", nargs="+", help="walkbound's arguments, after --")
    return parser.parse_args()


def start_cluster(options: argparse.Namespace, security: Security) -> SLURMCluster:
    seconds = 60 * options.minutes
    cluster = SLURMCluster(
        cores=options.cores,
        processes=1,  # kernels release the GIL
        memory=options.memory,
        walltime=str(math.ceil(options.minutes)),
        queue=options.partition,
        account=options.account,
        interface=options.interface,
        security=security,
        shared_temp_directory=os.getcwd(),  # for the workers' keys, which only you can read
        job_script_prologue=LOCAL_KERNELS,
        log_directory="slurm-logs",
        scheduler_options={"dashboard_address": "127.0.0.1:0"},
        worker_extra_args=[
            # Workers retire before Slurm would kill them, and not all at once.
            *(
                "--lifetime",
                f"{0.85 * seconds:.0f}s",
                "--lifetime-stagger",
                f"{0.05 * seconds:.0f}s",
            ),
            *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
        ],
    )
    cluster.adapt(minimum_jobs=options.jobs, maximum_jobs=options.jobs)  # replaces the retired
    return cluster


def main() -> int:
    options = parse_arguments()
    security = Security.temporary()  # other users share the network, and Dask runs what it is sent
    with start_cluster(options, security) as cluster:
        environment = {
            "WALKBOUND_WORKER_WAIT": "24h",  # jobs wait in the queue
            **os.environ,
            "DASK_SCHEDULER_ADDRESS": cluster.scheduler_address,
            "DASK_DISTRIBUTED__COMM__TLS__CA_FILE": security.tls_ca_file,
            "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT": security.tls_client_cert,
            "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY": security.tls_client_key,
        }
        walkbound = Path(sys.executable).with_name("walkbound")
        return subprocess.run([walkbound, *options.command], env=environment).returncode


if __name__ == "__main__":
    sys.exit(main())
