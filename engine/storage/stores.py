"""Object stores: connecting to one, and asking again when it fails for a moment."""

import io
import os
import random
import re
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

import pyarrow.fs as pafs

from ..errors import InputError, JobError

T = TypeVar("T")

DEFAULT_WAIT = 60.0
_WAIT_FOR_A_FIRST_ANSWER = 5.0  # a store that has never answered is more likely out of reach
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 10.0
LEAST_READ = 256 * 2**10  # a request costs about as much time as this many bytes

# pyarrow gives a store's answer only as text.
_PASSING = re.compile(
    r"AWS Error (SLOW_DOWN|INTERNAL_FAILURE|SERVICE_UNAVAILABLE|THROTTLING|REQUEST_TIMEOUT"
    r"|NETWORK_CONNECTION|NO_SUCH_UPLOAD|UNKNOWN \(HTTP status (408|409|429|50[0234])\))"
)
_MISDIRECTED = re.compile(r"HTTP status (301|307|400)\)")
_TRUE_REGION = re.compile(r"the bucket is located in '([\w-]+)'")


class StorageError(JobError):
    """A store kept failing, or would not serve a file that it had opened.

    It says nothing about the file. It is no OSError, which decoders take for damage.
    """


class Store:
    """One bucket or container. `root` is its path in `filesystem`."""

    def __init__(self, uri: str) -> None:
        self.filesystem, self.root = pafs.FileSystem.from_uri(uri)
        self.s3_settings: dict[str, Any] = {}
        self._has_answered = False
        if self.filesystem.type_name == "s3":
            self._reconnect(self.filesystem.__reduce__()[1][0])

    def _reconnect(self, settings: dict[str, Any]) -> None:
        # The client's own retries, which back off, are the only ones that can repeat a single
        # piece of a long upload. They give up within two seconds, and miss short reads.
        retries = pafs.AwsDefaultS3RetryStrategy(max_attempts=5)
        if "allow_delayed_open" in settings:  # one request for a small upload, and not three
            settings = {**settings, "allow_delayed_open": True}
        self.filesystem = pafs.S3FileSystem(**settings, retry_strategy=retries)
        self.s3_settings = settings

    def ask(self, request: Callable[[pafs.FileSystem], T], path: str, shown: str) -> T:
        """The answer to a request about `path`, which must be safe to repeat."""
        pause, began = _FIRST_PAUSE, None
        while True:
            filesystem = self.filesystem
            try:
                answer = request(filesystem)
            except OSError as error:
                cause = str(error)
                self._has_answered |= "NETWORK_CONNECTION" not in cause
                if _MISDIRECTED.search(cause) and self._follow(filesystem, path, shown):
                    continue
                if not _PASSING.search(cause):
                    raise
                began = began or time.monotonic()
                if time.monotonic() - began >= self._patience():
                    raise StorageError(
                        f"{shown}: the store is not serving requests ({cause}). Nothing is lost: "
                        "run the same command again, or raise WALKBOUND_STORAGE_WAIT."
                    ) from None
                time.sleep(pause * random.uniform(0.5, 1))  # or workers would all return at once
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                self._has_answered = True
                return answer

    def _patience(self) -> float:
        return (
            storage_wait() if self._has_answered else min(storage_wait(), _WAIT_FOR_A_FIRST_ANSWER)
        )

    def _follow(self, used: pafs.FileSystem, path: str, shown: str) -> bool:
        """Turn to the bucket's own region, if that is not the one that was `used`."""

        def true_region(_: pafs.FileSystem) -> str | None:
            try:
                used.get_file_info(path)  # the one request whose error names the region
            except OSError as error:
                if _PASSING.search(str(error)):
                    raise
                return found[1] if (found := _TRUE_REGION.search(str(error))) else None
            return None

        region = self.ask(true_region, path, shown)
        if region is not None and region != self.s3_settings["region"]:
            self._reconnect({**self.s3_settings, "region": region})
        return region is not None and region != used.region


def connect(uri: str) -> Store:
    # A filesystem reads the environment once, so another environment needs another filesystem.
    return _connect(uri, tuple(sorted(i for i in os.environ.items() if i[0].startswith("AWS_"))))


@lru_cache(maxsize=16)
def _connect(uri: str, settings: tuple[tuple[str, str], ...]) -> Store:
    environment = dict(settings)
    region = environment.get("AWS_REGION") or environment.get("AWS_DEFAULT_REGION")
    if uri.startswith("s3://") and region and not re.search("[?&]region=", uri):
        # Without a region to try first, pyarrow asks where the bucket is, which few others answer.
        uri += f"{'&' if '?' in uri else '?'}region={region}"
    return Store(uri)


def storage_wait() -> float:
    """Seconds for which one request is tried again."""
    chosen = os.environ.get("WALKBOUND_STORAGE_WAIT")
    if not chosen:
        return DEFAULT_WAIT
    from dask.utils import parse_timedelta

    try:
        return float(parse_timedelta(chosen))
    except (ValueError, KeyError, IndexError):
        raise InputError(f"WALKBOUND_STORAGE_WAIT is {chosen!r}. Give a time like 60s.") from None


class StoredFile(io.RawIOBase):
    """An object, read in few requests, each of which is repeated if need be."""

    def __init__(self, store: Store, path: str, shown: str) -> None:
        self._store, self._path, self._shown = store, path, shown
        self._file = store.ask(lambda filesystem: filesystem.open_input_file(path), path, shown)
        self._size, self._position = self._file.size(), 0
        self._held: list[tuple[int, bytes]] = []  # the latest short reads, by their offsets

    @property
    def stamp(self) -> tuple[object, ...]:
        facts = self._file.metadata()
        return self._size, facts.get("ETag") or facts.get("Last-Modified")

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("cannot seek before the start of a file")
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        start = min(self._position, self._size)
        stop = self._size if size < 0 else min(start + size, self._size)
        content = self._between(start, stop) if start < stop else b""
        self._position += len(content)
        return content

    def _between(self, start: int, stop: int) -> bytes:
        for first, held in self._held:
            if first <= start and stop <= first + len(held):
                return held[start - first : stop - first]
        if stop - start >= LEAST_READ:
            return self._fetch(start, stop - start)
        first = max(0, min(start, self._size - LEAST_READ))
        held = self._fetch(first, min(LEAST_READ, self._size))
        self._held = [*self._held[-1:], (first, held)]
        return held[start - first : stop - first]

    def _fetch(self, offset: int, size: int) -> bytes:
        try:
            content = self._store.ask(
                lambda _: self._file.read_at(size, offset), self._path, self._shown
            )
        except OSError as error:
            raise StorageError(f"{self._shown} cannot be read: {error}") from None
        if len(content) != size:
            raise StorageError(f"{self._shown} changed while it was read. Run the command again.")
        return content

    def close(self) -> None:
        self._held = []
        super().close()
