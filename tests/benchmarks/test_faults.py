"""Short forms of the run on separate hosts and of the soak. Each checks its own results."""

import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.faults import namespaces

pytestmark = pytest.mark.slow


def printed(module, *flags):
    command = [sys.executable, "-m", f"benchmarks.{module}", *flags]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_jobs_outlast_a_broken_network_between_hosts_that_share_no_folder():
    if not namespaces.allowed():
        pytest.skip("needs iproute2, and the right to make network and mount namespaces")
    assert "2 jobs: each has the rows of an undisturbed one" in printed("hosts", "--short")


def test_a_short_soak_loses_and_doubles_no_row():
    assert "20 faults and" in printed("soak", "--faults", "20", "--kinds", "pairs")
