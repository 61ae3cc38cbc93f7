"""The commands, as records of their arguments. A record's docstring is the command's help."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from cyclopts import Group
from cyclopts.validators import Number

from .flags import (
    CHECK,
    OUTPUT,
    PATH,
    QUERIES,
    SCORES,
    AccuracyFlags,
    Alpha,
    CommandFlags,
    Damping,
    GraphFlags,
    GraphSource,
    JobFlags,
    Json,
    MachineFlags,
    Memory,
    Overwrite,
    Plot,
    argument,
    flag,
    listing,
    switch,
)

MEASURES = "katz, resistance, commute, hitting or ppr"

Queries = Annotated[str, argument("A file, folder or glob, or - for standard input."), PATH]
Measure = Annotated[str | None, flag("NAME", SCORES, f"{MEASURES}. Default katz.")]
Seed = Annotated[
    int, flag("N", CHECK, "Seeds the random choices.", show_default=True, validator=Number(gte=0))
]


@dataclass(frozen=True)
class Pairs(JobFlags):
    """Score each (source, target) row of a query file."""

    graph: GraphSource
    queries: Queries
    _: KW_ONLY
    measure: Annotated[
        list[str] | None, listing("NAME,...", SCORES, f"Any of {MEASURES}. Default katz.")
    ] = None
    method: Annotated[str | None, flag("auto|mmq|index", SCORES, "Default auto.")] = None
    exclude_edge: Annotated[
        bool, switch(SCORES, "Score each pair as if its own edge were absent.")
    ] = False


@dataclass(frozen=True, kw_only=True)
class ListFlags(JobFlags):
    measure: Measure = None
    method: Annotated[
        str | None, flag("NAME", SCORES, "auto (the default), push, cg, index, lanczos or degree.")
    ] = None
    top_k: Annotated[
        int | str | None, flag("N|all", SCORES, "The length of each list. Default 10.")
    ] = None


@dataclass(frozen=True)
class Columns(ListFlags):
    """List the closest nodes to each source."""

    graph: GraphSource
    queries: Queries
    _: KW_ONLY
    group_by: Annotated[
        str | int | None, flag("COL", QUERIES, "Rows that share a value here form one seed set.")
    ] = None


@dataclass(frozen=True)
class Recommend(ListFlags):
    """List, for every node, the closest nodes that are not yet its neighbours."""

    graph: GraphSource
    _: KW_ONLY
    for_: Annotated[str | None, flag("FILE", QUERIES, "Only for these nodes."), PATH] = None
    allow: Annotated[str | None, flag("FILE", QUERIES, "List only these nodes."), PATH] = None
    deny: Annotated[
        str | None, flag("FILE", QUERIES, "Never list these nodes, or these pairs."), PATH
    ] = None


@dataclass(frozen=True)
class Run(MachineFlags):
    """Run pairs, columns or recommend from a TOML file whose keys are the flags.

    A flag given here wins over the file.
    """

    job: Annotated[str, argument("The job file. Paths in it are relative to its folder.")]
    _: KW_ONLY
    overwrite: Overwrite = False
    encoding: Annotated[
        str | None, flag("NAME", Group("Job file"), "The encoding of the job file itself.")
    ] = None


@dataclass(frozen=True)
class Prepare(GraphFlags):
    """Read a graph once, and do a measure's set-up, for later jobs to reuse."""

    graph: GraphSource
    _: KW_ONLY
    out: Annotated[str, flag("DIR", OUTPUT, "The folder. Give it as GRAPH later.", alias="-o")]
    overwrite: Overwrite = False
    measure: Annotated[
        list[str] | None, listing("NAME,...", SCORES, f"Set up any of {MEASURES}.")
    ] = None
    alpha: Alpha = None
    damping: Damping = None
    memory: Memory = None


@dataclass(frozen=True)
class Info(GraphFlags):
    """Show facts about a graph."""

    graph: GraphSource
    _: KW_ONLY
    json: Json = False


@dataclass(frozen=True)
class Verify(GraphFlags):
    """Check that a result is whole, and solve a sample again by another method."""

    out: Annotated[str, argument("The result.")]
    _: KW_ONLY
    graph: Annotated[
        str | None, flag("GRAPH", CHECK, "The graph, if it is not where the job read it.")
    ] = None
    sample: Annotated[int | None, flag("N", CHECK, "Rows to solve again. Default 100.")] = None
    seed: Seed = 0


@dataclass(frozen=True)
class Evaluate(GraphFlags, AccuracyFlags, MachineFlags):
    """Hold out edges, and report how well each measure and baseline finds them."""

    graph: GraphSource
    _: KW_ONLY
    holdout: Annotated[
        float, flag("SHARE", CHECK, "The share of edges to hold out.", show_default=True)
    ] = 0.1
    time_col: Annotated[
        str | None, flag("COL", CHECK, "Hold out the latest edges by this column, not random ones.")
    ] = None
    sample: Annotated[
        int | str, flag("N|all", CHECK, "The most sources to test.", show_default=True)
    ] = 2000
    seed: Seed = 0
    top_k: Annotated[int, flag("N", SCORES, "The length of each list.", show_default=True)] = 10
    measure: Annotated[
        list[str] | None, listing("NAME,...", SCORES, "Default katz,ppr,commute,hitting.")
    ] = None
    alpha: Annotated[
        list[str] | None,
        listing("NUMBER,...", SCORES, "Values of α. Default 0.1/ρ, 0.5/ρ, 0.9/ρ and hard."),
    ] = None
    damping: Annotated[
        list[str] | None, listing("NUMBER,...", SCORES, "Values of β. Default 0.85.")
    ] = None
    json: Json = False
    plot: Plot = None


@dataclass(frozen=True)
class Explain(GraphFlags, AccuracyFlags):
    """Show one pair's bounds closing, iteration by iteration."""

    graph: GraphSource
    source: Annotated[str, argument("A node id.")]
    target: Annotated[str, argument("Another.")]
    _: KW_ONLY
    measure: Measure = None
    alpha: Alpha = None
    damping: Damping = None
    plot: Plot = None


@dataclass(frozen=True)
class Demo(CommandFlags):
    """Make a graph and queries, score them, and show the result."""

    _: KW_ONLY
    out: Annotated[
        str | None, flag("DIR", OUTPUT, "Keep the files in this new folder.", alias="-o")
    ] = None


Job = Pairs | Columns | Recommend

COMMANDS: dict[str, type[CommandFlags]] = {
    command.__name__.lower(): command
    for command in (Pairs, Columns, Recommend, Run, Prepare, Info, Verify, Evaluate, Explain, Demo)
}
