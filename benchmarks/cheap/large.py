"""--epsilon on a million nodes: its cost as edges multiply, and its memory in a long job."""

import argparse
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow.dataset as ds

from .. import common, graphs
from ..processes import Processes, count_parts
from .support import each_further_source, read_ends, require

FLAGS = ["--measure", "ppr", "--top-k", 32, "--include-source", "--epsilon", 1e-4]


def growth(_: argparse.Namespace, folder: Path) -> None:
    times = {}
    for edges in (8_000_000, 56_000_000):
        path, prepared = graphs.power_law(edges=edges), folder / f"graph-{edges}"
        common.run_walkbound("prepare", path, "-o", prepared)
        nodes = np.flatnonzero(np.bincount(read_ends(path).ravel()))
        sources = np.random.default_rng(0).permutation(nodes)[:110_000]
        times[edges] = each_further_source(folder, prepared, sources, 10_000, *FLAGS)
    rows = [
        [edges, common.duration(each), each / times[8_000_000]] for edges, each in times.items()
    ]
    print("PPR top 32 at ε = 0.0001, among a million nodes\n")
    common.print_table(["Edges", "Each further source", "Ratio"], rows)


def cluster(_: argparse.Namespace, folder: Path) -> None:
    path, out, samples = graphs.power_law(), folder / "out", []
    with Processes(folder / "processes") as processes:
        members = [processes.start_scheduler(), processes.start_worker(), processes.start_worker()]
        processes.wait_for_workers(2)
        start = time.perf_counter()
        job = ["columns", path, *FLAGS, "-o", out, "--strict"]
        client = processes.start_walkbound(*job, "--scheduler", processes.address)
        watched = [psutil.Process(process.pid) for process in (client, *members)]
        while client.poll() is None:
            samples.append([count_parts(out), *(each.memory_info().rss for each in watched)])
            time.sleep(0.5)
        taken = time.perf_counter() - start
        if client.returncode:
            raise SystemExit(processes.log(client))
    result, nodes = ds.dataset(out), np.count_nonzero(np.bincount(read_ends(path).ravel()))
    require(result.count_rows(filter=ds.field("rank") == 1) == nodes, "a node has no list")
    count = f"{nodes:,} lists at ε = 0.0001, {result.count_rows():,} rows"
    print(f"{count}, in {common.duration(taken)}\n")
    rows = []
    for share in (0.1, 0.25, 0.5, 0.75, 0.95):
        parts, *sizes = next(row for row in samples if row[0] >= share * samples[-1][0])
        rows.append([parts, *(f"{size / 1e6:.0f} MB" for size in sizes)])
    common.print_table(["Partitions done", "Client", "Scheduler", "Worker", "Worker"], rows)
