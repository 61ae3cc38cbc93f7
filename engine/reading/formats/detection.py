"""Telling a file's format: by its content where that is marked, or else by its name."""

import re
import zipfile

from ...errors import InputError
from ..inputs.files import InputFile
from ..text.decoding import text_start

_MAGIC = {
    b"PAR1": "parquet",
    b"ARROW1": "arrow",
    b"FEA1": "arrow",
    b"\xff\xff\xff\xff": "arrow",
    b"\x93NUMPY": "npz",
    b"\xd0\xcf\x11\xe0": "xlsx",
}
_OPENINGS = {
    "mtx": r"(?i)%%?MatrixMarket\s",
    "konect": r"% *(sym|asym|bip)[ \t]+[a-z]+[ \t]*\n",
    "gr": r"(c([ \t][^\n]*)?\n\s*)*+p[ \t]+(sp|edges?|col|tw)[ \t]+\d+[ \t]+\d+\s",
    "graphml": r"(?s)(?=<).{0,4000}?<graphml[\s>]",
    "gexf": r"(?s)(?=<).{0,4000}?<gexf[\s>]",
    "gml": r"((#|Creator\s|Version\s)[^\n]*\n\s*)*+graph\s*\[",
    "jsonl": r'\{\s*"|\[\s*(\{\s*"|\[\s*["\d-]|\]\s*$)|\[\s*["\d-][^\n]*,[^\n]*\][ \t]*(\n|$)',
}
_SUFFIXES = {
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".mtx": "mtx",
    ".graph": "metis",
    ".metis": "metis",
    ".konect": "konect",
    ".gr": "gr",
    ".graphml": "graphml",
    ".gml": "gml",
    ".gexf": "gexf",
}
_BINARY_SUFFIXES = (".parquet", ".pq", ".arrow", ".feather", ".xlsx", ".npz")


def find_format(file: InputFile, chosen: str | None, encoding: str | None) -> str | None:
    """One of GRAPH_FORMATS, or None for delimited text whose separator is still to be told."""
    if chosen is not None:
        return chosen
    for magic, format_ in _MAGIC.items():
        if file.head.startswith(magic) and not _is_only_a_name(file.head, magic):
            return format_
    if file.head.startswith(b"PK\x03\x04"):
        return _archive_format(file)
    start = text_start(file, encoding)
    for format_, opening in _OPENINGS.items():
        if re.match(opening, start):
            return format_
    if re.match(r"(?i)<(!doctype html|html|\?xml)[\s>]", start):
        raise InputError(
            f"{file.name} is a web page or XML, but not GraphML or GEXF. "
            "If it was downloaded, fetch the raw file."
        )
    if start.startswith("version https://git-lfs"):
        raise InputError(f"{file.name} is only a Git LFS pointer. Fetch it with: git lfs pull")
    if file.suffix in _BINARY_SUFFIXES and start.strip().count("\n") == 0:
        raise InputError(
            f"{file.name} is empty, truncated, or not the {file.suffix} file that its name says. "
            "Export it again, or give --format."
        )
    return _SUFFIXES.get(file.suffix)


def _is_only_a_name(head: bytes, magic: bytes) -> bool:
    """PAR1 is also a gene, and may open an edge list."""
    return magic.isalnum() and len(head) > len(magic) and not re.search(rb"[\x00-\x08\x15]", head)


def _archive_format(file: InputFile) -> str:
    with file.seekable() as stream:
        try:
            names = zipfile.ZipFile(stream).namelist()
        except NotImplementedError:
            names = []
    if any(name.endswith(".npy") for name in names):
        return "npz"
    if any(name.startswith("xl/") or name == "content.xml" for name in names):
        return "xlsx"
    raise InputError(f"{file.name} is a zip archive. Unzip it, or give it a name that ends .zip.")
