"""--epsilon beside the numba loop of PyTorch Geometric's get_ppr, both on every core.

The peer is timed on a sample of sources, and only in its loop: it is not charged for sorting the
edges, for making tensors, or for choosing the best 32. Both sides stop at an error of ε × degree.
"""

import argparse
import ast
import functools
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numba
import numpy as np
from scipy import sparse

from .. import common, graphs
from .support import each_further_source, read_ends, read_lists, require

DAMPING, EPSILON, TOP = 0.85, 1e-5, 32
FLAGS = ["--measure", "ppr", "--epsilon", EPSILON, "--top-k", TOP, "--include-source"]
SAMPLE, SOURCES = 1000, 21_000


@functools.cache
def peer_loop() -> Callable:
    """The installed package's own function, compiled as it does, without importing PyTorch."""
    package = find_spec("torch_geometric")
    if package is None:
        raise SystemExit("This needs PyTorch Geometric: pip install --no-deps torch-geometric")
    path = Path(package.origin).parent / "utils" / "ppr.py"
    tree = ast.parse(path.read_text(encoding="utf-8"))
    (function,) = (node for node in tree.body if getattr(node, "name", "") == "_get_ppr")
    names = {"numba": numba, "np": np}
    exec(f"from __future__ import annotations\n{ast.unparse(function)}", names)
    return numba.jit(nopython=True, parallel=True)(names["_get_ppr"])


def run_peer(adjacency: sparse.csr_array, sources: np.ndarray) -> tuple[float, sparse.csr_array]:
    """Seconds for each source, and a row of scores for each."""
    graph = adjacency.indptr.astype(np.int64), adjacency.indices.astype(np.int64)
    peer_loop()(*graph, 1 - DAMPING, EPSILON, sources[:2])
    start = time.perf_counter()
    nodes, scores = peer_loop()(*graph, 1 - DAMPING, EPSILON, sources)
    each = (time.perf_counter() - start) / sources.size
    rows = np.concatenate(scores), np.concatenate(nodes), np.cumsum([0, *map(len, nodes)])
    return each, sparse.csr_array(rows, shape=(sources.size, adjacency.shape[0]))


def compare(out: Path, sources: np.ndarray, theirs: sparse.csr_array, degree: np.ndarray | None):
    """The peer's scores are lower bounds. Without direction they are within ε × degree."""
    ours, order = read_lists(out, "ppr", sources), np.argsort(sources)
    rows = order[np.searchsorted(sources, ours["source"], sorter=order)]
    found = theirs[rows, ours["target"]]
    require((found <= ours["upper"] * (1 + 1e-9)).all(), "a score is above its upper bound")
    if degree is not None:
        most = found + EPSILON * degree[ours["target"]]
        require((ours["lower"] <= most * (1 + 1e-9)).all(), "a score is below its lower bound")
    best = sum(np.sort(row)[-TOP:].sum() for row in np.split(theirs.data, theirs.indptr[1:-1]))
    require(found.sum() >= 0.98 * best, "the lists miss the peer's best nodes")


def further_sources(options: argparse.Namespace, folder: Path) -> None:
    rows = []
    paths = {options.web: common.find_graph(options.data, options.web)}
    for name, path in (paths | {"power law, a million nodes": graphs.power_law()}).items():
        ends = read_ends(path)
        adjacency = common.adjacency_of(*ends.astype(np.int32), int(ends.max()) + 1)
        degree = np.diff(adjacency.indptr)
        sources = np.random.default_rng(0).permutation(np.flatnonzero(degree))[:SOURCES]
        ours = each_further_source(folder, path, sources, SAMPLE, *FLAGS)
        theirs, scores = run_peer(adjacency, sources[:SAMPLE])
        compare(folder / "few", sources[:SAMPLE], scores, degree)
        rows.append([name, common.duration(ours), common.duration(theirs), theirs / ours])
    rows.append(["geometric mean", None, None, common.geometric_mean(row[3] for row in rows)])
    print(f"PPR top {TOP} at ε = {EPSILON:g}, each further source\n")
    common.print_table(["Graph", "walkbound", "PyG", "Ratio"], rows)
