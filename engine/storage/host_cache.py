"""Files that a host fetches once and that all its processes map, within a size limit.

A file is named by the SHA-256 of its content. A mapping holds a shared lock on its file, and the
system drops that lock when the process dies, so eviction can tell what is in use.
"""

import fcntl
import hashlib
import mmap
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from ..errors import InputError, JobError

DEFAULT_LIMIT = 20 * 10**9


class WrongContent(OSError):
    """What was fetched does not have the checksum that it was asked for by."""


def cache_folder() -> Path:
    chosen = os.environ.get("WALKBOUND_CACHE_DIR")
    folder = Path(chosen or Path(tempfile.gettempdir(), f"walkbound-arrays-{os.getuid()}"))
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not chosen and folder.stat().st_uid != os.getuid():
        raise JobError(f"{folder} belongs to another user. Set WALKBOUND_CACHE_DIR to your own.")
    return folder


def cache_limit() -> int:
    chosen = os.environ.get("WALKBOUND_CACHE_SIZE")
    if not chosen:
        return DEFAULT_LIMIT
    from dask.utils import parse_bytes

    try:
        return parse_bytes(chosen)
    except ValueError:
        raise InputError(f"WALKBOUND_CACHE_SIZE is {chosen!r}. Give a size like 20GB.") from None


def mapped(digest: str, size: int, fetch: Callable[[], Iterable[Any]]) -> mmap.mmap:
    """A copy-on-write mapping of the content, which `fetch` yields in pieces if it is not here."""
    folder = cache_folder()
    path = folder / f"{digest}.bin"
    with _turn(folder):
        mapping = _map_if_intact(path, digest, size)
        if mapping is None:
            pieces = iter(fetch())
            first = next(pieces, b"")  # evict nothing for the sake of what cannot be had
            _make_room(folder, size)
            _fill(path, digest, chain([first], pieces))
            mapping = _map(path)
        os.utime(path)
    return mapping


def trim() -> None:
    """Return to the limit, which only files in use may pass."""
    folder = cache_folder()
    with _turn(folder):
        _make_room(folder, 0)


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """Processes take turns, so the second to want a file finds it there."""
    with open(folder / "lock", "a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _map(path: Path) -> mmap.mmap:
    with open(path, "rb") as file:
        fcntl.flock(file, fcntl.LOCK_SH)  # lasts as long as the mapping's copy of the descriptor
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)


def _map_if_intact(path: Path, digest: str, size: int) -> mmap.mmap | None:
    if path.exists() and path.stat().st_size == size:
        mapping = _map(path)
        if hashlib.sha256(mapping).hexdigest() == digest:
            return mapping
    path.unlink(missing_ok=True)
    return None


def _fill(path: Path, digest: str, pieces: Iterable[Any]) -> None:
    partial = path.with_name("partial")  # one writer at a time, so a dead one's is written over
    checksum = hashlib.sha256()
    try:
        with open(partial, "wb") as file:
            for piece in pieces:
                checksum.update(piece)
                file.write(piece)
        if checksum.hexdigest() != digest:
            raise WrongContent("its checksum does not match")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _make_room(folder: Path, size: int) -> None:
    """Drop the longest unused files until `size` more fits. A file in use is never dropped."""
    files = sorted(folder.glob("[0-9a-f]" * 64 + ".bin"), key=lambda file: file.stat().st_mtime)
    excess = sum(file.stat().st_size for file in files) + size - cache_limit()
    for path in files:
        if excess <= 0:
            break
        with open(path, "r+b") as file, suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            excess -= path.stat().st_size
            path.unlink()
