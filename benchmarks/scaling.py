"""What a cluster costs: two workers beside two lone processes, and a job of 20,000 partitions.

`mmq` and `index` score commute pairs at the default partition size, set-up aside. The lone
processes each read, solve and write half of the pairs, at the same time, with no Dask. The
cluster's time is the whole call, from the queries' fingerprint to the seal.
"""

import multiprocessing
import shutil
import signal
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from distributed import Client, get_task_stream
from walkbound.engine.cluster.task import PartitionRunner, Task, TaskSchemas
from walkbound.engine.observer import SILENT
from walkbound.engine.queries.parquet_queries import ParquetQueries
from walkbound.engine.results.part_writer import PartWriter
from walkbound.jobs import Summary, load_graph, score_pairs
from walkbound.jobs.building.jobs import build_job

from . import common
from .processes import Processes, count_parts

PAIRS = {"mmq": 100_000, "index": 30_000_000}
PARTITIONS = 20_000


def score_alone(graph_file: Path, pairs_file: Path, method: str, half: int, barrier: Any) -> float:
    """Seconds for one half of the pairs: the same plan and the same steps, in a plain loop."""
    work = build_job("pairs", graph_file, pairs_file, measure="commute", method=method).work
    queries = ParquetQueries([str(pairs_file)])
    schema = work.check(queries.schema, queries.batches)
    plan = work.plan(queries.rows, 2)
    arrays, factory = work.set_up(plan, SILENT)
    start, stop = half * queries.rows // 2, (half + 1) * queries.rows // 2
    edges = [*range(start, stop, plan.partition_rows), stop]
    tasks = [Task(part, queries.pieces(*rows)) for part, rows in enumerate(pairwise(edges))]
    with tempfile.TemporaryDirectory() as folder:
        writer = PartWriter(folder, "alone", len(tasks))
        Path(writer.staging).mkdir()
        Path(writer.marker).touch()
        station = PartitionRunner(TaskSchemas(queries.schema, schema, writer), factory(arrays))
        station.run(tasks[0])
        barrier.wait()
        began = time.perf_counter()
        for task in tasks:
            station.run(task)
        return time.perf_counter() - began


def time_lone_processes(graph_file: Path, pairs_file: Path, method: str) -> float:
    context = multiprocessing.get_context("spawn")
    with context.Manager() as manager, ProcessPoolExecutor(2, context) as pool:
        barrier = manager.Barrier(2)
        halves = [
            pool.submit(score_alone, graph_file, pairs_file, method, half, barrier)
            for half in (0, 1)
        ]
        return statistics.harmonic_mean(half.result() for half in halves)


def cpu_seconds(*processes: psutil.Process) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


class Round(NamedTuple):
    partitions: int
    seconds: float
    managing: float  # CPU seconds of the client and the scheduler
    idle: float  # seconds that the workers spent outside tasks


def time_cluster(processes: Processes, score: Callable[[], Summary]) -> Round:
    managers = psutil.Process(), psutil.Process(processes.scheduler.pid)
    with Client(processes.address) as client, get_task_stream(client) as stream:
        cpu, start = cpu_seconds(*managers), time.perf_counter()
        partitions = score().partitions
        seconds, cpu = time.perf_counter() - start, cpu_seconds(*managers) - cpu
    spans = [span for task in stream.data for span in task["startstops"]]
    busy = sum(span["stop"] - span["start"] for span in spans if span["action"] == "compute")
    return Round(partitions, seconds, cpu, 2 * seconds - busy)


def compare(graph_file: Path, nodes: int, method: str, rounds: int) -> None:
    """The two take turns, and the cluster is frozen during the lone processes' turn."""
    graph, pairs_file = load_graph(graph_file), common.pairs_file(nodes, PAIRS[method])
    rows = []
    with tempfile.TemporaryDirectory() as name, Processes(Path(name, "processes")) as processes:
        members = [processes.start_scheduler(), processes.start_worker(), processes.start_worker()]
        processes.wait_for_workers(2)
        out = Path(name, "out")
        job = partial(score_pairs, graph, pairs_file, measure="commute", method=method, out=out)
        score = partial(job, scheduler=processes.address)
        score()  # the set-up, and the workers' imports
        for _ in range(rounds):
            shutil.rmtree(out)
            for member in members:
                member.send_signal(signal.SIGSTOP)
            alone = time_lone_processes(graph_file, pairs_file, method)
            for member in members:
                member.send_signal(signal.SIGCONT)
            partitions, seconds, *costs = time_cluster(processes, score)
            shares = [alone / seconds, *(cost / (2 * seconds) for cost in costs)]
            rows.append([alone, seconds, *(100 * share for share in shares)])
    print(f"{method}: {PAIRS[method]:,} pairs in {partitions} partitions\n")
    medians = [statistics.median(column) for column in zip(*rows, strict=True)]
    header = ["Lone processes, s", "Two workers, s", "Their rate, % of lone"]
    header += ["Client and scheduler, % of CPU", "Workers outside tasks, %"]
    numbered = [[number, *row] for number, row in enumerate(rows, 1)]
    common.print_table(["Round", *header], [*numbered, ["median", *medians]])


def many_partitions(graph_file: Path, nodes: int) -> None:
    """Sample memory as a job of tiny partitions goes by. They also show what a task costs."""
    with tempfile.TemporaryDirectory() as name, Processes(Path(name, "processes")) as processes:
        processes.start_scheduler()
        processes.start_worker()
        out = Path(name, "out")
        job = ["pairs", graph_file, common.pairs_file(nodes, 10 * PARTITIONS), "-o", out]
        flags = ["--measure", "commute", "--method", "index", "--partition-rows", 10]
        client = processes.start_walkbound(*job, *flags, "--scheduler", processes.address)
        watched = psutil.Process(client.pid), psutil.Process(processes.scheduler.pid)
        rows, times = [], []
        for mark in (PARTITIONS // 10, PARTITIONS // 4, PARTITIONS // 2, PARTITIONS * 49 // 50):
            while count_parts(out) < mark and client.poll() is None:
                time.sleep(0.5)
            rows.append(
                [count_parts(out), *(f"{p.memory_info().rss / 1e6:.0f} MB" for p in watched)]
            )
            times.append([cpu_seconds(process) for process in watched])
        if client.wait() != 0:
            raise SystemExit(processes.log(client))
    tasks = rows[-1][0] - rows[0][0]
    each = [
        common.duration((last - first) / tasks)
        for first, last in zip(times[0], times[-1], strict=True)
    ]
    common.print_table(["Partitions done", "Client", "Scheduler"], [*rows, ["CPU for each", *each]])


def main() -> None:
    parser = common.parser(__doc__, graphs=["enron"])
    parts = [*PAIRS, "partitions"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    print(common.hardware(), end="\n\n")
    for name in options.graphs:
        adjacency, graph_file = common.public_graph(options.data, name)
        for part in options.parts:
            if part == "partitions":
                many_partitions(graph_file, adjacency.shape[0])
            else:
                compare(graph_file, adjacency.shape[0], part, options.rounds)


if __name__ == "__main__":
    main()
