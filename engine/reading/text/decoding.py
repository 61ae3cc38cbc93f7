"""Text in whatever encoding it was saved, as whole lines of UTF-8."""

import codecs
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ...observer import SILENT, Observer
from ..inputs.files import DamagedFile, InputFile, input_files
from ..inputs.limits import MAX_DOCUMENT_BYTES, MAX_LINE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Western words have a few accented letters. Words of nothing else, and bytes that Windows-1252
# leaves unused, belong to another script.
_NOT_WESTERN = re.compile(
    rb"(?<![A-Za-z\xa1-\xff])[\xa1-\xff]{4,}+(?![A-Za-z])|(?:[\x82-\x8f][\x40-\xfc]){3}"
    rb"|[\x81\x8d\x8f\x90\x9d]"
)


class _BadText(Exception):
    """The cause of a fault, and the text between the last whole line given and the fault."""

    def __init__(self, cause: str, before: bytes = b"") -> None:
        self.cause, self.before = cause, before


def read_text(path: Any, encoding: str | None = None, observer: Observer = SILENT) -> str:
    """A small text file, with LF line ends."""
    return whole_text(input_files(path)[0], encoding, observer).decode()


def whole_text(file: InputFile, encoding: str | None, observer: Observer = SILENT) -> bytes:
    """A file as UTF-8 with LF line ends."""
    return b"".join(map(with_line_feeds, line_chunks(file, encoding, observer)))


def with_line_feeds(text: bytes) -> bytes:
    """The text with LF for every line end."""
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def line_chunks(
    file: InputFile, encoding: str | None, observer: Observer = SILENT, any_length: bool = False
) -> Iterator[bytes]:
    """Pieces of valid UTF-8 that end with a line end. XML and JSON may be all on one line."""
    limit = MAX_DOCUMENT_BYTES if any_length else MAX_LINE_BYTES
    encoding = _marked_encoding(file.head) or encoding or _unmarked_utf16(file.head)
    lines = 0
    try:
        if encoding is None:
            _check_is_text(file.head)
            chunks = _utf8_or_western(
                _whole_lines(file.chunks(observer), limit), file.name, observer
            )
        else:
            chunks = _whole_lines(_decoded(file.chunks(observer), encoding), limit)
        for chunk in chunks:
            # Files that were joined have a byte-order mark at the start of each.
            if not chunk.isascii():
                chunk = chunk.replace(b"\n" + codecs.BOM_UTF8, b"\n").removeprefix(codecs.BOM_UTF8)
            yield chunk
            lines += _line_count(chunk)
    except _BadText as fault:
        line = lines + _line_count(fault.before) + 1
        raise InputError(f"{file.name}, line {line}: {fault.cause}") from None
    except DamagedFile as damage:
        raise DamagedFile(f"{file.name}, line {lines + 1}", damage.cause) from None


def text_start(file: InputFile, encoding: str | None) -> str:
    """Roughly how a file begins, for telling its format."""
    encoding = _marked_encoding(file.head) or encoding or _unmarked_utf16(file.head) or "utf-8"
    try:
        text = file.head.decode(encoding, "replace")
    except UnicodeError:
        return ""
    return text.replace("\r", "\n").lstrip("\ufeff \t\n")


def _line_count(text: bytes) -> int:
    codes = np.frombuffer(text, np.uint8)
    return int(np.count_nonzero(codes == 10) or np.count_nonzero(codes == 13))


def _marked_encoding(head: bytes) -> str | None:
    return next((name for mark, name in _MARKS if head.startswith(mark)), None)


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 6, 8 * min(even, odd), 1):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _check_is_text(head: bytes) -> None:
    if len(_CONTROL.findall(head[:4096])) > 2 + len(head[:4096]) // 25:
        raise _BadText(
            "this is neither text nor a binary format that walkbound knows. "
            "Save it as CSV or Parquet, or give --format or --encoding."
        )


def _whole_lines(chunks: Iterator[bytes], limit: int) -> Iterator[bytes]:
    unfinished: list[bytes] = []
    for chunk in chunks:
        # A CR at the very end may be the first half of a CRLF, so it waits for the next chunk.
        cut = (chunk.rfind(b"\n") + 1) or (chunk.rfind(b"\r", 0, -1) + 1)
        if cut:
            yield b"".join([*unfinished, chunk[:cut]])
            unfinished.clear()
        unfinished.append(chunk[cut:])
        if sum(map(len, unfinished)) > limit:
            raise _BadText(
                f"the line is longer than the limit of {limit >> 20} MiB. "
                "Write one row to a line, or check --format."
            )
    if rest := b"".join(unfinished):
        yield rest + b"\n"


def _decoded(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    state = decoder.getstate()
    chunk = b""
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
            state = decoder.getstate()
        chunk = b""
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            # The lines above the fault go on first, so that the count of lines reaches it.
            decoder.setstate(state)
            good = chunk[: max(error.start + len(chunk) - len(error.object), 0)]
            yield decoder.decode(good).encode(errors="replace")
        raise _BadText(
            f"this is not valid {encoding}. The file is truncated, or needs another --encoding."
        ) from None


def _utf8_or_western(chunks: Iterator[bytes], name: str, observer: Observer) -> Iterator[bytes]:
    """The first text beyond ASCII settles the encoding, however late it comes."""
    encoding = None
    for chunk in chunks:
        if chunk.isascii():
            yield chunk
            continue
        try:
            chunk.decode()
        except UnicodeDecodeError as error:
            if encoding == "utf-8" or _is_mostly_utf8(chunk):
                raise _mixed(chunk, error.start) from None
            _check_western(chunk)
            if encoding is None:
                example = _word_at(chunk, error.start).decode("cp1252")
                observer.assumed(
                    f"{name} is not UTF-8, so it was read as Windows-1252, giving "
                    f"{example!r}. If that is wrong, give --encoding."
                )
            encoding = "cp1252"
            yield chunk.decode(encoding).encode()
        else:
            if encoding == "cp1252":
                raise _mixed(chunk, int(np.argmax(np.frombuffer(chunk, np.uint8) > 127)))
            encoding = "utf-8"
            yield chunk


def _is_mostly_utf8(chunk: bytes) -> bool:
    """Whether UTF-8 explains too many of the bytes beyond ASCII for that to be chance."""
    valid = chunk.decode(errors="ignore").encode()
    explained, total = (np.count_nonzero(np.frombuffer(b, np.uint8) > 127) for b in (valid, chunk))
    return bool(explained and (explained > 0.6 * total or not _NOT_WESTERN.search(chunk)))


def _word_at(chunk: bytes, position: int) -> bytes:
    before = re.split(rb"[\s,;|]", chunk[max(position - 20, 0) : position])[-1]
    return before + re.split(rb"[\s,;|]", chunk[position : position + 20])[0]


def _check_western(chunk: bytes) -> None:
    if foreign := _NOT_WESTERN.search(chunk):
        raise _BadText(
            "this is not UTF-8, and is unlike Windows-1252. Name the encoding, as in --encoding "
            "gbk, cp1251 or shift_jis, or save the file as UTF-8.",
            chunk[: foreign.start()],
        )


def _mixed(chunk: bytes, position: int) -> _BadText:
    return _BadText(
        f"byte 0x{chunk[position]:02x} is not in the encoding of the rest of the file, which is "
        "truncated or mixes UTF-8 with another. Save it all as UTF-8, or give --encoding.",
        chunk[:position],
    )
