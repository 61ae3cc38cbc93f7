"""Directed graphs beside igraph, SciPy and PyTorch Geometric.

lists  PPR top 10 for 50,000 pages, beside igraph's personalized_pagerank credited with two cores
pairs  A million PPR pairs, and Katz pairs, beside splu with one solve for each distinct source
push   PPR top 32 at --epsilon 1e-5 for every page, beside the loop of get_ppr on every core

walkbound is timed as a whole command, from the graph's file to the result's. A peer is timed on a
sample of the sources, and is not charged for reading or writing, nor splu for its factor. Every
value that a peer finds is checked against walkbound's bounds.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
from scipy import sparse
from scipy.sparse.linalg import splu, svds

from . import common
from .cheap import push
from .cheap.support import pattern, read_ends, read_lists, require, seconds

DAMPING, TOP, SOURCES, PAIRS = 0.85, 10, 50_000, 1_000_000
IGRAPH_SAMPLE, SPLU_SAMPLE, PYG_SAMPLE = 40, 200, 4000
LEAST_FILL = {  # an M-matrix needs no pivoting
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0,
    "options": {"SymmetricMode": True},
}
IGRAPH_CORES = 2
IGRAPH_ERROR = 1e-9  # absolute; its solver stops at 1e-10


class Web(NamedTuple):
    path: Path
    ids: np.ndarray  # by row of the matrix
    adjacency: sparse.csr_array


class Race(NamedTuple):
    job: str
    peer: str
    ours: float
    theirs: float
    target: int


def read_web(path: Path) -> Web:
    ids, numbers = np.unique(read_ends(path), return_inverse=True)
    return Web(path, ids, pattern(numbers.reshape(2, -1), (ids.size, ids.size)))


def lists(web: Web, folder: Path) -> Iterator[Race]:
    import igraph

    sources = np.random.default_rng(0).permutation(web.ids.size)[:SOURCES]
    queries = common.write_columns(folder / "sources.parquet", source=web.ids[sources])
    flags = "--directed", "--measure", "ppr", "--top-k", TOP
    ours = seconds(folder / "out", "columns", web.path, queries, *flags)
    graph = igraph.Graph(web.ids.size, np.transpose(web.adjacency.nonzero()), directed=True)
    sample, spent = sources[:IGRAPH_SAMPLE], 0.0
    found = read_lists(folder / "out", "ppr", web.ids[sample])
    for source in sample.tolist():
        start = time.perf_counter()
        scores = graph.personalized_pagerank(damping=DAMPING, reset_vertices=[source])
        spent += time.perf_counter() - start
        scores, own = np.array(scores), found["source"] == web.ids[source]
        listed = np.searchsorted(web.ids, found["target"][own])
        require_within(found["lower"][own], scores[listed], found["upper"][own], IGRAPH_ERROR)
        bar = scores[listed].min() * (1 + 1e-4) if listed.size == TOP else 0.0
        scores[listed] = scores[source] = 0.0
        require(scores.max() <= bar + IGRAPH_ERROR, "a list misses one of the peer's best nodes")
    theirs = spent / sample.size * sources.size / IGRAPH_CORES
    job = f"PPR top {TOP} for {sources.size:,} pages"
    yield Race(job, f"igraph, from {sample.size} pages", ours, theirs, 100)


def pairs(web: Web, folder: Path) -> Iterator[Race]:
    size, adjacency = web.ids.size, web.adjacency
    sources, targets = common.random_pairs(size, PAIRS)
    ends = {"source": web.ids[sources], "target": web.ids[targets]}
    queries = common.write_columns(folder / "pairs.parquet", **ends)
    distinct = np.random.default_rng(0).permutation(np.unique(sources))
    norm = svds(adjacency, k=1, tol=1e-6, v0=np.ones(size), return_singular_vectors=False)[0]
    alpha = float(f"{0.5 / norm:.4g}")  # the default, which both sides must know
    shares = sparse.diags_array(DAMPING / np.maximum(adjacency.sum(1), 1))
    for name, step, flags in (
        ("PPR", shares @ adjacency, ["--measure", "ppr"]),
        ("Katz", alpha * adjacency, ["--measure", "katz", "--alpha", alpha]),
    ):
        ours = seconds(folder / "out", "pairs", web.path, queries, "--directed", *flags)
        table, sample, spent = pq.read_table(folder / "out"), distinct[:SPLU_SAMPLE], 0.0
        lower, upper = (table[f"{flags[1]}_{end}"].to_numpy() for end in ("lower", "upper"))
        factor = splu((sparse.eye_array(size) - step).T.tocsc(), **LEAST_FILL)
        for source in sample:
            unit = np.zeros(size)
            unit[source] = 1
            start = time.perf_counter()
            scores = factor.solve(unit)
            spent += time.perf_counter() - start
            own = np.flatnonzero(sources == source)
            values = scores[targets[own]] / (scores.sum() if name == "PPR" else 1)
            require_within(lower[own], values, upper[own], 1e-15)
        theirs = spent / sample.size * distinct.size
        yield Race(f"{PAIRS:,} {name} pairs", f"splu, from {sample.size} solves", ours, theirs, 500)


def every_page(web: Web, folder: Path) -> Iterator[Race]:
    ours = seconds(folder / "out", "columns", web.path, "--directed", *push.FLAGS)
    sample = np.random.default_rng(0).permutation(web.ids)[:PYG_SAMPLE]
    by_id = pattern(web.ids[np.array(web.adjacency.nonzero())], (web.ids[-1] + 1,) * 2)
    each, scores = push.run_peer(by_id, sample)
    push.compare(folder / "out", sample, scores, None)
    job = f"PPR top {push.TOP} at ε = {push.EPSILON:g} for {web.ids.size:,} pages"
    yield Race(job, f"PyG, from {sample.size:,} pages", ours, each * web.ids.size, 10)


def require_within(lower: np.ndarray, values: np.ndarray, upper: np.ndarray, error: float) -> None:
    inside = (lower - error <= values) & (values <= upper + error)
    require(inside.all(), "a value of the peer's is outside its bounds")


PARTS = {"lists": lists, "pairs": pairs, "push": every_page}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument(
        "graph",
        nargs="?",
        default="web-NotreDame",
        help="a file of arcs between integers, or the name of one in the folder of graphs",
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    path = Path(options.graph)
    web = read_web(path if path.is_file() else common.find_graph(options.data, options.graph))
    print(common.hardware(), end="\n\n")
    print(f"{web.path.name}: {web.ids.size:,} pages, {web.adjacency.nnz:,} arcs", end="\n\n")
    rows = []
    for part in options.parts:
        with tempfile.TemporaryDirectory(dir=common.scratch()) as folder:
            for job, peer, ours, theirs, target in PARTS[part](web, Path(folder)):
                times = common.duration(ours), peer, common.duration(theirs)
                rows.append([job, *times, theirs / ours, target])
    common.print_table(["Job", "walkbound", "Peer", "Its time", "Ratio", "Target"], rows)


if __name__ == "__main__":
    main()
