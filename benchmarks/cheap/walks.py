"""--max-length 3 beside similaripy and SciPy.

walkbound is timed as a whole command. The peers start with their matrix in memory, and write
nothing.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from scipy import sparse

from .. import common, graphs
from .support import pattern, read_ends, read_lists, require, seconds

DAMPING, TOP, NEIGHBOURS = 0.85, 20, 500
ALPHA, PAIRS, SAMPLE, BLOCK = 0.001, 1_000_000, 10_000, 250


def rp3beta(rated: sparse.csr_array) -> sparse.csr_array:
    """Fit and top 20, on every core. With β = 0 it is three steps of a walk, pruned."""
    import similaripy

    alike = similaripy.rp3beta(rated.T, alpha=1, beta=0, k=NEIGHBOURS, verbose=False)
    return similaripy.dot_product(
        rated, alike, k=TOP, filter_cols=rated, verbose=False, format_output="csr"
    )


def ratings(options: argparse.Namespace, folder: Path) -> None:
    path = common.find_graph(options.data, options.ratings)
    ends = read_ends(path)
    rated = pattern(ends, tuple(ends.max(axis=1) + 1))
    flags = ["--bipartite", "--measure", "ppr", "--max-length", 3, "--top-k", TOP]
    ours = seconds(folder / "out", "recommend", path, *flags, repeats=3)
    picks, single = [], rated.astype(np.float32)
    theirs = common.best_time(lambda: picks.append(rp3beta(single)))

    users = np.unique(ends[0])[::100]
    lists = read_lists(folder / "out", "ppr", users)
    onward, back = (side / np.maximum(side.sum(1), 1)[:, None] for side in (rated, rated.T.tocsr()))
    walks = (onward.tocsr()[users] @ back @ onward).toarray()
    truth = (
        (1 - DAMPING) * DAMPING**3 * walks[np.searchsorted(users, lists["source"]), lists["target"]]
    )
    require(np.allclose(truth, lists["lower"], rtol=1e-9, atol=0), "SciPy's products differ")
    shared = np.mean(picks[0][lists["source"], lists["target"]] > 0)
    require(shared > 0.7, f"only {shared:.0%} of the picks are similaripy's too")
    print(f"Top {TOP} for all {rated.shape[0]:,} users by three steps of PPR\n")
    row = [common.duration(ours), common.duration(theirs), theirs / ours, f"{shared:.0%}"]
    header = ["Graph", "walkbound", f"similaripy, k = {NEIGHBOURS}", "Ratio", "Shared picks"]
    common.print_table(header, [[options.ratings, *row]])


def row_products(matrix: sparse.csr_array, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    first, last = matrix[sources], matrix[targets]
    two, three = first.multiply(last).sum(1), (first @ matrix).multiply(last).sum(1)
    return ALPHA * matrix[sources, targets] + ALPHA**2 * two + ALPHA**3 * three


def pairs(_: argparse.Namespace, folder: Path) -> None:
    path = graphs.power_law()
    ends = read_ends(path)
    adjacency, nodes = common.adjacency_of(*ends, int(ends.max()) + 1), np.unique(ends)
    sources, targets = (nodes[side] for side in common.random_pairs(nodes.size, PAIRS))
    queries = common.write_columns(folder / "pairs.parquet", source=sources, target=targets)
    ours = seconds(folder / "out", "pairs", path, queries, "--alpha", ALPHA, "--max-length", 3)
    start = time.perf_counter()
    blocks = (slice(at, at + BLOCK) for at in range(0, SAMPLE, BLOCK))
    scores = np.concatenate([row_products(adjacency, sources[at], targets[at]) for at in blocks])
    theirs = (time.perf_counter() - start) * PAIRS / SAMPLE
    found = pq.read_table(folder / "out", columns=["katz"])["katz"].to_numpy()[:SAMPLE]
    require(scores.any() and np.allclose(found, scores, rtol=1e-9, atol=0), "the scores differ")
    print(f"{PAIRS:,} Katz pairs by three steps\n")
    row = [common.duration(ours), common.duration(theirs), theirs / ours]
    header = ["Graph", "walkbound", f"SciPy, from {SAMPLE:,} pairs", "Ratio"]
    common.print_table(header, [["power law, a million nodes", *row]])
