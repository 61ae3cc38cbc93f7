"""The limits that containers and Slurm set, laid out as Linux shows them."""

import os
import subprocess
import sys

import psutil
import pytest
from walkbound.engine.machine import usable_cores, usable_memory

MB = 2**20


def process_in(folder, cgroup, mounts, files):
    (folder / "cgroup").write_text(cgroup)
    (folder / "mountinfo").write_text(
        "".join(
            f"30 20 0:29 {root} {folder / mount} rw shared:9 - {kind} cgroup {options}\n"
            for root, mount, kind, options in mounts
        )
    )
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{content}\n")
    return folder


@pytest.fixture
def many_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)


def test_a_slurm_step_is_bound_by_the_job_above_it(tmp_path, many_cores):
    files = {
        "v2/slurm/job_7/memory.max": 300 * MB,
        "v2/slurm/job_7/cpu.max": "250000 100000",
        "v2/slurm/job_7/step_0/memory.max": "max",
        "v2/slurm/job_7/step_0/cpu.max": "max 100000",
        "v2/slurm/job_8/memory.max": MB,
    }
    process = process_in(tmp_path, "0::/slurm/job_7/step_0", [("/", "v2", "cgroup2", "rw")], files)
    assert (usable_memory(process), usable_cores(process)) == (300 * MB, 3)


def test_a_container_is_shown_only_its_own_part_of_version_1(tmp_path, many_cores):
    mounts = [
        ("/docker/ab", "memory", "cgroup", "rw,memory"),
        ("/docker/ab", "cpu", "cgroup", "rw,cpu,cpuacct"),
    ]
    files = {
        "memory/memory.limit_in_bytes": 500 * MB,
        "memory/inner/memory.limit_in_bytes": 200 * MB,
        "cpu/cpu.cfs_quota_us": 50_000,
        "cpu/cpu.cfs_period_us": 100_000,
    }
    groups = "4:memory:/docker/ab/inner\n3:cpuset:/other\n2:cpu,cpuacct:/docker/ab"
    process = process_in(tmp_path, groups, mounts, files)
    assert (usable_memory(process), usable_cores(process)) == (200 * MB, 1)


def test_without_a_limit_the_whole_machine_is_usable(tmp_path, many_cores):
    files = {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100_000}
    process = process_in(tmp_path, "1:cpu:/", [("/", "cpu", "cgroup", "rw,cpu")], files)
    for place in (process, tmp_path / "not Linux"):
        assert (usable_memory(place), usable_cores(place)) == (psutil.virtual_memory().total, 64)


@pytest.mark.skipif(sys.platform != "linux", reason="needs affinity and an address-space limit")
def test_a_real_rlimit_and_affinity_are_honoured():
    program = f"""
import os, resource
resource.setrlimit(resource.RLIMIT_AS, ({900 * MB}, {900 * MB}))
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
from walkbound.engine.machine import usable_cores, usable_memory
print(usable_memory(), usable_cores())
"""
    assert subprocess.check_output([sys.executable, "-c", program]).split() == [b"943718400", b"1"]
