"""Files of delimited text as tables."""

from functools import partial

from ...observer import Observer
from ..inputs.blocks import Hints
from ..inputs.files import InputFile
from ..text.decoding import line_chunks
from ..text.delimited import TextTable, open_delimited


def open_text(
    file: InputFile,
    encoding: str | None,
    hints: Hints,
    observer: Observer,
    format_: str | None = None,
) -> TextTable:
    """With no format, the separator may be any."""
    chunks = partial(line_chunks, file, encoding)
    return open_delimited(chunks, file.name, format_, file.suffix, hints, observer)


open_csv = partial(open_text, format_="csv")
open_tsv = partial(open_text, format_="tsv")
open_edgelist = partial(open_text, format_="edgelist")
