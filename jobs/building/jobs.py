"""From keywords to a job that is ready to run. The API and the commands both come this way."""

from __future__ import annotations

import difflib
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from ...engine.errors import InputError
from ...engine.graph.sides import resolve_sides
from ...engine.observer import SILENT, Observer
from ...engine.reading.inputs.options import TableOptions
from ...engine.request import (
    DEFAULT_DAMPING,
    Request,
    make_request,
    parse_alpha,
    parse_count,
    parse_switch,
)
from ...engine.work import RunOptions, Summary
from .graphs import GraphFlags, check_flags, flag_name, open_graph, read_with

if TYPE_CHECKING:
    from ...engine.graph.graph import Graph
    from ...engine.running.job import ResultStream
    from ...engine.scoring.scoring_work import ScoringWork

JobKind = Literal["pairs", "columns", "recommend"]

_NUMERICAL = ("measure", "damping", "method", "rtol", "atol", "max_iterations", "memory")
_RUNNING = ("out", "overwrite", "workers", "scheduler", "client", "partition_rows", "raw_text")
_COMMON = ("alpha", "query_cols", "query_format", "query_header", *_NUMERICAL, *_RUNNING)
_OWN = {
    "pairs": ("exclude_edge",),
    "columns": ("top_k", "group_by"),
    "recommend": ("top_k", "allow", "deny"),
}
_GRAPH = tuple(GraphFlags.__annotations__)


@dataclass(frozen=True)
class Job:
    """A job whose options are checked and whose graph is read. Nothing is written until it runs."""

    graph: Graph
    request: Request
    work: ScoringWork
    queries: Any
    options: RunOptions
    observer: Observer

    def run(self) -> Summary:
        """Write the result to `out`."""
        from ...engine.running.job import run_job

        return run_job(self.work, self.queries, self.options, self.observer)

    def stream(self) -> ResultStream:
        """The result's tables, in query order."""
        from ...engine.running.job import stream_job

        return stream_job(self.work, self.queries, self.options, self.observer)


def build_job(
    kind: JobKind, graph: Any, queries: Any, observer: Observer = SILENT, **keywords: Any
) -> Job:
    """Check every keyword, then read the graph. A keyword that is None counts as left out.

    For "recommend", `queries` is the --for table, or None for every node.
    """
    given = {name: value for name, value in keywords.items() if value is not None}
    _refuse_strangers(kind, given)
    check_flags(_pick(given, _GRAPH))
    numerical = _pick(given, (*_NUMERICAL, "top_k", "exclude_edge"))
    request = make_request("pairs" if kind == "pairs" else "columns", **numerical)
    alpha = parse_alpha(given.get("alpha"))
    options = _run_options(given, kind)
    if queries is None and kind != "recommend":
        raise InputError(f"{kind} needs queries: a file, or a table of node ids.")
    _check_inputs(graph, queries, given.get("allow"), given.get("deny"))

    opened = open_graph(graph, observer, **_pick(given, _GRAPH))
    request = resolve_request(opened, request, alpha, observer)

    from ...engine.scoring import assembly
    from ...engine.scoring.context import JobContext

    sides = resolve_sides(opened, given.get("sides"))
    context = JobContext(
        opened, request, sides, options.table, "query_header" not in given, observer
    )
    work: ScoringWork
    if kind == "pairs":
        work, table = assembly.pairs_work(context, queries), queries
    elif kind == "columns":
        work, table = assembly.columns_work(context, queries, given.get("group_by"))
    else:
        allow, deny = given.get("allow"), given.get("deny")
        work, table = assembly.recommend_work(context, queries, allow, deny)
    if table is not queries:
        options = replace(options, table=TableOptions())
    return Job(opened, request, work, table, options, observer)


def resolve_request(
    graph: Graph, request: Request, alpha: float | str | None, observer: Observer = SILENT
) -> Request:
    """The request with its α settled against the graph, if a Katz score needs one."""
    if request.damping != DEFAULT_DAMPING and "ppr" not in request.measures:
        observer.notice("--damping is ignored: only ppr uses it.")
    if "katz" not in request.measures:
        if alpha is not None:
            observer.notice("--alpha is ignored: only katz uses it.")
        return request

    from ...engine.solving.facts import resolve_alpha

    return replace(request, alpha=resolve_alpha(graph, parse_alpha(alpha), observer))


def prepare(
    graph: Any,
    out: str | os.PathLike[str],
    *,
    measure: str | Sequence[str] | None = None,
    alpha: float | str | None = None,
    damping: float | None = None,
    memory: int | str | None = None,
    overwrite: bool = False,
    observer: Observer = SILENT,
    **flags: Any,
) -> Graph:
    """Store a graph in the folder `out`, with the set-up of each measure named.

    A folder that already holds the same graph keeps its set-up, and gains the new.
    """
    from ...engine.planning import prepared

    # Each of these parameters belongs to one measure, so giving it asks for that measure.
    implied = [name for name, value in (("katz", alpha), ("ppr", damping)) if value is not None]
    measure = implied if measure is None else measure
    damping = DEFAULT_DAMPING if damping is None else damping
    request = make_request("pairs", measure=measure or "katz", damping=damping, memory=memory)
    alpha = parse_alpha(alpha)
    prepared.check_destination(out)

    opened = open_graph(graph, observer, **flags)
    if not overwrite:
        prepared.adopt_set_up(opened, out)
    if measure:
        from ...engine.planning.publishing import prepare_set_up

        prepare_set_up(opened, resolve_request(opened, request, alpha, observer), observer)
    observer.stage("Writing the prepared graph")
    prepared.save_prepared(opened, out, read_with(opened))
    return opened


def _pick(given: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: given[name] for name in names if name in given}


def _refuse_strangers(kind: JobKind, given: dict[str, Any]) -> None:
    accepted = [*_COMMON, *_OWN[kind], *_GRAPH]
    for name in given:
        if name in accepted:
            continue
        owners = [other for other, own in _OWN.items() if name in own]
        if owners:
            raise InputError(f"{flag_name(name)} belongs to {' and '.join(owners)}, not {kind}.")
        close = difflib.get_close_matches(name, accepted, n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise InputError(f"{kind} has no option named {name}.{hint}")


def _run_options(given: dict[str, Any], kind: JobKind) -> RunOptions:
    if "client" in given and "scheduler" in given:
        raise InputError("Give either a client or a scheduler, not both.")
    out = given.get("out")
    if out is not None and not (isinstance(out, str | os.PathLike) and os.fspath(out)):
        raise InputError(f"-o must be a path or an address, not {out!r}.")
    header = given.get("query_header", given.get("header"))
    return RunOptions(
        out=out,
        overwrite=parse_switch(given.get("overwrite", False), "--overwrite"),
        workers=parse_count(given.get("workers"), "--workers"),
        scheduler=given.get("scheduler"),
        client=given.get("client"),
        partition_rows=parse_count(given.get("partition_rows"), "--partition-rows"),
        raw_text=parse_switch(given.get("raw_text", False), "--raw-text"),
        table=TableOptions(
            format=given.get("query_format"),
            encoding=given.get("encoding"),
            header=None if header is None else parse_switch(header, "--query-header"),
            id_columns=_query_cols(given.get("query_cols"), kind),
        ),
    )


def _query_cols(value: Any, kind: JobKind) -> tuple[str, ...] | None:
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


def _check_inputs(graph: Any, *tables: Any) -> None:
    """A misspelt file name should not have to wait for a large graph to load."""
    from ...engine.storage import places

    paths = [item for item in (graph, *tables) if isinstance(item, str | os.PathLike)]
    if sum(os.fspath(path) == "-" for path in paths) > 1:
        raise InputError("Only one input can be read from standard input (-). Name the others.")
    for path in paths:
        if os.fspath(path) != "-" and path is not graph and places.is_local(path):
            places.expand(path)
