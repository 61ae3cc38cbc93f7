"""A job with no numerics, whose right answer is plain, and which can be told to misbehave."""

import os
import threading
import time
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from walkbound.engine.errors import InputError
from walkbound.engine.observer import Observer
from walkbound.engine.plan import Plan, Step
from walkbound.engine.running.job import run_job
from walkbound.engine.work import STATUS_MARK, RunOptions

NODES = 1000
ADDED = [
    pa.field("score", pa.float64()),
    pa.field("score_status", pa.dictionary(pa.int8(), pa.string()), metadata=STATUS_MARK),
]


def queries(rows):
    return pa.table({"source": np.arange(rows), "target": np.arange(rows) % 7})


def write_queries(path, rows, **options):
    pq.write_table(queries(rows), path, **options)
    return path


def expected(rows, scale=2.0):
    sources = np.arange(rows)
    table = queries(rows).append_column("score", pa.array(scale * (sources % NODES)))
    statuses = pa.array(np.where(sources % 10 == 0, "unconverged", "ok"), pa.string())
    return table.append_column("score_status", statuses)


@dataclass(frozen=True)
class Solver:
    """`trouble` strikes the partition that holds the source `at`."""

    trouble: str | None = None
    at: int = -1
    seconds: float = 0.0
    log: str | None = None

    def __call__(self, arrays):
        assert arrays["values"].flags.writeable
        return partial(self.solve, arrays)

    def solve(self, arrays, table):
        sources = table["source"].cast(pa.int64()).to_numpy()
        if self.log:
            with open(self.log, "a") as file:
                print(sources[0], os.getpid(), mapped_file(arrays["values"]), file=file)
        time.sleep(self.seconds)
        if self.at in sources:
            if self.trouble == "exit":
                os._exit(1)
            raise {"bug": KeyError, "memory": MemoryError, "input": InputError}[self.trouble]("toy")
        codes = (sources % 10 == 0).astype(np.int8)
        status = pa.DictionaryArray.from_arrays(codes, ["ok", "unconverged", "unused"])
        table = table.append_column(ADDED[0], pa.array(arrays["values"][sources % NODES]))
        return table.append_column(ADDED[1], status)


def mapped_file(array):
    """The inode that an array is mapped from, or 0."""
    for line in Path("/proc/self/maps").read_text().splitlines():
        span, _, _, _, inode = line.split()[:5]
        start, stop = (int(address, 16) for address in span.split("-"))
        if start <= array.ctypes.data < stop:
            return inode
    return 0


@dataclass
class Work:
    scale: float = 2.0
    solver: Solver = field(default_factory=Solver)
    partition_rows: int = 100
    result_bytes: int = 0
    size: int = NODES
    before_set_up: object = None
    set_ups: int = 0

    def identity(self):
        return {"kind": "pairs", "scale": self.scale, "measures": ("toy",)}

    def sources(self):
        return {"graph": None}

    def known(self, values):
        return np.array([str(value).isdigit() for value in values.to_pylist()], bool)

    def check(self, schema, batches):
        if "source" not in schema.names:
            raise InputError("no source column")
        next(batches(["source"]), None)
        return pa.schema([*schema, *ADDED])

    def plan(self, rows, threads):
        steps = {"toy": Step("toy", share_from=threads)}
        return Plan(steps, "there is no other", self.partition_rows, self.result_bytes)

    def set_up(self, plan, observer):
        if self.before_set_up:
            self.before_set_up()
        self.set_ups += 1
        self.arrays = {"values": self.scale * np.arange(self.size), "none": np.empty((0, 3))}
        return self.arrays, self.solver


class Recorder(Observer):
    def __init__(self, on_advance=None):
        self.notices, self.stages, self.advanced = [], [], 0
        self.on_advance = on_advance

    def notice(self, text):
        self.notices.append(text)

    def stage(self, name, total=None, done=0):
        self.stages.append((name, total, done))

    def advance(self, amount):
        if self.stages[-1][0] != "Scoring":
            return
        self.advanced += amount
        if self.on_advance:
            self.on_advance(self.advanced)

    def said(self, words):
        return any(words in text for text in self.notices)


def run(source, out, work=None, observer=None, **options):
    if not options.keys() & {"scheduler", "client"}:
        options.setdefault("workers", 2)  # however many cores there are
    return run_job(work or Work(), source, RunOptions(out=out, **options), observer or Recorder())


def interrupt(source, out, after, work=None, **options):
    """Leave a job unfinished, as Ctrl-C does once `after` queries are done."""

    def stop(done):
        if done >= after:
            raise KeyboardInterrupt

    try:
        run(source, out, work, Recorder(stop), **options)
    except KeyboardInterrupt:
        wait_for_solvers()
    else:
        raise AssertionError("the job was not interrupted")


def wait_for_solvers():
    """An interrupted job does not wait for its running tasks."""
    for thread in threading.enumerate():
        if thread.name.startswith(("Dask-Default-Threads", "walkbound-solver")):
            thread.join(10)


def snapshot(folder):
    """All that a folder holds, to show that nothing changed."""
    return {
        path: path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns)
        for path in Path(folder).rglob("*")
    }
