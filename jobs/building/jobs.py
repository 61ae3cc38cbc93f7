"""From keywords to a job that is ready to run. The API and the commands both come this way."""

from __future__ import annotations

import difflib
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ...engine.errors import InputError
from ...engine.graph.sides import resolve_sides
from ...engine.measures import MATRIX_KINDS, measures_with
from ...engine.observer import SILENT, Observer
from ...engine.options import JobKind, checked, flag_name, in_use, options_of
from ...engine.reading.inputs.options import TableOptions
from ...engine.request import Request, make_request, require_support
from ...engine.wording import listed
from ...engine.work import RunOptions
from .graphs import GRAPH_RECORDS, check_flags, open_graph
from .inputs import InputOptions, check_files

if TYPE_CHECKING:
    from ...engine.graph.graph import Graph
    from ...engine.scoring.scoring_work import ScoringWork

JOB_RECORDS = (Request, RunOptions, InputOptions, *GRAPH_RECORDS)
"""Their fields are all the options of pairs, columns and recommend."""


class Job(NamedTuple):
    """The arguments of `run_job` and of `ResultStream`. Nothing is written until it runs."""

    work: ScoringWork
    queries: Any
    options: RunOptions
    observer: Observer


class JobOptions(NamedTuple):
    request: Request
    running: RunOptions
    inputs: InputOptions
    graph: dict[str, Any]  # the keywords of `open_graph`


def check_job(kind: JobKind, graph: Any, queries: Any, **keywords: Any) -> JobOptions:
    """Refuse all that is wrong whatever the files hold. A keyword that is None is left out."""
    given = {name: value for name, value in keywords.items() if value is not None}
    _refuse_strangers(kind, given)
    flags = {name: given[name] for name in options_of(*GRAPH_RECORDS) if name in given}
    reading, inputs = check_flags(flags), checked(InputOptions, given)
    request = make_request("pairs" if kind == "pairs" else "columns", **given)
    if reading.directed:
        check_direction(request)
    table = inputs.table(kind, reading.encoding, reading.header)
    running = checked(RunOptions, given, table=table)
    if queries is None and (kind == "pairs" or inputs.group_by is not None):
        asker = kind if kind == "pairs" else "--group-by"
        raise InputError(f"{asker} needs queries: a file, or a table of node ids.")
    if inputs.time_col is not None and not inputs.tune:
        raise InputError("--time-col says which edges --tune hides. Add --tune, or leave it out.")
    check_files(graph, queries, inputs.allow, inputs.deny)
    return JobOptions(request, running, inputs, flags)


def build_job(
    kind: JobKind, graph: Any, queries: Any, observer: Observer = SILENT, **keywords: Any
) -> Job:
    """Check every keyword, then read the graph. For lists, `queries` may be None: every node."""
    request, running, inputs, flags = check_job(kind, graph, queries, **keywords)
    opened = open_graph(graph, observer, **flags)
    request = resolve_request(opened, request, observer)

    from ...engine.reading.formats.delta import pin
    from ...engine.scoring.assembly import ListInputs, list_work
    from ...engine.scoring.context import JobContext
    from ...engine.scoring.pairs import PairsWork

    queries = pin(queries)
    sides = resolve_sides(opened, flags.get("sides"))
    borrowed = inputs.query_header is None
    context = JobContext(opened, request, sides, running.table, borrowed, observer)
    if kind == "pairs":
        return Job(PairsWork(context, kind, queries), queries, running, observer)
    given = ListInputs(queries, pin(inputs.allow), pin(inputs.deny), inputs.group_by)
    work, table = list_work(context, kind, given)
    if table is not queries:
        running = replace(running, table=TableOptions())
    return Job(work, table, running, observer)


def resolve_request(graph: Graph, request: Request, observer: Observer = SILENT) -> Request:
    """The request as it applies to this graph, with its α settled if a score needs one."""
    if graph.directed:
        check_direction(request)
    for parameter in (kind.parameter for kind in MATRIX_KINDS.values()):
        if parameter and parameter in in_use(request) and not request.uses(parameter):
            users = listed(measures_with(parameter), "and")
            observer.notice(f"{flag_name(parameter)} is ignored: only {users} uses it.")
    if not request.uses("alpha"):
        return replace(request, alpha=None)

    from ...engine.solving.facts import resolve_alpha

    alpha = resolve_alpha(graph, request.alpha, observer, is_finite=bool(request.max_length))
    return replace(request, alpha=alpha)


def check_direction(request: Request) -> None:
    require_support(request, "directed")
    if request.method == "mmq":
        raise InputError(
            "--method mmq needs a symmetric matrix, so it does not work with --directed. "
            "Use auto or index."
        )


def _refuse_strangers(kind: JobKind, given: dict[str, Any]) -> None:
    accepted, known = options_of(*JOB_RECORDS, job=kind), options_of(*JOB_RECORDS)
    for name in given:
        if name in known and name not in accepted:
            owners = listed(known[name].jobs, "and")
            raise InputError(f"{flag_name(name)} belongs to {owners}, not {kind}.")
        if name not in known:
            close = difflib.get_close_matches(name, accepted, n=1)
            hint = f" Did you mean {close[0]}?" if close else ""
            raise InputError(f"{kind} has no option named {name}.{hint}")
