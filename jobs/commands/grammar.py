"""The commands, as records of their arguments. A record's docstring is the command's help."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from cyclopts import Group

from ...engine.options import options_of
from ..building.jobs import JOB_RECORDS
from ..building.preparing import REQUEST_OPTIONS
from .evaluate_flags import Evaluate
from .flags import (
    CHECK,
    OUTPUT,
    PATH,
    QUERIES,
    AccuracyFlags,
    CommandFlags,
    GraphFlags,
    GraphSource,
    Json,
    MachineFlags,
    Plot,
    Seed,
    argument,
    flag,
    named,
    with_flags,
)

_QUERIES = "A file, folder or glob, or - for standard input."


@dataclass(frozen=True)
@with_flags(options_of(*JOB_RECORDS, job="pairs").values())
class Pairs(CommandFlags):
    """Score each (source, target) row of a query file."""

    graph: GraphSource
    queries: Annotated[str, argument(_QUERIES), PATH]
    _: KW_ONLY


@dataclass(frozen=True)
@with_flags(options_of(*JOB_RECORDS, job="columns").values())
class Columns(CommandFlags):
    """List the closest nodes to each source."""

    graph: GraphSource
    queries: Annotated[str | None, argument(f"{_QUERIES} Default: every node."), PATH] = None
    _: KW_ONLY


@dataclass(frozen=True)
@with_flags(options_of(*JOB_RECORDS, job="recommend").values())
class Recommend(CommandFlags):
    """List, for every node, the closest nodes that are not yet its neighbours."""

    graph: GraphSource
    _: KW_ONLY
    for_: Annotated[str | None, flag("FILE", QUERIES, "Only for these nodes."), PATH] = None


@dataclass(frozen=True)
@with_flags(named("overwrite", "dry_run"))
class Run(MachineFlags):
    """Run pairs, columns or recommend from a TOML file whose keys are the flags.

    A flag given here wins over the file.
    """

    job: Annotated[str, argument("The job file. Paths in it are relative to its folder.")]
    _: KW_ONLY
    encoding: Annotated[
        str | None, flag("NAME", Group("Job file"), "The encoding of the job file itself.")
    ] = None


@dataclass(frozen=True)
@with_flags(named("overwrite", *REQUEST_OPTIONS))
class Prepare(GraphFlags):
    """Read a graph once, for later jobs to reuse, with the set-up of any measure that is named."""

    graph: GraphSource
    _: KW_ONLY
    out: Annotated[str, flag("DIR", OUTPUT, "The folder. Give it as GRAPH later.", alias="-o")]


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
@with_flags(named("measure", "alpha", "damping"))
class Explain(GraphFlags, AccuracyFlags):
    """Show one pair's bounds closing, iteration by iteration."""

    graph: GraphSource
    source: Annotated[str, argument("A node id.")]
    target: Annotated[str, argument("Another.")]
    _: KW_ONLY
    plot: Plot = None


@dataclass(frozen=True)
class Demo(CommandFlags):
    """Make a graph and queries, score them, and show the result."""

    _: KW_ONLY
    out: Annotated[
        str | None, flag("DIR", OUTPUT, "Keep the files in this new folder.", alias="-o")
    ] = None


JobCommand = Pairs | Columns | Recommend

COMMANDS: dict[str, type[CommandFlags]] = {
    command.__name__.lower(): command
    for command in (Pairs, Columns, Recommend, Run, Prepare, Info, Verify, Evaluate, Explain, Demo)
}
