"""The flags that several commands share. A field is a flag and a job file's key at once.

None means "left out". Defaults and ranges belong to the Python API, which every command calls.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Annotated, Any, get_args

from cyclopts import Group, Parameter, Token

CHECK = Group("What to test", sort_key=0)
SCORES = Group("Scores", sort_key=1)
OUTPUT = Group("Output", sort_key=2)
QUERIES = Group("Queries", sort_key=3)
GRAPH = Group("Graph", sort_key=4)
MACHINES = Group("Machines", sort_key=5)

PATH = "path"
"""Marks a value that a job file gives relative to its own folder."""


def split_commas(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def flag(metavar: str, group: Group, text: str, **more: Any) -> Parameter:
    return Parameter(metavar=metavar, group=group, help=text, **{"converter": _exactly, **more})


def _exactly(hint: Any, tokens: Sequence[Token]) -> Any:
    """Text where text will do, else a number. Left alone, cyclopts would round 2.7 to 3."""
    text, kinds = tokens[0].value, get_args(hint) or [hint]
    if str in kinds:
        return text
    with suppress(ValueError):
        if float in kinds:
            return float(text)
        if float(text).is_integer():
            return int(text) if text.isdecimal() else int(float(text))
    raise ValueError(f"{text!r} is not a {'number' if float in kinds else 'whole number'}.")


def switch(group: Group, text: str, **more: Any) -> Parameter:
    return Parameter(group=group, help=text, **more)


def listing(metavar: str, group: Group, text: str) -> Parameter:
    """A flag that takes a comma-separated list, and may also be repeated."""

    def convert(_: type, tokens: Sequence[Token]) -> list[str]:
        return [item for token in tokens for item in split_commas(token.value)]

    return flag(metavar, group, text, converter=convert)


def argument(text: str) -> Parameter:
    return Parameter(help=text)


GraphSource = Annotated[
    str, argument("An edge list or graph file, a prepared folder, or - for standard input."), PATH
]
Alpha = Annotated[
    float | str | None,
    flag("NUMBER|hard", SCORES, "Katz's α. Default 0.5/ρ; hard is 1/(ρ + 1)."),
]
Damping = Annotated[float | None, flag("NUMBER", SCORES, "PPR's β. Default 0.85.")]
Memory = Annotated[
    int | str | None, flag("SIZE", MACHINES, "The most that set-up may use, such as 4GB.")
]
Overwrite = Annotated[bool, switch(OUTPUT, "Replace what walkbound wrote there before.")]
Json = Annotated[bool, switch(OUTPUT, "Print JSON, not a table.")]
Plot = Annotated[str | None, flag("FILE", OUTPUT, "Also draw it, as .png, .svg or .pdf.")]


@dataclass(frozen=True, kw_only=True)
class CommandFlags:
    quiet: Annotated[bool, switch(OUTPUT, "No progress, notices or summary. Errors stay.")] = False


@dataclass(frozen=True, kw_only=True)
class GraphFlags(CommandFlags):
    format: Annotated[
        str | None, flag("NAME", GRAPH, "The graph's format, if name and content mislead.")
    ] = None
    encoding: Annotated[
        str | None, flag("NAME", GRAPH, "The encoding of text files, such as cp1251.")
    ] = None
    header: Annotated[
        bool | None,
        switch(GRAPH, "Whether the first row of text files names columns.", negative="--no-header"),
    ] = None
    source_col: Annotated[
        str | int | None, flag("COL", GRAPH, "One end of each edge: a name, or a position from 1.")
    ] = None
    target_col: Annotated[str | int | None, flag("COL", GRAPH, "The other end.")] = None
    weight_col: Annotated[
        str | int | None, flag("COL", GRAPH, "The weights. Default: a column named weight.")
    ] = None
    unweighted: Annotated[bool, switch(GRAPH, "Give every edge the weight 1.")] = False
    weights_are: Annotated[
        str | None, flag("conductance|resistance", GRAPH, "Strengths (the default), or lengths.")
    ] = None
    duplicates: Annotated[
        str | None, flag("sum|max|min|mean|first", GRAPH, "How a repeated edge is merged.")
    ] = None
    largest_component: Annotated[bool, switch(GRAPH, "Drop all other components.")] = False
    bipartite: Annotated[bool, switch(GRAPH, "The two columns are separate id spaces.")] = False
    sides: Annotated[
        str | None,
        flag("SIDE:SIDE", GRAPH, "The sides of sources and targets. Default left:right."),
    ] = None


@dataclass(frozen=True, kw_only=True)
class AccuracyFlags(CommandFlags):
    rtol: Annotated[
        float | None, flag("NUMBER", SCORES, "An interval's relative width. Default 1e-4.")
    ] = None
    atol: Annotated[
        float | None,
        flag("NUMBER", SCORES, "An absolute width. Default 1e-12 for katz and ppr, else 0."),
    ] = None
    max_iterations: Annotated[
        int | None, flag("N", SCORES, "Stop a query here, and call it unconverged.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class MachineFlags(CommandFlags):
    workers: Annotated[
        int | None, flag("N", MACHINES, "Solver threads on this machine. Default: all cores.")
    ] = None
    scheduler: Annotated[
        str | None, flag("ADDRESS", MACHINES, "A Dask scheduler's address or file."), PATH
    ] = None
    partition_rows: Annotated[
        int | None, flag("N", MACHINES, "Queries in each task and each part file.")
    ] = None
    memory: Memory = None


@dataclass(frozen=True, kw_only=True)
class JobFlags(GraphFlags, AccuracyFlags, MachineFlags):
    alpha: Alpha = None
    damping: Damping = None
    out: Annotated[
        str | None,
        flag("OUT", OUTPUT, "A folder, or a .parquet or .csv file. Default: print.", alias="-o"),
        PATH,
    ] = None
    overwrite: Overwrite = False
    strict: Annotated[
        bool, switch(OUTPUT, "Exit with 3 if a row is unconverged or unknown_node.")
    ] = False
    raw_text: Annotated[
        bool, switch(OUTPUT, "In CSV, put no apostrophe before text that looks like a formula.")
    ] = False
    query_cols: Annotated[
        list[str | int] | None, listing("A,B", QUERIES, "The columns that hold node ids.")
    ] = None
    query_format: Annotated[
        str | None, flag("NAME", QUERIES, "The format of query and filter files.")
    ] = None
    query_header: Annotated[
        bool | None,
        switch(QUERIES, "--header, for query and filter files.", negative="--no-query-header"),
    ] = None


def keywords(
    flags: CommandFlags, *groups: type[CommandFlags], without: Sequence[str] = ()
) -> dict[str, Any]:
    """The flags of these groups that were given, as keyword arguments for the Python API."""
    return {
        field.name: value
        for group in groups
        for field in fields(group)
        if field.name not in ("quiet", *without)
        and (value := getattr(flags, field.name)) is not field.default
    }
