"""The four public functions. Their keywords are named like the command line's flags."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack

from ...engine.errors import InputError
from ...engine.request import Request
from ..building.graphs import open_graph
from .calls import call, watching
from .keywords import DefaultName, DefaultNumber, GraphFlags, given

if TYPE_CHECKING:
    from distributed import Client

    from ...engine.graph.graph import Graph

Location = str | os.PathLike[str]

_MEASURE, _DAMPING = DefaultName(Request.measures[0]), DefaultNumber(Request.damping)


def load_graph(
    source: Any,
    *,
    format: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    source_col: str | int | None = None,
    target_col: str | int | None = None,
    weight_col: str | int | None = None,
    unweighted: bool = False,
    weights_are: str | None = None,
    duplicates: str | None = None,
    largest_component: bool = False,
    bipartite: bool = False,
    directed: bool = False,
    keep_loops: bool = False,
    sides: str | None = None,
    quiet: bool = True,
) -> Graph:
    """Read a graph. It keeps the set-up of each job that is run on it.

    Args:
        source: A file, folder, glob or s3:// address; a prepared folder; a SciPy sparse array; a
            NetworkX graph; a NumPy edge array; a list of tuples; or any Arrow-compatible table.
        format: The file's format, where its name and content do not tell.
        encoding: The encoding of a text file that is not UTF-8, UTF-16 or Windows-1252.
        header: Whether a text file's first row holds names, where that cannot be told.
        source_col: The column of one endpoint, by name or by position from 1.
        target_col: The column of the other.
        weight_col: The column of weights, if it is not named "weight".
        unweighted: Ignore any weights.
        weights_are: "conductance" (strengths) or "resistance" (lengths, which are inverted).
        duplicates: How to merge a repeated edge: "sum", "max", "min", "mean", "first" or
            "parallel".
        largest_component: Keep only the largest connected component.
        bipartite: The two columns are separate id spaces, such as users and items.
        directed: Each row is an arc from source to target, and self-loops are kept.
        keep_loops: Keep the self-loops of an undirected graph.
        sides: Where sources and targets come from unless a job says otherwise, as "left:right".
        quiet: False shows progress and notices on standard error.

    Returns:
        The graph, to give to the other functions.

    Raises:
        InputError: The source cannot be read as a graph. The message says where and why.

    Warns:
        AssumptionWarning: The source could be read in more than one way.

    Examples:
        >>> load_graph([("a", "b"), ("b", "c")]).edge_count
        2
    """
    flags = given(locals(), "source", "quiet")
    with watching(quiet) as observer:
        return open_graph(source, observer, **flags)


def score_pairs(
    graph: Any,
    pairs: Any,
    *,
    measure: str | Sequence[str] = "katz",
    alpha: float | str | None = None,
    damping: float = 0.85,
    max_length: int | None = None,
    discount: float | None = None,
    method: str = "auto",
    exclude_edge: bool = False,
    rtol: float = 1e-4,
    atol: float | None = None,
    epsilon: float | None = None,
    max_iterations: int | None = None,
    memory: int | str | None = None,
    query_cols: str | Sequence[str | int] | None = None,
    query_format: str | None = None,
    query_header: bool | None = None,
    out: Location | None = None,
    overwrite: bool = False,
    raw_text: bool = False,
    workers: int | None = None,
    scheduler: Location | None = None,
    client: Client | None = None,
    partition_rows: int | None = None,
    strict: bool = False,
    dry_run: bool = False,
    quiet: bool = True,
    **graph_flags: Unpack[GraphFlags],
) -> Any:
    """Score each (source, target) row, with a lower and an upper bound that hold.

    Args:
        graph: A Graph, or anything that `load_graph` reads.
        pairs: A file, folder, glob or address; a list of tuples; a NumPy array; any
            Arrow-compatible table; or a Dask DataFrame.
        measure: One or several of "katz", "resistance", "commute", "hitting" and "ppr".
        alpha: Katz's α: a number below 1/ρ, or "hard" for 1/(ρ + 1). The default is 0.5/ρ.
        damping: The chance that a PPR walk goes on at each step.
        max_length: Count only walks of at most so many steps (katz, ppr). Any α is then allowed.
        discount: Divide each score by its target's degree to this power, from 0 to 1 (katz, ppr).
        method: "auto", "mmq" or "index".
        exclude_edge: Score each pair as if its own edge were absent: for katz, resistance and
            commute, and with `max_length` for ppr.
        rtol: A score is "ok" when upper − lower ≤ max(atol, rtol × lower).
        atol: By default 1e-12 for katz and ppr, and 0 for the rest.
        epsilon: For ppr, a score is also "ok" within epsilon × its target's degree.
        max_iterations: Where an iteration gives up, and leaves a row "unconverged".
        memory: The most that set-up may use, in bytes or as text such as "4GB".
        query_cols: The source and target columns, if their names or places do not tell.
        query_format: Like `format`, for the queries.
        query_header: Like `header`, for the queries. By default it follows `header`.
        out: A folder, or a .parquet or .csv file, for the result. The same call again resumes.
        overwrite: Replace another job's result at `out`.
        raw_text: In CSV, write text that looks like a formula as it is.
        workers: Solver threads on this machine. The default is all cores.
        scheduler: A Dask scheduler's address, or its scheduler file.
        client: Your own Dask client, which is left as it was found.
        partition_rows: Queries to a task. The default follows the plan.
        strict: Raise JobError, once all is done, if a row is "unconverged" or "unknown_node".
        dry_run: Plan the job and return a Forecast. Nothing is solved or written.
        quiet: False shows progress and notices on standard error.
        **graph_flags: The keywords of `load_graph`.

    Returns:
        The query columns, in their row order, and for each measure m the columns m, m_lower,
        m_upper and m_status. That is a pyarrow.Table, or a lazy Dask DataFrame if `pairs` is one.
        With `out`, a Summary of what was written.

    Raises:
        InputError: Bad input. Nothing was changed.
        JobError: The job failed while running, or `strict` was not met.

    Examples:
        >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
        >>> row = score_pairs(path, [("a", "d")], measure="commute").to_pylist()[0]
        >>> row["commute_lower"] <= 18 <= row["commute_upper"], row["commute_status"]
        (True, 'ok')
    """
    return call("pairs", graph, pairs, **given(locals(), "graph", "pairs"))


def score_columns(
    graph: Any,
    sources: Any = None,
    *,
    allow: Any = None,
    deny: Any = None,
    measure: str = "katz",
    top_k: int | str = 10,
    min_score: float = 0.0,
    include_source: bool = False,
    group_by: str | int | None = None,
    alpha: float | str | None = None,
    damping: float = 0.85,
    max_length: int | None = None,
    discount: float | None = None,
    method: str = "auto",
    rtol: float = 1e-4,
    atol: float | None = None,
    epsilon: float | None = None,
    max_iterations: int | None = None,
    memory: int | str | None = None,
    query_cols: str | int | Sequence[str | int] | None = None,
    query_format: str | None = None,
    query_header: bool | None = None,
    out: Location | None = None,
    overwrite: bool = False,
    raw_text: bool = False,
    workers: int | None = None,
    scheduler: Location | None = None,
    client: Client | None = None,
    partition_rows: int | None = None,
    strict: bool = False,
    dry_run: bool = False,
    quiet: bool = True,
    **graph_flags: Unpack[GraphFlags],
) -> Any:
    """List the nodes closest to each source, with bounds that prove the list.

    Keywords that are not described here are those of `score_pairs`.

    Args:
        graph: A Graph, or anything that `load_graph` reads.
        sources: A list or array of node ids, or a file or table with a column of them. The
            default is every node, or every node on the sources' side of a bipartite graph.
        allow: The only nodes that may be listed: a list, a table or a file.
        deny: Nodes that are never listed, or (source, target) pairs that are not.
        measure: The one measure that ranks the lists.
        top_k: The length of a list, or "all".
        min_score: Leave out nodes that score less (katz, ppr).
        include_source: The source, or each seed, may be listed too.
        group_by: A column whose equal values join rows into one query, a seed set. A node scores
            the sum over the seeds, each times its value in the column "weight" if there is one.
        method: "auto", "cg" or "index"; "push" for katz and ppr; or, for commute and resistance,
            "lanczos" or "degree", which estimate and give no bounds.

    Returns:
        The columns source, rank, target, m, m_lower, m_upper, m_status and certain, in query
        order, as a pyarrow.Table. With `out`, a Summary of what was written.

    Examples:
        >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
        >>> score_columns(path, ["a"], measure="ppr", top_k=2)["target"].to_pylist()
        ['b', 'c']
    """
    return call("columns", graph, sources, **given(locals(), "graph", "sources"))


def recommend(
    graph: Any,
    sources: Any = None,
    *,
    for_: Any = None,
    allow: Any = None,
    deny: Any = None,
    tune: bool = False,
    time_col: str | int | None = None,
    measure: str = _MEASURE,
    top_k: int | str = 10,
    min_score: float = 0.0,
    include_source: bool = False,
    alpha: float | str | None = None,
    damping: float = _DAMPING,
    max_length: int | None = None,
    discount: float | None = None,
    hub_weight: float | None = None,
    method: str = "auto",
    rtol: float = 1e-4,
    atol: float | None = None,
    epsilon: float | None = None,
    max_iterations: int | None = None,
    memory: int | str | None = None,
    query_cols: str | int | Sequence[str | int] | None = None,
    query_format: str | None = None,
    query_header: bool | None = None,
    out: Location | None = None,
    overwrite: bool = False,
    raw_text: bool = False,
    workers: int | None = None,
    scheduler: Location | None = None,
    client: Client | None = None,
    partition_rows: int | None = None,
    strict: bool = False,
    dry_run: bool = False,
    quiet: bool = True,
    **graph_flags: Unpack[GraphFlags],
) -> Any:
    """List, for each node, the closest nodes that are not yet its neighbours.

    Filters apply inside the solver, so lists stay full and proved. The result, and the keywords
    that are not described here, are those of `score_columns`.

    Args:
        graph: A Graph, or anything that `load_graph` reads.
        sources: The nodes to recommend for. The default is every node, or every node on the
            sources' side of a bipartite graph.
        for_: Another name for `sources`, after the flag --for.
        tune: Hide some edges, find the settings that recover them best, and use those. Any
            that are given stay as they are. A Summary has the choice in `tuned`.
        time_col: With `tune`, hide the latest edges by this column of the graph's table.
        hub_weight: Weigh each of a source's neighbours by its degree to this power, from 0 to 1.

    Examples:
        >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
        >>> recommend(path, ["a"], measure="ppr", max_length=2)["target"].to_pylist()
        ['c']
    """
    keywords = given(locals(), "graph", "sources", "for_")
    if sources is not None and for_ is not None:
        raise InputError("`sources` and `for_` are the same option. Give only one.")
    return call("recommend", graph, for_ if sources is None else sources, **keywords)
