"""The data files that a name, a folder or a glob stands for."""

import glob
import os
import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

import pyarrow.fs as pafs

from ..errors import InputError
from . import places
from .places import Location
from .table_formats import DELTA, delta_address, format_of

_WILDCARD = re.compile(r"[*?[]")

_Seen = dict[str, set[str]]
"""The subfolders of each folder that has been listed."""


def expand(source: Location) -> list[str]:
    """The files, in order. A Delta table stands for itself: only its log knows its files.

    Below a folder or a wildcard, names that start with "." or "_" are not data.
    """
    shown = places.redact(source)
    seen: _Seen = {}
    try:
        kind = places.describe(source).type
        if kind == pafs.FileType.File or (
            kind == pafs.FileType.Unknown and places.is_local(source)
        ):
            return ["".join(places.parse(source))]
        if table := delta_address(source):
            return [table.folder]
        is_folder = kind == pafs.FileType.Directory
        files = _files_below(source, seen) if is_folder else _glob(source, seen)
        if files:
            _refuse_logged(files, seen, shown)
            return sorted(set(files), key=_natural_order)
    except OSError as error:
        raise InputError(f"{shown}: cannot be read: {error}") from None
    if is_folder:
        raise InputError(f"{shown}: this folder holds no data files. Check the path.")
    if _WILDCARD.search(places.parse(source).path):
        raise InputError(f"{shown}: no file matches this pattern. Check the path.")
    raise InputError(f"{shown}: no such file or folder. Check the path.")


def _refuse_logged(files: list[str], seen: _Seen, shown: str) -> None:
    parents = {places.split(file)[0] for file in files}
    if places.is_local(files[0]):  # a link may lead into a table
        parents |= set(map(os.path.realpath, parents))
    for folder in sorted({above for parent in parents for above in _upwards(parent)}):
        if kind := format_of(folder, seen.get(folder)):
            way_out = (
                "Name the table's own folder, and nothing within or above it."
                if kind == DELTA
                else f"walkbound cannot read {kind}: export the table as Parquet, and name that."
            )
            raise InputError(
                f"{shown} has files of the {kind} table {places.redact(folder)}, which may hold "
                f"deleted and overwritten rows. {way_out}"
            )


def _upwards(folder: str) -> Iterator[str]:
    yield folder
    while "/" in places.parse(folder).path.strip("/"):
        folder = places.split(folder)[0]
        yield folder


def _natural_order(name: str) -> tuple[list[Any], str]:
    """Sorts part-2 before part-10, which is the order in which such files were written."""
    pieces = re.split(r"([0-9]+)", name)
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], name


def _is_data(name: str) -> bool:
    return not name.startswith((".", "_"))


def _files_below(folder: Location, seen: _Seen) -> list[str]:
    entries = places.list_folder(folder)
    subfolders = {name for name, entry in entries.items() if entry.type == pafs.FileType.Directory}
    seen[places.split(places.join(folder, "file"))[0]] = subfolders  # spelt as a parent is
    files = []
    for name in filter(_is_data, entries):
        location = places.join(folder, name)
        files += _files_below(location, seen) if name in subfolders else [location]
    return files


def _glob(pattern: Location, seen: _Seen) -> list[str]:
    address = places.parse(pattern)
    wildcard = _WILDCARD.search(address.path)
    if wildcard is None:
        return []
    root = address.path[: address.path.rfind("/", 0, wildcard.start()) + 1]
    if address.scheme:
        folder = "".join(address._replace(path=root))
        pieces = address.path[len(root) :].rstrip("/").split("/")
        return [
            file
            for file in _files_below(folder, seen)
            if _matches(places.parse(file).path[len(root) :].split("/"), pieces)
        ]
    files, spelt = [], address.path.split(os.sep)  # a name given in full is wanted, as is ".."
    for match in glob.glob(address.path, recursive=True):
        if all(_is_data(name) or name in spelt for name in match[len(root) :].split(os.sep)):
            files += _files_below(match, seen) if os.path.isdir(match) else [match]
    return files


def _matches(names: list[str], pieces: list[str]) -> bool:
    """Whether a path, or a folder above it, matches a glob. Both are split at slashes."""
    if not pieces or not names:
        return not pieces
    if pieces[0] == "**":
        return _matches(names, pieces[1:]) or _matches(names[1:], pieces)
    return fnmatchcase(names[0], pieces[0]) and _matches(names[1:], pieces[1:])
