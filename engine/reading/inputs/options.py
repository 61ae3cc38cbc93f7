"""How to read a table or a graph. Each field is named after its flag."""

import codecs
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ... import checks
from ...errors import InputError
from ...options import Identity, check_fields, option
from .registry import ALIASES, GRAPH_FORMATS, TABLE_FORMATS

DUPLICATE_RULES = ("sum", "max", "min", "mean", "first", "parallel")
WEIGHT_MEANINGS = ("conductance", "resistance")


def _check_encoding(name: str, flag: str) -> str:
    try:
        "a".encode(codecs.lookup(name).name)  # also refuses codecs that are not for text
    except (LookupError, ValueError):
        raise InputError(
            f"{flag} {name!r} is not known. Use a name such as utf-8, cp1250 or shift_jis."
        ) from None
    return name


@dataclass(frozen=True)
class TableOptions:
    """None means: tell it from the file."""

    format: str | None = None
    encoding: str | None = None
    header: bool | None = None
    id_columns: tuple[str, ...] | None = None  # --query-cols; never read as decimal numbers

    def __post_init__(self) -> None:
        object.__setattr__(self, "format", _format(self.format, TABLE_FORMATS))
        if self.encoding is not None:
            _check_encoding(self.encoding, "--encoding")


_GRAPH = {"group": "Graph", "identity": Identity.BY_EFFECT}
_COLUMN = {"takes": str | int, "metavar": "COL", **_GRAPH}
_SWITCH = {"check": checks.switch, **_GRAPH}


def _choice(choices: tuple[str, ...], text: str) -> Any:
    def check(value: str, flag: str) -> str:
        _check_choice(flag, value, choices)
        return value

    return option(None, takes=str, metavar="|".join(choices), check=check, help=text, **_GRAPH)


@dataclass(frozen=True)
class GraphOptions:
    """None means: tell it from the file. A column is a name, or a position counted from 1."""

    format: str | None = option(
        None,
        takes=str,
        metavar="NAME",
        check=lambda name, _: _format(name, GRAPH_FORMATS),
        help="The graph's format, if name and content mislead.",
        **_GRAPH,
    )
    encoding: str | None = option(
        None,
        takes=str,
        metavar="NAME",
        check=_check_encoding,
        help="The encoding of text files, such as cp1251.",
        **_GRAPH,
    )
    header: bool | None = option(
        None, help="Whether the first row of text files names columns.", **_SWITCH
    )
    source_col: str | int | None = option(
        None, help="One end of each edge: a name, or a position from 1.", **_COLUMN
    )
    target_col: str | int | None = option(None, help="The other end.", **_COLUMN)
    weight_col: str | int | None = option(
        None, help="The weights. Default: a column named weight.", **_COLUMN
    )
    unweighted: bool = option(False, help="Give every edge the weight 1.", **_SWITCH)
    weights_are: str | None = _choice(WEIGHT_MEANINGS, "Strengths (the default), or lengths.")
    duplicates: str | None = _choice(DUPLICATE_RULES, "How a repeated edge is merged.")
    largest_component: bool = option(False, help="Drop all other components.", **_SWITCH)
    bipartite: bool = option(False, help="The two columns are separate id spaces.", **_SWITCH)
    directed: bool = option(False, help="A row is an arc from source to target.", **_SWITCH)
    keep_loops: bool = option(False, help="Keep an undirected graph's self-loops.", **_SWITCH)

    def __post_init__(self) -> None:
        check_fields(self)
        if self.unweighted and self.weight_col is not None:
            raise InputError("--unweighted and --weight-col contradict each other. Drop one.")


def _format(name: str | None, choices: Collection[str]) -> str | None:
    if name is None or name == "auto":
        return None
    name = str(name).lower().lstrip(".")
    name = ALIASES.get(name, name)
    _check_choice("--format", name, choices)
    return name


def _check_choice(flag: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag} cannot be {value!r}. Choose from: {', '.join(choices)}.")
