"""Local paths and object-store addresses, behind pyarrow's filesystems.

An address may carry credentials (`s3://key:secret@bucket`) and options (`?region=...`). Anything
shown or stored goes through `redact`.
"""

import glob
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.fs as pafs

from ..errors import InputError

Location = str | os.PathLike[str]

# A "?" opens the options only before "name=", so that it stays usable as a wildcard.
_ADDRESS = re.compile(
    r"(?P<scheme>[A-Za-z][A-Za-z0-9+.-]+://)(?P<login>[^/:@]*(?::[^@]*)?@)?"
    r"(?P<path>.*?)(?P<options>\?[\w-]+=.*)?",
    re.DOTALL,
)
_WILDCARD = re.compile(r"[*?[]")
TEMPORARY_SUFFIX = ".walkbound-tmp"


class _Address(NamedTuple):
    scheme: str
    login: str
    path: str
    options: str


def _parse(location: Location) -> _Address:
    text = os.fspath(location)
    match = _ADDRESS.fullmatch(text)
    if match is None:
        return _Address("", "", os.path.expanduser(text), "")
    if match["scheme"] == "file://":
        return _Address("", "", pafs.FileSystem.from_uri(text)[1], "")
    return _Address(*(part or "" for part in match.groups()))


def is_local(location: Location) -> bool:
    return not _parse(location).scheme


def absolute(location: Location) -> str:
    """The same place, named so that a process with another working folder finds it."""
    address = _parse(location)
    return "".join(address) if address.scheme else os.path.abspath(address.path)


def redact(location: Location) -> str:
    """The address without credentials and options, fit for a message or a manifest."""
    address = _parse(location)
    return address.scheme + address.path if address.scheme else os.fspath(location)


def is_named(source: Any) -> bool:
    """Whether an input is a path or an address, and not an object or standard input."""
    return isinstance(source, str | os.PathLike) and os.fspath(source) != "-"


def place_of(source: Any) -> str | None:
    """Where an input can be read again, free of credentials. None for an object or a pipe."""
    return redact(absolute(source)) if is_named(source) else None


def join(folder: Location, name: str) -> str:
    address = _parse(folder)
    return "".join(address._replace(path=f"{address.path.rstrip('/')}/{name}"))


def split(location: Location) -> tuple[str, str]:
    """The folder that holds a file, and the file's name."""
    address = _parse(absolute(location))
    folder, _, name = address.path.rstrip("/").rpartition("/")
    return "".join(address._replace(path=folder or "/")), name


def locate(location: Location) -> tuple[pafs.FileSystem, str]:
    """The filesystem that holds a path or address, and the path within it."""
    address = _parse(location)
    if not address.scheme:
        return pafs.LocalFileSystem(), os.path.abspath(address.path)
    host, _, rest = address.path.partition("/")
    # A filesystem reads the environment once, so another environment needs another filesystem.
    settings = tuple(sorted(item for item in os.environ.items() if item[0].startswith("AWS_")))
    try:
        filesystem, root = _connect(address._replace(path=host), settings)
    except (ValueError, OSError, ImportError, NotImplementedError) as error:
        cause = str(error)
        for secret in filter(None, (address.login, address.options)):
            cause = cause.replace(secret, "")
        raise InputError(f"{redact(location)}: cannot open this address: {cause}") from None
    return filesystem, f"{root.rstrip('/')}/{rest}".rstrip("/")


@lru_cache(maxsize=16)
def _connect(root: _Address, settings: tuple[tuple[str, str], ...]) -> tuple[pafs.FileSystem, str]:
    environment = dict(settings)
    region = environment.get("AWS_REGION") or environment.get("AWS_DEFAULT_REGION")
    if root.scheme == "s3://" and region and "region=" not in root.options:
        # Without a region in the address, pyarrow asks Amazon where the bucket is.
        root = root._replace(options=f"{root.options}{'&' if root.options else '?'}region={region}")
    filesystem, path = pafs.FileSystem.from_uri("".join(root))
    return filesystem, path


def describe(location: Location) -> pafs.FileInfo:
    """What is at a location: a file, a folder or nothing."""
    filesystem, path = locate(location)
    return filesystem.get_file_info(path)


def list_folder(folder: Location) -> dict[str, pafs.FileInfo]:
    """A folder's entries by name. One that does not exist has none."""
    filesystem, path = locate(folder)
    entries = filesystem.get_file_info(pafs.FileSelector(path, allow_not_found=True))
    return {entry.base_name: entry for entry in entries}


def expand(source: Location) -> list[str]:
    """The data files that a file name, a folder or a glob stands for, in order.

    Below a folder or a wildcard, names that start with "." or "_" are not data.
    """
    shown = redact(source)
    try:
        kind = describe(source).type
        if kind == pafs.FileType.File or (kind == pafs.FileType.Unknown and is_local(source)):
            return ["".join(_parse(source))]
        files = _files_below(source) if kind == pafs.FileType.Directory else _glob(source)
    except OSError as error:
        raise InputError(f"{shown}: cannot be read: {error}") from None
    if files:
        return sorted(set(files), key=_natural_order)
    if kind == pafs.FileType.Directory:
        raise InputError(f"{shown}: this folder holds no data files. Check the path.")
    if _WILDCARD.search(_parse(source).path):
        raise InputError(f"{shown}: no file matches this pattern. Check the path.")
    raise InputError(f"{shown}: no such file or folder. Check the path.")


def _natural_order(name: str) -> tuple[list[Any], str]:
    """Sorts part-2 before part-10, which is the order in which such files were written."""
    pieces = re.split(r"([0-9]+)", name)
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], name


def _is_data(name: str) -> bool:
    return not name.startswith((".", "_"))


def _files_below(folder: Location) -> list[str]:
    files = []
    for name, entry in list_folder(folder).items():
        if _is_data(name) and entry.type == pafs.FileType.Directory:
            files += _files_below(join(folder, name))
        elif _is_data(name):
            files.append(join(folder, name))
    return files


def _glob(pattern: Location) -> list[str]:
    address = _parse(pattern)
    wildcard = _WILDCARD.search(address.path)
    if wildcard is None:
        return []
    root = address.path[: address.path.rfind("/", 0, wildcard.start()) + 1]
    if address.scheme:
        folder = "".join(address._replace(path=root))
        pieces = address.path[len(root) :].rstrip("/").split("/")
        return [
            file
            for file in _files_below(folder)
            if _matches(_parse(file).path[len(root) :].split("/"), pieces)
        ]
    files, spelt = [], address.path.split(os.sep)  # a name given in full is wanted, as is ".."
    for match in glob.glob(address.path, recursive=True):
        if all(_is_data(name) or name in spelt for name in match[len(root) :].split(os.sep)):
            files += _files_below(match) if os.path.isdir(match) else [match]
    return files


def _matches(names: list[str], pieces: list[str]) -> bool:
    """Whether a path, or a folder above it, matches a glob. Both are split at slashes."""
    if not pieces or not names:
        return not pieces
    if pieces[0] == "**":
        return _matches(names, pieces[1:]) or _matches(names[1:], pieces)
    return fnmatchcase(names[0], pieces[0]) and _matches(names[1:], pieces[1:])


def open_file(location: Location) -> pa.NativeFile:
    filesystem, path = locate(location)
    return filesystem.open_input_file(path)


def read_bytes(location: Location) -> bytes:
    with open_file(location) as file:
        return file.read()


def make_folder(folder: Location, *, parents: bool = True) -> None:
    """Object stores have no folders to make."""
    if is_local(folder):
        Path(locate(folder)[1]).mkdir(parents=parents, exist_ok=True)


def remove(location: Location) -> None:
    """Delete a file, if it is there."""
    filesystem, path = locate(location)
    with suppress(FileNotFoundError):
        filesystem.delete_file(path)


def remove_folder(folder: Location) -> None:
    """Delete a folder with all that it holds, if it is there."""
    filesystem, path = locate(folder)
    with suppress(FileNotFoundError):
        filesystem.delete_dir(path)


def temporary_name(name: str) -> str:
    """Some readers skip a file by its leading dot, and others by its suffix: this has both."""
    return f".{name[:100]}.{uuid.uuid4().hex[:12]}{TEMPORARY_SUFFIX}"


def write_bytes(location: Location, content: bytes | memoryview | pa.Buffer) -> None:
    """Write a file that appears whole or not at all, even if others write it at the same time."""
    filesystem, path = locate(location)
    if filesystem.type_name == "s3":  # one upload is atomic
        with filesystem.open_output_stream(path, compression=None) as sink:
            sink.write(content)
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
