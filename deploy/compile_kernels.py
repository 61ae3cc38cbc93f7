"""Fill the kernel cache by taking every route once, so that no worker compiles at its start."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from walkbound.jobs import (
    AssumptionWarning,
    Graph,
    load_graph,
    recommend,
    score_columns,
    score_pairs,
)

WALKS = ["katz", "ppr"]
DISTANCES = ["resistance", "commute", "hitting"]
NODES, SIDE = 300, 150


def random_edges() -> np.ndarray:
    return np.random.default_rng(0).integers(NODES, size=(4 * NODES, 2))


def mesh_edges() -> np.ndarray:
    """Wide enough that the planner factors it in fronts."""
    cells = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    ends = [(cells[:-1], cells[1:]), (cells[:, :-1], cells[:, 1:])]
    return np.vstack([np.column_stack([first.ravel(), second.ravel()]) for first, second in ends])


def read_each_kind_of_id() -> None:
    """Close ids, scattered ids, names and weights each have kernels of their own."""
    for prefix, weight in (("", ""), ("9" * 9, ""), ("n", " 2.5")):
        lines = [f"{prefix}{first} {prefix}{second}{weight}\n" for first, second in random_edges()]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "edges.txt")
            path.write_text(f"source target{' weight' * bool(weight)}\n{''.join(lines)}")
            for directed in (False, True):
                recommend(load_graph(path, directed=directed), max_length=2)


def score(graph: Graph, edges: np.ndarray, measures: list[str], **options: object) -> None:
    """One query and many may take different kernels, and so may edges and distant pairs."""
    pairs = np.vstack([edges[:100], np.column_stack([edges[:100, 0], edges[-100:, 1]])])
    for queries in (pairs[-1:], pairs):
        if options.get("method") not in ("push", "cg", "lanczos", "degree"):
            score_pairs(graph, queries, measure=measures, **options)
        if options.get("method") != "mmq" and "exclude_edge" not in options:
            for measure in measures:
                score_columns(graph, queries[-20:, 0], measure=measure, **options)


def main() -> None:
    read_each_kind_of_id()
    edges = random_edges()
    for directed in (False, True):
        graph = load_graph(edges, directed=directed)
        for method in ("auto", "push", "cg", "index"):
            score(graph, edges, WALKS, method=method)
        for method in ("auto", "index"):
            score(graph, edges, ["katz"], method=method, exclude_edge=True)
        score(graph, edges, ["ppr"], epsilon=1e-3)
        score_columns(graph, edges[:20, 0], max_length=3, allow=edges[:5, 1])
        score_columns(graph, edges[:20, 0], max_length=5, top_k="all")
        for length in (2, 5, 100):
            score(graph, edges, WALKS, max_length=length)
            score(graph, edges, WALKS, max_length=length, exclude_edge=True)
    graph = load_graph(edges)
    score(graph, edges, DISTANCES, method="cg")
    for method in ("mmq", "index"):
        score(graph, edges, WALKS + DISTANCES, method=method)
        score(graph, edges, ["resistance"], method=method, exclude_edge=True)
    for method in ("lanczos", "degree"):
        score(graph, edges, ["commute"], method=method)
    recommend(graph, tune=True)
    mesh = mesh_edges()
    score(load_graph(mesh), mesh, ["katz", *DISTANCES], method="index")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore", category=AssumptionWarning):
        main()
