"""How to read a table or a graph. Each field is named after its flag."""

import codecs
from collections.abc import Collection
from dataclasses import dataclass

from ...errors import InputError

TABLE_FORMATS = ("parquet", "arrow", "csv", "tsv", "edgelist", "jsonl", "xlsx")
GRAPH_FORMATS = (*TABLE_FORMATS, "mtx", "npz", "metis", "konect", "gr", "graphml", "gml", "gexf")
DUPLICATE_RULES = ("sum", "max", "min", "mean", "first")
WEIGHT_MEANINGS = ("conductance", "resistance")

_ALIASES = {
    "feather": "arrow",
    "ipc": "arrow",
    "txt": "edgelist",
    "snap": "edgelist",
    "ndjson": "jsonl",
    "json": "jsonl",
    "excel": "xlsx",
    "matrixmarket": "mtx",
    "matrix-market": "mtx",
    "dimacs10": "metis",
    "dimacs": "gr",
}


@dataclass(frozen=True)
class TableOptions:
    """None means: tell it from the file."""

    format: str | None = None
    encoding: str | None = None
    header: bool | None = None
    id_columns: tuple[str, ...] | None = None  # --query-cols; never read as decimal numbers

    def __post_init__(self) -> None:
        object.__setattr__(self, "format", _format(self.format, TABLE_FORMATS))
        _check_encoding(self.encoding)


@dataclass(frozen=True)
class GraphOptions:
    """None means: tell it from the file. A column is a name, or a position counted from 1."""

    format: str | None = None
    encoding: str | None = None
    header: bool | None = None
    source_col: str | int | None = None
    target_col: str | int | None = None
    weight_col: str | int | None = None
    unweighted: bool = False
    weights_are: str | None = None  # conductance, except in formats that define lengths
    duplicates: str | None = None
    largest_component: bool = False
    bipartite: bool = False
    directed: bool = False
    keep_loops: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "format", _format(self.format, GRAPH_FORMATS))
        _check_encoding(self.encoding)
        _check_choice("--weights-are", self.weights_are, WEIGHT_MEANINGS)
        _check_choice("--duplicates", self.duplicates, DUPLICATE_RULES)
        if self.unweighted and self.weight_col is not None:
            raise InputError("--unweighted and --weight-col contradict each other. Drop one.")


def _format(name: str | None, choices: Collection[str]) -> str | None:
    if name is None or name == "auto":
        return None
    name = str(name).lower().lstrip(".")
    name = _ALIASES.get(name, name)
    _check_choice("--format", name, choices)
    return name


def _check_choice(flag: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag} cannot be {value!r}. Choose from: {', '.join(choices)}.")


def _check_encoding(name: str | None) -> None:
    if name is None:
        return
    try:
        "a".encode(codecs.lookup(name).name)  # also refuses codecs that are not for text
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {name!r} is not known. Use a name such as utf-8, cp1250 or shift_jis."
        ) from None
