"""Telling a file's format: by its content where that is marked, or else by its name."""

import re
import zipfile
from collections.abc import Callable
from importlib import import_module
from typing import Any

from ...errors import InputError
from ..inputs.files import InputFile
from ..inputs.registry import FORMATS, Format
from ..text.decoding import text_start

PLAIN_TEXT = Format("text", "text_tables.open_text", table=True)
"""Delimited text whose separator is still to be told."""

_RASTER = (
    "is a raster: its numbers are cells of a map, not edges. Join each cell to its neighbours "
    "first, as docs/rasters.md shows."
)
_UNREAD = "is in {} format, which is not read. Export it as GraphML, or as a table of edges."
_NOT_INPUTS = {
    r"(?i)<(!doctype html|html|\?xml)[\s>]": (
        "is a web page or XML, but not GraphML or GEXF. If it was downloaded, fetch the raw file."
    ),
    r"version https://git-lfs": "is only a Git LFS pointer. Fetch it with: git lfs pull",
    r"(?i)(n(cols|rows)[ \t]+\d+\s+){2}|north:\s+\S+\s+south:": _RASTER,
    r"((//|#|/\*)[^\n]*\n\s*)*+(strict\s+)?(di)?graph\b[^\n{,;]*\s*\{": _UNREAD.format("Graphviz"),
    r"(?i)dl[\s,]+n[rc]?\s*=": _UNREAD.format("UCINET"),
    r'"?nodedef>': _UNREAD.format("GDF"),
    r"(#[^\n]*\n\s*)*+@(prefix|base)\s": _UNREAD.format("Turtle"),
    r"function\s+\[?(mpc|baseMVA)\b": (
        "is a MATPOWER case, which is a program. Save its branches, as in: "
        "writematrix(mpc.branch, 'branch.csv')"
    ),
    r"II[*+]\x00|MM\x00[*+]": _RASTER,
}


def find_format(file: InputFile, chosen: str | None, encoding: str | None) -> Format:
    """The format that was chosen, or else the one that the file shows."""
    if chosen is not None and FORMATS[chosen].reader is not None:
        return FORMATS[chosen]
    for format_ in FORMATS.values():
        if any(_opens_with(file.head, magic) for magic in format_.magic):
            return format_
    if file.head.startswith(b"PK\x03\x04"):
        return _archive_format(file)
    start = text_start(file, encoding)
    for format_ in FORMATS.values():
        if format_.opening and re.match(format_.opening, start):
            return format_
    for opening, cause in _NOT_INPUTS.items():
        if re.match(opening, start):
            raise InputError(f"{file.name} {cause}")
    if file.suffix == ".lgl":  # its sources would pass for comments
        raise InputError(f"{file.name} {_UNREAD.format('LGL')}")
    named = next((f for f in FORMATS.values() if file.suffix in f.suffixes), PLAIN_TEXT)
    if named.name == "mat" and b"\0" in file.head[:4]:  # version 4 has no mark
        return named
    if named.magic and start.strip().count("\n") == 0:
        raise InputError(
            f"{file.name} is empty, truncated, or not the {file.suffix} file that its name says. "
            "Export it again, or give --format."
        )
    return PLAIN_TEXT if named.magic or chosen is not None else named


def reader_of(format_: Format) -> Callable[..., Any]:
    """The function that reads a format. Its libraries are imported only now."""
    module, _, function = str(format_.reader).partition(".")
    return getattr(import_module(f".{module}", __package__), function)


def _opens_with(head: bytes, magic: bytes) -> bool:
    """PAR1 is also a gene, and may open an edge list."""
    if not head.startswith(magic):
        return False
    return not magic.isalnum() or head == magic or bool(re.search(rb"[\x00-\x08\x15]", head))


def _archive_format(file: InputFile) -> Format:
    with file.seekable() as stream:
        try:
            names = zipfile.ZipFile(stream).namelist()
        except NotImplementedError:
            names = []
    for format_ in FORMATS.values():
        if format_.member and any(re.search(format_.member, name) for name in names):
            return format_
    raise InputError(f"{file.name} is a zip archive. Unzip it, or give it a name that ends .zip.")
