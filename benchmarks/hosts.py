"""Run jobs across five hosts that share no folder, and break the network between them.

A scheduler, a client and three workers each get network and mount namespaces of their own. The data
lies on the client's disk, and then in a mock S3. Every job must end with the rows of an undisturbed
one, at once or after exit 1 and the same command. Needs Linux, iproute2, vde-switch and
vde-wirefilter.
"""

import argparse
import re
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from distributed import Client

from . import common
from .faults import jobs, namespaces
from .faults.namespaces import BRIDGE_ADDRESS, Host
from .faults.stores import Bucket, Disk, Store
from .flaky_store import FlakyStore
from .processes import BIN, UNWATCHED, Processes, kill, wait_until

PARTITIONS = 150
LONGEST_HOLD_UP = 60
DELAY_MILLISECONDS = 50
PATIENCE = 600


class Site:
    """The five hosts. This process is a sixth, which watches and runs the S3 server."""

    def __init__(self, folder: Path, processes: Processes) -> None:
        self.processes, self.home = processes, folder / "home"
        self.home.mkdir()
        namespaces.make_bridge()
        self.hosts = [Host(number, self.home, processes) for number in range(1, 6)]
        for host in self.hosts:
            for other in set(self.hosts) - {host}:
                host.introduce(other)
        self.scheduler, self.client, *self.worker_hosts = self.hosts
        self.address = f"tcp://{self.scheduler.address}:8786"
        self.stores = [Disk(self.home, self.client.disk), Bucket(self._start_s3())]
        self._start_dask(self.scheduler, "scheduler")
        self.workers = [self._start_worker(host) for host in self.worker_hosts]

    def _start_s3(self) -> FlakyStore:
        module = ["-m", "benchmarks.flaky_store", "--one-in", 0, "--host", BRIDGE_ADDRESS]
        server = self.processes.start([sys.executable, *module])
        pattern = re.compile(r"http://\S+(?=\n)")
        wait_until(lambda: pattern.search(self.processes.log(server)), "the S3 server", PATIENCE)
        store = FlakyStore(pattern.search(self.processes.log(server))[0])
        self.processes.environment |= store.environment()
        return store

    def _start_dask(self, host: Host, *words: object):
        http = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return host.start(BIN / "dask", *words, "--host", host.address, *http)

    def _start_worker(self, host: Host):
        sizes = ["--nthreads", 1, "--memory-limit", 0, "--no-nanny"]
        return self._start_dask(host, "worker", self.address, *sizes)

    def replace_first_worker(self) -> None:
        """And empty its host's cache, so that it must be given the graph again."""
        host = self.worker_hosts[0]
        kill(self.workers[0])
        for file in host.disk.glob("cache/*.bin"):
            file.unlink()
        host.heal()
        self.workers[0] = self._start_worker(host)

    def await_workers(self) -> None:
        """Until each host has one worker, and one that is gone has been forgotten."""
        with Client(self.address, timeout=PATIENCE, set_as_default=False) as client:
            logs = [lambda worker=worker: self.processes.log(worker) for worker in self.workers]

            def all_there() -> bool:
                listed = client.nthreads()
                return len(listed) == 3 and all(any(at in log() for log in logs) for at in listed)

            wait_until(all_there, "three workers", PATIENCE, pause=0.3)


class Job:
    def __init__(self, site: Site, store: Store, name: str) -> None:
        self.site, self.store, self.name = site, store, name
        self.resumed = False
        site.await_workers()
        self._start()

    def _start(self) -> None:
        words = jobs.arguments("pairs", self.store.place, self.name)
        self.started = time.monotonic()
        self.client = self.site.client.start(
            BIN / "walkbound", *words, "--scheduler", self.site.address
        )

    def said(self) -> str:
        return self.site.processes.log(self.client)

    def catch(self) -> None:
        """Return in mid-job."""

        def is_under_way() -> bool:
            return len(self.store.parts(self.name)) >= 10 or self.client.poll() is not None

        wait_until(is_under_way, "parts", PATIENCE, self.store.poll_seconds)
        if self.client.poll() is not None or len(self.store.parts(self.name)) > PARTITIONS - 20:
            raise SystemExit(f"{self.name} was not caught in mid-job:\n{self.said()}")

    def finish(self, may_fail: bool = False) -> None:
        if self.client.wait(PATIENCE) == 1 and may_fail and "Traceback" not in self.said():
            self.resumed = True
            self._start()
        if self.client.wait(PATIENCE) != 0 or (self.resumed and "Resuming" not in self.said()):
            raise SystemExit(f"{self.name} failed:\n{self.said()}")


def no_fault(job: Job) -> str:
    job.finish()
    return ""


def _silence_worker(job: Job, silence: Callable[[], None]) -> str:
    job.catch()
    silence()
    silenced = time.monotonic()
    job.finish()
    seconds = time.monotonic() - silenced
    if seconds > LONGEST_HOLD_UP:
        raise SystemExit(f"{job.name} took {seconds:.0f} s more after a worker fell silent")
    job.site.replace_first_worker()
    return f"it ended {seconds:.0f} s later"


def worker_cut_off(job: Job) -> str:
    return _silence_worker(job, job.site.worker_hosts[0].cut_off)


def worker_frozen(job: Job) -> str:
    return _silence_worker(job, lambda: job.site.workers[0].send_signal(signal.SIGSTOP))


def client_cut_off_for_3_s(job: Job) -> str:
    job.catch()
    job.site.client.cut_off()
    time.sleep(3)
    job.site.client.heal()
    job.finish(may_fail=True)
    return ""


def client_cut_off_until_it_exits(job: Job) -> str:
    job.catch()
    job.site.client.cut_off()
    cut = time.monotonic()
    job.client.wait(PATIENCE)
    seconds = time.monotonic() - cut
    job.site.client.heal()
    job.finish(may_fail=True)
    return f"it gave up after {seconds:.0f} s"


def delay_links(site: Site) -> str:
    """A packet between two hosts crosses two links. One from here crosses one, there and back."""
    for host in site.hosts:
        host.delay(DELAY_MILLISECONDS / 2)

    def round_trip() -> None:
        socket.create_connection((site.scheduler.address, 8786), timeout=60).close()

    milliseconds = 1000 * common.best_time(round_trip)
    if milliseconds < 0.9 * DELAY_MILLISECONDS:
        raise SystemExit(f"the links delay by only {milliseconds:.0f} ms")
    return f"{milliseconds:.0f} ms from host to host, as measured"


FAULTS = [worker_cut_off, worker_frozen, client_cut_off_for_3_s, client_cut_off_until_it_exits]


def run_all(site: Site, expected: object, short: bool) -> list[list[str]]:
    disk, bucket = site.stores
    trials = [(store, fault) for store in site.stores for fault in (no_fault, *FAULTS)]
    rows: list[list[str]] = []

    def attempt(store: Store, fault: Callable[[Job], str], name: str, note: str = "") -> None:
        job = Job(site, store, f"out-{len(rows)}")
        note = fault(job) or note
        if not store.result(job.name).equals(expected):
            raise SystemExit(f"with {name} on {store.label}, the rows differ")
        if store is disk and any(any(host.disk.glob("out-*")) for host in site.worker_hosts):
            raise SystemExit("a worker has a folder of the result on its own disk")
        ending = "exit 1, then resumed" if job.resumed else "exit 0"
        rows.append([store.label, name, ending, note])
        print(*rows[-1], sep="; ", file=sys.stderr)

    for store, fault in (
        [(bucket, client_cut_off_for_3_s), (disk, worker_cut_off)] if short else trials
    ):
        attempt(store, fault, fault.__name__.replace("_", " "))
    if not short:
        note = delay_links(site)
        for store in site.stores:
            site.replace_first_worker()
            attempt(store, no_fault, "delay", note)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="two of the twelve jobs")
    options = parser.parse_args()
    if not namespaces.allowed() or not (options.short or namespaces.can_delay()):
        raise SystemExit("This needs the right to make namespaces, and the tools in --help.")
    namespaces.enter_own("benchmarks.hosts")
    with (
        tempfile.TemporaryDirectory() as name,
        Processes(Path(name, "logs"), UNWATCHED) as processes,
    ):
        folder = Path(name)
        site = Site(folder, processes)
        for file in jobs.write_inputs(folder, PARTITIONS):
            for store in site.stores:
                store.put(file)
        common.run_walkbound(*jobs.arguments("pairs", folder, "undisturbed"))
        rows = run_all(site, Disk(folder).result("undisturbed"), options.short)
    common.print_table(["Data on", "Fault", "Ending", ""], rows)
    print(f"{len(rows)} jobs: each has the rows of an undisturbed one on one machine.")


if __name__ == "__main__":
    main()
