"""Tables for people to read. Cells are plain text, so nothing in them is markup."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

from .text import DOWN, NEAREST, UP, number, printable

if TYPE_CHECKING:
    import pyarrow as pa

GAP = "  "


def layout(header: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[int]) -> str:
    """Aligned columns under a rule. Those in `left` hold words. No cell is ever cut short."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])

    def pad(place: int, cell: str) -> str:
        room = " " * (widths[place] - cell_len(cell))
        return cell + room if place in left else room + cell

    return "\n".join(GAP.join(map(pad, range(len(widths)), line)).rstrip() for line in lines)


def result_table(table: "pa.Table", measures: Sequence[str], width: int) -> str:
    """A job's rows. Where they are wider than the screen, each measure gets its own table."""
    own = {name: [name, f"{name}_lower", f"{name}_upper", f"{name}_status"] for name in measures}
    roundings = {
        column: rounding
        for columns in own.values()
        for column, rounding in zip(columns, (NEAREST, DOWN, UP), strict=False)
    }
    whole = _columns(table, roundings)
    if len(measures) == 1 or max(map(cell_len, whole.split("\n"))) <= width:
        return whole
    queries = list(range(table.num_columns - 4 * len(measures)))
    return "\n\n".join(_columns(table.select(queries + names), roundings) for names in own.values())


def _columns(table: "pa.Table", roundings: dict[str, str]) -> str:
    import pyarrow as pa

    names = table.column_names
    cells = [
        [_cell(value, roundings.get(name)) for value in column.to_pylist()]
        for name, column in zip(names, table.columns, strict=True)
    ]
    words = [
        place
        for place, kind in enumerate(table.schema.types)
        if not (pa.types.is_integer(kind) or pa.types.is_floating(kind))
    ]
    return layout(names, list(zip(*cells, strict=True)), words)


def _cell(value: Any, rounding: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if rounding is None else number(value, rounding)
