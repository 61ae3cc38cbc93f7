"""Local paths and object-store addresses, behind pyarrow's filesystems.

An address may carry credentials (`s3://key:secret@bucket`) and options (`?region=...`). Anything
shown or stored goes through `redact`. Every request to a store is repeated after a passing error.
"""

import os
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa
import pyarrow.fs as pafs

from ..errors import InputError
from .stores import Store, StoredFile, connect

Location = str | os.PathLike[str]
T = TypeVar("T")

# A "?" opens the options only before "name=", so that it stays usable as a wildcard.
_ADDRESS = re.compile(
    r"(?P<scheme>[A-Za-z][A-Za-z0-9+.-]+://)(?P<login>[^/:@]*(?::[^@]*)?@)?"
    r"(?P<path>.*?)(?P<options>\?[\w-]+=.*)?",
    re.DOTALL,
)
_AZURE = ("abfs://", "abfss://", "wasb://", "wasbs://")
PIECE_BYTES = 16 * 2**20
TEMPORARY_SUFFIX = ".walkbound-tmp"


class Address(NamedTuple):
    scheme: str
    login: str
    path: str
    options: str


def parse(location: Location) -> Address:
    text = os.fspath(location)
    match = _ADDRESS.fullmatch(text)
    if match is None:
        return Address("", "", os.path.expanduser(text), "")
    if match["scheme"] == "file://":
        return Address("", "", pafs.FileSystem.from_uri(text)[1], "")
    return Address(*(part or "" for part in match.groups()))


def is_local(location: Location) -> bool:
    return not parse(location).scheme


def absolute(location: Location) -> str:
    """The same place, named so that a process with another working folder finds it."""
    address = parse(location)
    return "".join(address) if address.scheme else os.path.abspath(address.path)


def redact(location: Location) -> str:
    """The address without credentials and options, fit for a message or a manifest."""
    address = parse(location)
    if not address.scheme:
        return os.fspath(location)
    # Azure names a container or an account where others put a key. Only its password is secret.
    name = re.split("[:@]", address.login)[0] if address.scheme.lower() in _AZURE else ""
    return address.scheme + (name and f"{name}@") + address.path


def is_named(source: Any) -> bool:
    """Whether an input is a path or an address, and not an object or standard input."""
    return isinstance(source, str | os.PathLike) and os.fspath(source) != "-"


def place_of(source: Any) -> str | None:
    """Where an input can be read again, free of credentials. None for an object or a pipe."""
    return redact(absolute(source)) if is_named(source) else None


def join(folder: Location, name: str) -> str:
    address = parse(folder)
    return "".join(address._replace(path=f"{address.path.rstrip('/')}/{name}"))


def split(location: Location) -> tuple[str, str]:
    """The folder that holds a file, and the file's name."""
    address = parse(absolute(location))
    folder, _, name = address.path.rstrip("/").rpartition("/")
    return "".join(address._replace(path=folder or "/")), name


def locate(location: Location) -> tuple[pafs.FileSystem, str]:
    """The filesystem that holds a path or address, and the path within it."""
    if is_local(location):
        return pafs.LocalFileSystem(), os.path.abspath(parse(location).path)
    store, path = store_of(location)
    return store.filesystem, path


def store_of(location: Location) -> tuple[Store, str]:
    """The store that holds an address, and the path within it."""
    address = parse(location)
    host, _, rest = address.path.partition("/")
    try:
        store = connect("".join(address._replace(path=host)))
    except (ValueError, OSError, ImportError, NotImplementedError) as error:
        cause = str(error)
        for secret in filter(None, (address.login, address.options)):
            cause = cause.replace(secret, "")
        raise InputError(f"{redact(location)}: cannot open this address: {cause}") from None
    return store, f"{store.root.rstrip('/')}/{rest}".rstrip("/")


def _ask(location: Location, request: Callable[[pafs.FileSystem, str], T]) -> T:
    if is_local(location):
        return request(*locate(location))
    store, path = store_of(location)
    return store.ask(lambda filesystem: request(filesystem, path), path, redact(location))


def describe(location: Location) -> pafs.FileInfo:
    """What is at a location: a file, a folder or nothing."""
    return _ask(location, lambda filesystem, path: filesystem.get_file_info(path))


def list_folder(folder: Location) -> dict[str, pafs.FileInfo]:
    """A folder's entries by name. One that does not exist has none."""

    def entries(filesystem: pafs.FileSystem, path: str) -> list[pafs.FileInfo]:
        return filesystem.get_file_info(pafs.FileSelector(path, allow_not_found=True))

    return {entry.base_name: entry for entry in _ask(folder, entries)}


def open_file(location: Location) -> pa.NativeFile:
    if is_local(location):
        filesystem, path = locate(location)
        return filesystem.open_input_file(path)
    return pa.PythonFile(StoredFile(*store_of(location), redact(location)), mode="r")


def open_stamped(location: Location) -> tuple[pa.NativeFile, tuple[object, ...]]:
    """An open file, and a stamp that is different once the file has been written again."""
    if is_local(location):
        found = describe(location)
        return open_file(location), (found.size, found.mtime_ns)
    file = StoredFile(*store_of(location), redact(location))
    return pa.PythonFile(file, mode="r"), file.stamp


def read_pieces(location: Location) -> Iterator[bytes]:
    with open_file(location) as file:
        while piece := file.read(PIECE_BYTES):
            yield piece


def read_bytes(location: Location) -> bytes:
    with open_file(location) as file:
        return file.read()


def make_folder(folder: Location, *, parents: bool = True) -> None:
    """Object stores have no folders to make."""
    if is_local(folder):
        Path(locate(folder)[1]).mkdir(parents=parents, exist_ok=True)


def remove(location: Location) -> None:
    """Delete a file, if it is there."""
    with suppress(FileNotFoundError):
        _ask(location, lambda filesystem, path: filesystem.delete_file(path))


def remove_folder(folder: Location) -> None:
    """Delete a folder with all that it holds, if it is there."""
    with suppress(FileNotFoundError):
        _ask(folder, lambda filesystem, path: filesystem.delete_dir(path))


def temporary_name(name: str) -> str:
    """Some readers skip a file by its leading dot, and others by its suffix: this has both."""
    return f".{name[:100]}.{uuid.uuid4().hex[:12]}{TEMPORARY_SUFFIX}"


def write_stream(location: Location, write: Callable[[pa.NativeFile], T]) -> T:
    """Fill a file through `write`, which starts again if a store loses the upload."""

    def upload(filesystem: pafs.FileSystem, path: str) -> T:
        with filesystem.open_output_stream(path, compression=None) as sink:
            return write(sink)

    return _ask(location, upload)


def move(source: Location, target: Location) -> None:
    """Give a file another name in the same filesystem or store, in place of any file there."""
    destination = locate(target)[1]
    if parse(source).scheme == "s3://":  # two requests, each of which is safe to repeat alone
        _ask(source, lambda filesystem, path: filesystem.copy_file(path, destination))
        remove(source)
    else:
        _ask(source, lambda filesystem, path: filesystem.move(path, destination))


def write_bytes(location: Location, content: bytes | memoryview | pa.Buffer) -> None:
    """Write a file that appears whole or not at all, even if others write it at the same time."""
    if parse(location).scheme == "s3://":  # one upload is atomic
        write_stream(location, lambda sink: sink.write(content))
    else:
        with atomic_file(location) as sink:
            sink.write(content)


@contextmanager
def atomic_file(location: Location, staging: Location | None = None) -> Iterator[pa.NativeFile]:
    """A stream that takes its name only once complete. It grows in `staging`, or beside it."""
    filesystem, path = locate(location)
    folder, name = split(location)
    temporary = locate(join(staging or folder, temporary_name(name)))[1]
    try:
        with filesystem.open_output_stream(temporary, compression=None) as sink:
            yield sink
        filesystem.move(temporary, path)
    except BaseException:
        with suppress(OSError):
            filesystem.delete_file(temporary)
        raise
