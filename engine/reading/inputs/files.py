"""Input files: where they are, what they are called in messages, and their unpacked bytes."""

import bz2
import errno
import gzip
import io
import lzma
import os
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from ...errors import InputError
from ...observer import SILENT, Observer
from ...storage import listing, places
from ...storage.table_formats import delta_address

CHUNK_BYTES = 1 << 20
HEAD_BYTES = 1 << 16

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)
"""What libraries raise for a file that is cut short or corrupt."""

_PACKED_SUFFIX = re.compile(r"\.(gz|gzip|bz2|zst|zstd|xz|zip)$")
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_ZSTD = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")


class DamagedFile(InputError):
    """Unpacking failed. A reader of text adds the line that it had reached."""

    def __init__(self, where: str, cause: object = None) -> None:
        self.cause = cause
        super().__init__(
            where
            if cause is None
            else f"{where}: the file is truncated or damaged ({str(cause).strip()[:200]}). "
            "Copy or export it again."
        )


@dataclass
class InputFile:
    """A file that can be read more than once."""

    location: str
    name: str
    partition: dict[str, str | None] = field(default_factory=dict)  # from key=value folders
    spool: Any = None  # the temporary file behind a pipe, which lives as long as this object

    @property
    def suffix(self) -> str:
        """The extension in lower case, without that of the compression."""
        return os.path.splitext(_PACKED_SUFFIX.sub("", self.name.lower()))[1]

    @cached_property
    def size(self) -> int:
        """Bytes as stored."""
        with self._raw() as raw:
            return int(raw.size())

    @cached_property
    def head(self) -> bytes:
        """The first unpacked bytes."""
        try:
            return next(self.chunks(size=HEAD_BYTES), b"")[:HEAD_BYTES]
        except DamagedFile:
            raise DamagedFile(f"{self.name}, line 1", "nothing can be unpacked") from None

    @cached_property
    def packed(self) -> bool:
        """Whether the file is compressed as a whole."""
        with self._raw() as raw:
            return raw.read(16) != self.head[:16]

    def chunks(self, observer: Observer = SILENT, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        """The unpacked bytes. All that precedes any damage is given before the error."""
        with self._raw() as raw:
            pieces: list[bytes] = []
            held = reported = 0
            damage = None
            try:
                stream = _unpacked(raw, self.name)
                while piece := stream.read1(size >> 4):
                    pieces.append(piece)
                    held += len(piece)
                    if held >= size:
                        observer.advance(max(raw.tell() - reported, 0))
                        reported = max(raw.tell(), reported)
                        yield b"".join(pieces)
                        pieces, held = [], 0
            except DAMAGE as error:
                damage = _fault(self.name, error)
            observer.advance(raw.size() - reported)
            if pieces:
                yield b"".join(pieces)
            if damage:
                raise damage

    @contextmanager
    def seekable(self) -> Iterator[pa.NativeFile]:
        """The unpacked file, for formats that need random access. Damage is an InputError."""
        with pa.BufferReader(b"".join(self.chunks())) if self.packed else self._raw() as stream:
            try:
                yield stream
            except (*DAMAGE, UnicodeDecodeError) as error:
                raise _fault(self.name, error) from None

    def _raw(self) -> pa.NativeFile:
        try:
            return places.open_file(self.location)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise InputError(f"{self.name}: cannot be read: {cause}.") from None


def _fault(name: str, error: Exception) -> InputError:
    """The system gives its errors a number, and they say nothing of the file's content.

    The exception is a seek before the start, where a damaged offset leads.
    """
    if isinstance(error, pa.ArrowNotImplementedError):
        return InputError(
            f"{name} holds a type that Arrow cannot read ({str(error).strip()[:200]}). Convert or "
            "drop that column. If there is none such, the file is damaged."
        )
    number = getattr(error, "errno", None)
    if number in (None, errno.EINVAL):
        return DamagedFile(name, error)
    return InputError(
        f"{name}: cannot be read: {os.strerror(number)}. Check its disk, and run again."
    )


def _unpacked(raw: pa.NativeFile, name: str) -> Any:
    magic = raw.read(10)
    raw.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=io.BufferedReader(raw, CHUNK_BYTES), mode="rb")
    if _BZIP2.match(magic):
        return bz2.BZ2File(io.BufferedReader(raw, CHUNK_BYTES))
    if magic.startswith(b"\xfd7zXZ\x00"):
        return lzma.LZMAFile(io.BufferedReader(raw, CHUNK_BYTES))
    if _ZSTD.match(magic):
        return pa.CompressedInputStream(raw, "zstd")
    if magic.startswith(b"PK\x03\x04") and name.lower().endswith(".zip"):
        return _only_member(zipfile.ZipFile(raw), name)
    return io.BufferedReader(raw, CHUNK_BYTES) if not places.is_local(name) else raw


def _only_member(archive: zipfile.ZipFile, name: str) -> Any:
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not member.filename.startswith("__MACOSX/")
    ]
    if len(members) != 1:
        raise InputError(f"{name} holds {len(members)} files. Unzip it, and name one of them.")
    try:
        return archive.open(members[0])
    except RuntimeError as error:  # a password, or a method that zipfile lacks
        raise InputError(f"{name}: {error}. Unzip it first.") from None


def is_file_source(source: object) -> bool:
    """Whether this names files or is an open one, as opposed to data in memory."""
    if isinstance(source, list | tuple):
        return len(source) > 0 and isinstance(source[0], os.PathLike)
    return isinstance(source, str | os.PathLike | io.IOBase)


def is_pipe(source: object) -> bool:
    """Whether this can be read only once."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, io.IOBase)
    if source == "-":
        return True
    return os.path.exists(source) and not (os.path.isfile(source) or os.path.isdir(source))


def source_name(source: Any) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else places.redact(source)
    if isinstance(source, io.IOBase):
        return str(getattr(source, "name", "the open file"))
    return "the files given" if is_file_source(source) else "the table given"


def input_files(source: Any) -> list[InputFile]:
    """The files behind a path, folder, glob, address, pipe or open file."""
    if isinstance(source, list | tuple):
        for table in filter(None, map(delta_address, source)):
            raise InputError(f"{places.redact(table.folder)} is a Delta table. Name it alone.")
        return [file for path in source for file in input_files(path)]
    if is_pipe(source):
        return [_spooled(source)]
    if not os.fspath(source):
        raise InputError("The name of an input file is empty. Give a path.")
    locations = listing.expand(source)
    root = re.split(r"[*?[]", os.path.expanduser(places.redact(source)))[0]
    if places.describe(source).type == pa.fs.FileType.Directory:
        root = root.rstrip("/") + "/"
    files = []
    for location in locations:
        name = places.redact(location)
        files.append(InputFile(location, name, _partition(name.split("/")[root.count("/") : -1])))
    return files


def _partition(folders: list[str]) -> dict[str, str | None]:
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder[1:])
    return {
        unquote(key): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for key, value in pairs
    }


def _spooled(source: Any) -> InputFile:
    name = source_name(source)
    if source == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("'-' means standard input, but nothing is piped in. Name a file instead.")
    spool = tempfile.NamedTemporaryFile(prefix="walkbound-input-")  # noqa: SIM115
    try:
        if source == "-":
            _copy(getattr(sys.stdin, "buffer", sys.stdin), spool)
        elif isinstance(source, io.IOBase):
            _copy(source, spool)
        else:
            with open(source, "rb") as pipe:
                _copy(pipe, spool)
    except OSError as error:
        raise InputError(
            f"{name}: cannot be copied to {tempfile.gettempdir()}: {error}. "
            "Name a file instead, or set TMPDIR to a folder with room."
        ) from None
    return InputFile(spool.name, name, spool=spool)


def _copy(stream: Any, spool: Any) -> None:
    if isinstance(stream, io.TextIOBase):
        while text := stream.read(CHUNK_BYTES):
            spool.write(text.encode(errors="surrogateescape"))
    else:
        shutil.copyfileobj(stream, spool, CHUNK_BYTES)
    spool.flush()
