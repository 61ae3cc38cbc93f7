"""Strike running jobs at seeded random moments, and lose nothing.

Jobs of pairs, of lists and on a directed graph run in turn, on a small disk and on a mock S3 that
fails one request in twenty, until enough faults have landed. After each fault the victim is started
again, the client with the same command. No finished part may vanish, and every result must equal an
undisturbed run's, bit for bit. The small disk needs the right to make namespaces.
"""

import argparse
import errno
import itertools
import os
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from . import common, flaky_store
from .faults import jobs, namespaces
from .faults.forked import ForkedProcesses
from .faults.stores import Bucket, Disk, Store
from .processes import UNWATCHED, Processes, kill, wait_until

PARTITIONS = 150
PATIENCE = 600
USUAL_S3_FAULTS = 20  # one request in this many


class Soak:
    def __init__(self, processes: Processes, seed: int) -> None:
        self.processes = processes
        self.chance = random.Random(seed)
        self.faults: Counter[tuple[str, str]] = Counter()  # by fault and kind of job
        self.failed_requests = 0
        processes.start_scheduler()
        self.workers = [processes.start_worker(), processes.start_worker()]

    def run(self, kind: str, store: Store, name: str, faults: int) -> None:
        """Finish one job, with faults until it nearly ends or there have been enough in all."""
        self.store, self.command = store, jobs.arguments(kind, store.place, name)
        self.processes.wait_for_workers(2)
        self._set_s3(USUAL_S3_FAULTS)
        self._start_client()
        parts: set[str] = set()
        while self.faults.total() < faults:
            parts = self._await_parts(name, len(parts) + self.chance.randint(1, 6))
            if len(parts) > PARTITIONS - 20 or self.client.poll() is not None:
                break  # a fault after the end would prove nothing
            weights = self._weights()
            (fault,) = self.chance.choices(list(weights), list(weights.values()))
            fault()
            self.faults[fault.__name__.replace("_", " "), kind] += 1
            before, parts = parts, store.parts(name)
            if not before <= parts:
                raise SystemExit(f"{fault.__name__} lost finished parts of {name}")
        self._expect_exit(0)
        self._set_s3(0)

    def _weights(self) -> dict:
        kills = {
            self.worker_killed: 4,
            self.all_workers_killed: 1,
            self.client_killed: 3,
            self.scheduler_killed: 1,
        }
        if isinstance(self.store, Bucket):
            return kills | {self.store_down: 3, self.store_refusing: 2}
        return kills | ({self.disk_full: 4} if os.path.ismount(self.store.place) else {})

    def worker_killed(self) -> None:
        self._replace_workers([self.chance.randrange(2)])

    def all_workers_killed(self) -> None:
        self._replace_workers([0, 1])

    def client_killed(self) -> None:
        kill(self.client)
        self._start_client()

    def scheduler_killed(self) -> None:
        kill(self.processes.scheduler)
        self._expect_exit(1, "scheduler")
        self.processes.start_scheduler()
        self._replace_workers([0, 1])
        self._start_client()

    def store_down(self) -> None:
        """Every request fails for a while, which the job must outlast."""
        self._set_s3(1)
        wait_until(lambda: self.store.faults() >= 6, "failed requests", PATIENCE, pause=0.1)
        self._set_s3(USUAL_S3_FAULTS)

    def store_refusing(self) -> None:
        self._set_s3(1, faults=["denied"])
        self._expect_exit(1, "error: ")
        self._set_s3(USUAL_S3_FAULTS)
        self._start_client()

    def disk_full(self) -> None:
        filler = self.store.place / "filler"
        with filler.open("wb", buffering=0) as file:

            def has_ended() -> bool:
                try:
                    while True:  # again each time, as a failed write gives its room back
                        file.write(bytes(2**20))
                except OSError as error:
                    if error.errno != errno.ENOSPC:
                        raise
                return self.client.poll() is not None

            wait_until(has_ended, "the job to end", PATIENCE, pause=0.05)
        filler.unlink()
        self._expect_exit(1, "the disk is full")
        self._start_client()

    def _await_parts(self, name: str, count: int) -> set[str]:
        def is_scoring() -> bool:
            enough = len(self.store.parts(name)) >= min(count, PARTITIONS)
            started = "Scoring" in self.processes.log(self.client)
            return (enough and started) or self.client.poll() is not None

        wait_until(is_scoring, "progress", PATIENCE, self.store.poll_seconds)
        time.sleep(self.chance.uniform(0, 0.02))
        return self.store.parts(name)

    def _start_client(self) -> None:
        place = ["--scheduler", self.processes.address]
        self.client = self.processes.start_walkbound(*self.command, *place)

    def _replace_workers(self, places: list[int]) -> None:
        for place in places:
            kill(self.workers[place])
        for place in places:
            self.workers[place] = self.processes.start_worker()

    def _expect_exit(self, status: int, words: str = "") -> None:
        ended, said = self.client.wait(PATIENCE), self.processes.log(self.client)
        if ended != status or words not in said or "Traceback" in said or "damaged" in said:
            raise SystemExit(f"expected exit {status} and {words!r}, not {ended} and:\n{said}")

    def _set_s3(self, one_in: int, **behaviour: object) -> None:
        if isinstance(self.store, Bucket):
            self.failed_requests += self.store.faults()
            self.store.fail(one_in, seed=self.chance.getrandbits(32), **behaviour)


def soak(
    folder: Path, stores: list[Store], processes: Processes, options: argparse.Namespace
) -> None:
    for file in jobs.write_inputs(folder, PARTITIONS, options.seed):
        for store in stores:
            store.put(file)
    trial, expected = Soak(processes, options.seed), {}
    for kind in options.kinds:
        trial.run(kind, Disk(folder), kind, faults=0)
        expected[kind] = Disk(folder).result(kind)
    turns = itertools.cycle(itertools.product(options.kinds, stores))
    for count, (kind, store) in enumerate(turns, 1):
        trial.run(kind, store, f"out-{count}", options.faults)
        if not store.result(f"out-{count}").equals(expected[kind]):
            raise SystemExit(f"job {count}, of {kind}, differs from the undisturbed run")
        print(f"{kind} on {store.label}: {trial.faults.total()} faults so far", file=sys.stderr)
        if trial.faults.total() >= options.faults:
            break
    names = sorted({name for name, _ in trial.faults})
    rows = [[name, *(trial.faults[name, kind] for kind in options.kinds)] for name in names]
    common.print_table(["Fault", *options.kinds], rows)
    print(
        f"{trial.faults.total()} faults and {trial.failed_requests:,} failed S3 requests "
        f"in {count} jobs: each result equals the undisturbed run's."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", "--kills", type=int, default=300)
    parser.add_argument("--kinds", nargs="+", choices=jobs.KINDS, default=list(jobs.KINDS))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    can_mount = namespaces.allowed()
    if can_mount:
        namespaces.enter_own("benchmarks.soak")
    else:
        print("Namespaces are not allowed here, so no disk is filled.")
    os.environ.update(UNWATCHED)  # forks take Dask's settings from their parent
    with ExitStack() as held:
        folder = Path(held.enter_context(tempfile.TemporaryDirectory()))
        disk = folder / "disk"
        disk.mkdir()
        if can_mount:
            namespaces.run(f"mount -t tmpfs -o size={32 + options.faults // 4}m none", disk)
            held.callback(namespaces.run, "umount --lazy", disk)
        server = held.enter_context(flaky_store.running())
        settings = server.environment() | {"WALKBOUND_WORKER_WAIT": PATIENCE}
        processes = held.enter_context(ForkedProcesses(folder / "logs", settings))
        soak(folder, [Disk(disk), Bucket(server)], processes, options)


if __name__ == "__main__":
    main()
