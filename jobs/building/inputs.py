"""The options that say how a job's queries and filters are read, and what it does with them."""

import os
from dataclasses import dataclass
from typing import Any

from ...engine import checks
from ...engine.errors import InputError
from ...engine.options import LISTS, Identity, JobKind, option
from ...engine.reading.inputs.options import TableOptions

_QUERIES = {"group": "Queries", "identity": Identity.BY_EFFECT}
_FILE = {"takes": str, "metavar": "FILE", "is_path": True, **_QUERIES}
_TUNING = {"group": "Scores", "identity": Identity.BY_EFFECT, "jobs": ("recommend",)}


@dataclass(frozen=True)
class InputOptions:
    query_cols: Any = option(
        None,
        takes=list[str | int],
        metavar="A,B",
        help="The columns that hold node ids.",
        **_QUERIES,
    )
    query_format: str | None = option(
        None, takes=str, metavar="NAME", help="The format of query and filter files.", **_QUERIES
    )
    query_header: bool | None = option(
        None, check=checks.switch, help="--header, for query and filter files.", **_QUERIES
    )
    group_by: str | int | None = option(
        None,
        takes=str | int,
        metavar="COL",
        jobs=("columns",),
        help="Rows that share a value here form one seed set.",
        **_QUERIES,
    )
    allow: Any = option(None, jobs=LISTS, help="List only these nodes.", **_FILE)
    deny: Any = option(None, jobs=LISTS, help="Never list these nodes, or these pairs.", **_FILE)
    tune: bool = option(
        False,
        check=checks.switch,
        help="Find the settings that best recover hidden edges, and use them.",
        **_TUNING,
    )
    time_col: str | int | None = option(
        None,
        takes=str | int,
        metavar="COL",
        help="With --tune, hide the latest edges by this column, not random ones.",
        **_TUNING,
    )

    def table(self, kind: JobKind, encoding: str | None, header: bool | None) -> TableOptions:
        """How query and filter files are read. The last two are the graph's own options."""
        header = header if self.query_header is None else self.query_header
        return TableOptions(self.query_format, encoding, header, _id_columns(self.query_cols, kind))


def check_files(graph: Any, *tables: Any) -> None:
    """A misspelt file name should not have to wait for a large graph to load."""
    from ...engine.storage import listing, places

    paths = [item for item in (graph, *tables) if isinstance(item, str | os.PathLike)]
    if sum(os.fspath(path) == "-" for path in paths) > 1:
        raise InputError("Only one input can be read from standard input (-). Name the others.")
    for path in paths:
        if os.fspath(path) != "-" and path is not graph and places.is_local(path):
            listing.expand(path)


def _id_columns(value: Any, kind: JobKind) -> tuple[str, ...] | None:
    if value is None:
        return None
    items = value if isinstance(value, list | tuple) else [value]
    names = [str(item) for item in items]
    if len(names) == 1 and kind == "pairs":
        names = [name.strip() for name in names[0].split(",")]
    if len(names) != (2 if kind == "pairs" else 1) or not all(names):
        wanted = "two columns, as in source,target" if kind == "pairs" else "one column of sources"
        raise InputError(f"--query-cols must name {wanted}, not {value!r}.")
    return tuple(names)
