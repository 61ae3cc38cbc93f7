"""Spreadsheets. Their cells go through the text reader, which knows titles, headers and gaps."""

import csv
import io
from collections.abc import Iterator
from typing import Any

from ...errors import InputError
from ...observer import Observer
from ..inputs.blocks import Hints, RawTable
from ..inputs.columns import is_plain_heading, named_pair, shown
from ..inputs.files import InputFile
from ..text.delimited import open_delimited


def open_excel(
    file: InputFile, _encoding: str | None, hints: Hints, observer: Observer
) -> RawTable:
    """The first visible sheet that has known column names or, failing that, any cells."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_cells, _sheet(file, observer)))
    content = text.getvalue().encode()

    def chunks(_: Observer) -> Iterator[bytes]:
        return iter([content] if content else [])

    return open_delimited(chunks, file.name, "xlsx", "", hints, observer)


def _sheet(file: InputFile, observer: Observer) -> list[list[Any]]:
    try:
        import python_calamine as calamine
    except ImportError:
        raise InputError(
            f"{file.name} is a spreadsheet, which needs python-calamine. "
            "Install it with: pip install 'walkbound[excel]'"
        ) from None
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(b"".join(file.chunks())))
        visible = calamine.SheetVisibleEnum.Visible
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        sheets = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.height]
        if not sheets:
            return []
        sheet = next(filter(_has_header, sheets), sheets[0])
        rows = sheet.to_python()
    except calamine.CalamineError as error:
        raise InputError(
            f"{file.name} is truncated, protected, or no spreadsheet ({error}). Save it again."
        ) from None
    if len(sheets) > 1:
        observer.notice(
            f"{file.name}: of {len(sheets)} sheets, read only {shown(sheet.name)}. To read "
            "another, save it as a file of its own."
        )
    above = (sheet.start or (0, 0))[0]  # empty rows, kept so that lines are the sheet's rows
    return [[] for _ in range(above)] + rows


def _has_header(sheet: Any) -> bool:
    rows = [list(filter(None, _cells(row))) for row in sheet.to_python(nrows=10)]
    return any(named_pair(row) or (len(row) == 1 and is_plain_heading(row[0])) for row in rows)


def _cells(row: list[Any]) -> list[str]:
    """A spreadsheet stores every number as a float, and shows 7.0 as 7."""
    return [str(cell).removesuffix(".0") if type(cell) is float else str(cell) for cell in row]
