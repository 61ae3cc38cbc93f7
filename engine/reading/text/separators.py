"""Telling from the first lines of a file what separates its fields."""

import re
from collections import Counter
from typing import NamedTuple

from ...arrow_arrays import from_strings
from ..inputs.blocks import Known
from ..inputs.columns import is_known_name, named_pair
from ..inputs.limits import MAX_COLUMNS
from .splitting import BLANK, COLONS, COMMENT, DATA, MARKED, SPACES, WHOLE_LINE, WIDE_SPACES, split

_SAMPLE_ROWS = 200
_EXPLICIT = ("\t", ";", "|", ",")  # the rarer in text, the more it means to be on every line
_FIXED = {"tsv": "\t", "edgelist": SPACES, "xlsx": ","}
_DECLARED = re.compile(rb'"?sep=([\t -~])"?[ \t,;]*[\r\n]', re.IGNORECASE)


class Line(NamedTuple):
    """One of the first rows of a file."""

    number: int
    cells: list[str]
    kind: int
    after_blank: bool

    @property
    def filled(self) -> int:
        """The number of cells, without empty ones at the end."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)


class _Fit(NamedTuple):
    named: bool  # a row near the top names two endpoint columns
    share: float  # of rows that have the commonest number of fields, two or more


def sample_lines(head: bytes, separator: str) -> list[Line]:
    """The first rows that are neither blank nor plainly comments."""
    rows = split(head, separator)[0]
    chosen = ((rows.kinds != BLANK) & (rows.kinds != COMMENT)).nonzero()[0][:_SAMPLE_ROWS]
    lines, cells = [], 0
    for row in chosen:
        after_blank = row > 0 and rows.kinds[row - 1] == BLANK
        line = Line(
            int(rows.lines[row]), rows.cells(row, MAX_COLUMNS + 1), rows.kinds[row], after_blank
        )
        lines.append(line)
        cells += len(line.cells)
        if cells > 2 * MAX_COLUMNS:
            break
    return lines


def surest_rows(lines: list[Line]) -> list[Line]:
    """The rows that cannot be comments or, if there are none, those that only may be."""
    return [line for line in lines if line.kind == DATA] or [
        line for line in lines if line.kind == MARKED
    ]


def declared_separator(head: bytes) -> str | None:
    """The separator on Excel's `sep=` line."""
    match = _DECLARED.match(head)
    return match[1].decode() if match and match[1] != b'"' else None


def find_separator(head: bytes, format_: str | None, suffix: str, known: Known | None) -> str:
    """The separator that splits the most rows alike. Spaces count only if nothing else does."""
    if format_ in _FIXED:
        return _FIXED[format_]
    if (
        re.search(rb"(?m)^\d+::\d+::", head)
        and _fit(surest_rows(sample_lines(head, COLONS))).share > 0.9
    ):
        return COLONS  # whatever a later field holds
    rows = {
        mark: surest_rows(sample_lines(head, mark)) for mark in _EXPLICIT if mark.encode() in head
    }
    fits = {mark: _fit(lines) for mark, lines in rows.items()}
    if "," in rows:
        fits = {mark: fit for mark, fit in fits.items() if not _within_commas(mark, rows[mark])}
    if format_ == "csv" and "," in fits:
        fits = {mark: fit for mark, fit in fits.items() if mark in ";," or fit > fits[","]}
    best = max(fits, key=fits.__getitem__, default=None)
    if best is not None and not (fits[best].named or _mostly_split(rows[best])):
        best = None
    if best is not None and fits[best].named:
        return best
    if _is_one_column(head, known, best is None):
        return WHOLE_LINE
    if format_ == "csv" or (best == "\t" and suffix == ".tsv"):
        return best or WHOLE_LINE
    spaced = surest_rows(sample_lines(head, SPACES))
    if best is None and b"::" in head and _fit(surest_rows(sample_lines(head, COLONS))).named:
        return COLONS
    if best is None:
        return _kind_of_spaces(head, spaced)
    return SPACES if _spaces_beat(best, rows[best], spaced) else best


def _fit(lines: list[Line]) -> _Fit:
    widths = Counter(len(line.cells) for line in lines if len(line.cells) > 1)
    named = any(named_pair(line.cells[:50]) for line in lines[:10])
    return _Fit(named, max(widths.values(), default=0) / max(len(lines), 1))


def _mostly_split(lines: list[Line]) -> bool:
    return 2 * sum(len(line.cells) > 1 for line in lines) >= max(len(lines), 1)


def _within_commas(mark: str, lines: list[Line]) -> bool:
    """Whether the mark is only part of a later column, as in 1,2,drama|comedy."""
    return mark in ";|" and all(re.search(r",\S[^,]*,\S", line.cells[0]) for line in lines)


def _is_one_column(head: bytes, known: Known | None, unsplit: bool) -> bool:
    """Whether each line is one name, though it holds spaces or commas."""
    whole = [line.cells[0] for line in surest_rows(sample_lines(head, WHOLE_LINE))]
    if known is not None and whole and 2 * known(from_strings(whole)).sum() >= len(whole):
        return True
    return unsplit and bool(whole) and is_known_name(whole[0]) and " " not in whole[0]


def _kind_of_spaces(head: bytes, spaced: list[Line]) -> str:
    wide = _fit(surest_rows(sample_lines(head, WIDE_SPACES))) if b"  " in head else _Fit(False, 0)
    narrow = _fit(spaced)
    if wide.share == 1 and narrow.share < 1:
        return WIDE_SPACES
    if _mostly_split(spaced):
        return SPACES
    return COLONS if b"::" in head and _mostly_split(sample_lines(head, COLONS)) else WHOLE_LINE


def _spaces_beat(mark: str, lines: list[Line], spaced: list[Line]) -> bool:
    """Whether tabs only align the columns, or commas are only decimal ones."""
    fit = _fit(spaced)
    if fit.named and len(spaced[0].cells) == len(spaced[-1].cells):
        return True
    if mark == "\t":
        gaps = all(len(line.cells) > 2 and not line.cells[1] for line in lines)
        return fit.share == 1 and (_fit(lines).share < 1 or gaps)
    commas = [cell for line in spaced for cell in line.cells[2:] if "," in cell]
    return (
        mark == ","
        and fit.share == 1
        and not any("," in cell for line in spaced for cell in line.cells[:2])
        and all(re.fullmatch(r"-?\d+,\d+|\{.*\}", cell) for cell in commas)
    )
