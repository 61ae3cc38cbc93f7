"""How much of this machine the process may use. Containers and Slurm grant less than there is."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_OWN_PROCESS = Path("/proc/self")


def usable_memory(process: Path = _OWN_PROCESS) -> int:
    """Bytes: the least of the machine's memory, each enclosing cgroup's limit and the rlimits."""
    import psutil

    limits = [psutil.virtual_memory().total, *_memory_rlimits()]
    for group in _cgroups(process, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(group / name)
    return min(limits)


def usable_cores(process: Path = _OWN_PROCESS) -> int:
    """The cores in this process's affinity, or its CPU quota rounded up if that is fewer."""
    pinned = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([pinned or 1, *_core_quotas(process)])


@cache  # the planner asks for each layout that it prices
def _core_quotas(process: Path) -> list[int]:
    limits = []
    for group in _cgroups(process, "cpu"):
        share = _numbers(group / "cpu.max") or [
            *_numbers(group / "cpu.cfs_quota_us"),
            *_numbers(group / "cpu.cfs_period_us"),
        ]
        if len(share) == 2:
            quota, period = share
            limits.append(math.ceil(quota / period))
    return limits


def _memory_rlimits() -> list[int]:
    if sys.platform == "win32":
        return []
    import resource

    kinds = resource.RLIMIT_AS, resource.RLIMIT_DATA, resource.RLIMIT_RSS
    limits = (resource.getrlimit(kind)[0] for kind in kinds)
    return [limit for limit in limits if limit > 0]


def _cgroups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of those above it, in versions 1 and 2."""
    paths = {}
    for line in _lines(process / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines(process / "mountinfo"):
        fields = line.split()
        root, mount, kind, options = fields[3], fields[4], fields[-3], fields[-1]
        if kind in paths and (kind == "cgroup2" or controller in options.split(",")):
            yield Path(mount)
            with suppress(ValueError):  # a container may be shown only its own part of the tree
                inner = paths[kind].relative_to(root)
                yield from (Path(mount, group) for group in (inner, *inner.parents))


def _numbers(file: Path) -> list[int]:
    """The positive numbers in a file. "No limit" is written as `max` or as -1."""
    words = " ".join(_lines(file)).split()
    return [int(word) for word in words if word.isdigit() and int(word) > 0]


def _lines(file: Path) -> list[str]:
    try:
        return file.read_text(errors="replace").splitlines()
    except OSError:
        return []
