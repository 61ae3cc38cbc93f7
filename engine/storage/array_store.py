"""Named arrays in a folder: versioned, checksummed, memory-mapped, and free of pickle.

Each array is a file of raw bytes, named by its checksum. `arrays.json` lists them and is written
last, so a folder always reads as its old content or as its new content.
"""

import hashlib
import json
import math
import mmap
import re
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pyarrow.fs as pafs

from ..errors import InputError
from ..named_arrays import Arrays
from . import host_cache, places
from .places import Location

FORMAT = "walkbound-arrays"
VERSION = 1
HEADER = "arrays.json"

_ARRAY_FILE = re.compile(r"[a-z0-9_.]+-[0-9a-f]{16}\.bin")


class Entry(NamedTuple):
    """All about one array but its bytes."""

    key: str
    dtype: str
    shape: tuple[int, ...]
    sha256: str

    @property
    def file(self) -> str:
        return f"{self.key}-{self.sha256[:16]}.bin"

    @property
    def size(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize

    def view(self, content: Any) -> np.ndarray:
        return np.frombuffer(content, self.dtype).reshape(self.shape)


def raw_bytes(array: np.ndarray) -> memoryview:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data


def list_entries(arrays: Arrays) -> list[Entry]:
    def entry(key: str) -> Entry:
        array = arrays[key]
        if array.dtype.kind not in "biuf" or not re.fullmatch(r"[a-z0-9_.]+", key):
            raise TypeError(f"cannot store {key!r} of type {array.dtype}")
        digest = hashlib.sha256(raw_bytes(array)).hexdigest()
        return Entry(key, array.dtype.str, array.shape, digest)

    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(entry, sorted(arrays)))


def is_array_store(folder: Location) -> bool:
    """Whether a folder was written by `save_arrays`, even if it has since lost its header."""
    try:
        if places.describe(folder).type != pafs.FileType.Directory:
            return False
        return any(name == HEADER or _ARRAY_FILE.fullmatch(name) for name in _names(folder))
    except OSError:
        return False


def foreign_names(folder: Location) -> list[str]:
    """What a folder holds that `save_arrays` did not write."""
    return [name for name in _names(folder) if name != HEADER and not _is_array_file(name)]


def save_arrays(folder: Location, arrays: Arrays, meta: dict[str, Any]) -> None:
    """Store arrays and JSON `meta`, replacing an earlier store and nothing else."""
    entries = list_entries(arrays)
    places.make_folder(folder)
    for entry in entries:
        places.write_bytes(places.join(folder, entry.file), raw_bytes(arrays[entry.key]))
    content = json.loads(json.dumps({"arrays": [row._asdict() for row in entries], "meta": meta}))
    header = {"format": FORMAT, "version": VERSION, "sha256": _checksum(content), **content}
    places.write_bytes(places.join(folder, HEADER), json.dumps(header, indent=1).encode())
    for name in set(filter(_is_array_file, _names(folder))) - {entry.file for entry in entries}:
        places.remove(places.join(folder, name))


def open_arrays(folder: Location) -> tuple[Arrays, dict[str, Any]]:
    """The stored arrays, verified and mapped copy-on-write, and their `meta`."""
    entries, meta = _read_header(places.join(folder, HEADER))
    with ThreadPoolExecutor(4) as pool:
        arrays = pool.map(lambda entry: _open(places.join(folder, entry.file), entry), entries)
        return {entry.key: array for entry, array in zip(entries, arrays, strict=True)}, meta


def _names(folder: Location) -> list[str]:
    return sorted(places.list_folder(folder))


def _is_array_file(name: str) -> bool:
    return bool(_ARRAY_FILE.fullmatch(name)) or name.endswith(places.TEMPORARY_SUFFIX)


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _damaged(file: Location, cause: object) -> InputError:
    if isinstance(cause, FileNotFoundError):
        cause = "it is missing"
    elif isinstance(cause, OSError) and not isinstance(cause, host_cache.WrongContent):
        return InputError(f"{places.redact(file)} cannot be read: {cause}")
    return InputError(
        f"{places.redact(file)} is damaged: {cause}. "
        "Copy the folder again, or rebuild it with `walkbound prepare --overwrite`."
    )


def _read_header(file: Location) -> tuple[list[Entry], dict[str, Any]]:
    try:
        header = json.loads(places.read_bytes(file))
    except (OSError, ValueError) as error:
        raise _damaged(file, error) from None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise _damaged(file, "it is not a list of walkbound's arrays")
    if header.get("version") != VERSION:
        raise InputError(
            f"{places.redact(file)} has format version {header.get('version')}, and this "
            f"walkbound reads version {VERSION}. If it is newer, upgrade walkbound; "
            "or prepare the graph again."
        )
    if _checksum({key: header.get(key) for key in ("arrays", "meta")}) != header.get("sha256"):
        raise _damaged(file, "its checksum does not match")
    entries = [Entry(**{**row, "shape": tuple(row["shape"])}) for row in header["arrays"]]
    return entries, header["meta"]


def _open(file: str, entry: Entry) -> np.ndarray:
    if entry.size == 0:
        return np.empty(entry.shape, entry.dtype)
    try:
        if not places.is_local(file):
            return entry.view(
                host_cache.mapped(entry.sha256, entry.size, lambda: places.read_pieces(file))
            )
        with open(places.locate(file)[1], "rb") as source:
            mapping = mmap.mmap(source.fileno(), 0, access=mmap.ACCESS_COPY)
    except (OSError, ValueError) as error:
        raise _damaged(file, error) from None
    if len(mapping) != entry.size:
        raise _damaged(file, f"it has {len(mapping):,} bytes, not {entry.size:,}")
    if hashlib.sha256(mapping).hexdigest() != entry.sha256:
        raise _damaged(file, "its checksum does not match")
    return entry.view(mapping)
