"""Folders in which a log, and not the listing, says which files hold the table's rows.

Such a folder keeps files of deleted and overwritten rows, so it must never be read as it lies.
"""

import os
import re
from collections.abc import Container
from typing import Any, NamedTuple

import pyarrow.fs as pafs

from . import places
from .places import Location

DELTA = "Delta"

_LOGS = {
    DELTA: ("_delta_log", re.compile(r"[0-9]{20}\..*")),
    "Iceberg": ("metadata", re.compile(r".*\.metadata\.json(\.gz)?")),
    "Hudi": (".hoodie", re.compile(r"hoodie\.properties")),
}
_VERSIONED = re.compile(r"(.*?)/*@v([0-9]{1,18})", re.DOTALL)


class DeltaAddress(NamedTuple):
    """Written `folder@v7`, or `folder` for the latest version."""

    folder: str
    version: int | None

    def __str__(self) -> str:
        if self.version is None:
            return self.folder
        address = places.parse(self.folder)
        return "".join(address._replace(path=f"{address.path.rstrip('/')}@v{self.version}"))


def format_of(folder: Location, subfolders: Container[str] | None = None) -> str | None:
    """The format of the table whose root this is.

    Knowing its `subfolders` saves requests, and makes a log that cannot be listed an OSError.
    """
    if subfolders is None:
        return next((kind for kind in _LOGS if _has_log(folder, kind)), None)
    present = (kind for kind, (log, _) in _LOGS.items() if log in subfolders)
    return next((kind for kind in present if _lists_a_log(folder, kind)), None)


def _lists_a_log(folder: Location, kind: str) -> bool:
    log, entry = _LOGS[kind]
    return any(map(entry.fullmatch, places.list_folder(places.join(folder, log))))


def _has_log(folder: Location, kind: str) -> bool:
    try:
        return _lists_a_log(folder, kind)
    except OSError:  # a file, or a folder above those that the user may list
        return False


def delta_address(source: Any) -> DeltaAddress | None:
    """Which Delta table an input names, if any."""
    if not places.is_named(source) or not os.fspath(source):
        return None
    named = _split(source)
    if named.version is not None and _has_log(named.folder, DELTA) and not _exists(source):
        return named
    return DeltaAddress(os.fspath(source), None) if _has_log(source, DELTA) else None


def version_of(source: Any) -> int | None:
    """The version that an input's name pins. No store is asked."""
    if not places.is_named(source) or (places.is_local(source) and _exists(source)):
        return None
    return _split(source).version


def _split(source: Location) -> DeltaAddress:
    address = places.parse(source)
    if match := _VERSIONED.fullmatch(address.path):
        return DeltaAddress("".join(address._replace(path=match[1])), int(match[2]))
    return DeltaAddress(os.fspath(source), None)


def _exists(location: Location) -> bool:
    try:
        return places.describe(location).type != pafs.FileType.NotFound
    except OSError:
        return False
