"""A disk and a bucket, read by plain means that share no code with walkbound."""

import re
import shutil
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import pyarrow as pa
import pyarrow.parquet as pq

from ..flaky_store import FlakyStore


class Store:
    label: str
    place: object  # what a job calls it
    poll_seconds: float

    def put(self, file: Path) -> None:
        raise NotImplementedError

    def get(self, path: str) -> bytes:
        raise NotImplementedError

    def names(self, folder: str) -> list[str]:
        raise NotImplementedError

    def parts(self, folder: str) -> set[str]:
        return {name for name in self.names(folder) if re.fullmatch(r"part-\d+\.parquet", name)}

    def result(self, folder: str) -> pa.Table:
        """Every row that a reader of the folder's Parquet files would find, if it is sealed."""
        names = sorted(self.names(folder))
        if "_SUCCESS" not in names:
            raise SystemExit(f"{self.place}/{folder} is not sealed")
        contents = (self.get(f"{folder}/{name}") for name in names if name.endswith(".parquet"))
        return pa.concat_tables(pq.read_table(pa.BufferReader(content)) for content in contents)


class Disk(Store):
    label, poll_seconds = "a disk", 0.02

    def __init__(self, place: Path, seen_as: Path | None = None) -> None:
        self.place, self._folder = place, seen_as or place

    def put(self, file: Path) -> None:
        shutil.copy(file, self._folder)

    def get(self, path: str) -> bytes:
        return (self._folder / path).read_bytes()

    def names(self, folder: str) -> list[str]:
        return [file.name for file in (self._folder / folder).glob("*")]


class Bucket(Store):
    label, poll_seconds = "S3", 0.2

    def __init__(self, server: FlakyStore) -> None:
        self.server, self.place = server, server.make_bucket("jobs")

    def fail(self, one_in: int, **behaviour: object) -> None:
        """Make the server fail the job's requests, and never this class's own."""
        self.server.behave(one_in=one_in, match="^(?!.*onlooker)", **behaviour)

    def faults(self) -> int:
        """The requests that have failed since the last call of `fail`."""
        return sum(fault is not None for _, fault in self.server.log())

    def put(self, file: Path) -> None:
        self._ask(f"/{file.name}?onlooker", file.read_bytes())

    def get(self, path: str) -> bytes:
        return self._ask(f"/{path}?onlooker")

    def names(self, folder: str) -> list[str]:
        listing = self._ask(f"?list-type=2&prefix={folder}/&onlooker").decode()
        return re.findall(f"<Key>{folder}/([^<]+)</Key>", listing)

    def _ask(self, path: str, content: bytes | None = None) -> bytes:
        headers = {"Authorization": "any", "Content-Type": "application/octet-stream"}
        method = "PUT" if content else "GET"
        request = Request(f"{self.server.address}/jobs{path}", content, headers, method=method)
        with build_opener(ProxyHandler({})).open(request, timeout=120) as reply:
            return reply.read()
