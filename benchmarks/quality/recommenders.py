"""Each recommender, from a matrix of known edges to lists that hold none of them."""

import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
from scipy import sparse

from .. import common
from .scoring import top_lists


class Picks(NamedTuple):
    lists: np.ndarray
    flags: str  # that --tune printed
    seconds: float  # for the whole command


def walkbound(known: sparse.csr_array, k: int, sources: np.ndarray, *flags: str) -> Picks:
    """`walkbound recommend`, on a file that holds the known edges and nothing else."""
    edges = known.tocoo() if "--bipartite" in flags else sparse.triu(known, format="coo")
    with tempfile.TemporaryDirectory(dir=common.scratch()) as name:
        folder = Path(name)
        graph = common.write_columns(folder / "known.parquet", source=edges.row, target=edges.col)
        wanted = common.write_columns(folder / "sources.parquet", source=sources)
        job = ["--top-k", k, "--for", wanted, "--strict", "-o", folder / "out"]
        run = common.run_walkbound("recommend", graph, *flags, *job)
        rows = pq.read_table(folder / "out", columns=["source", "rank", "target"]).drop_null()
    source, rank, target = (column.to_numpy() for column in rows.columns)
    lists = np.full((known.shape[0], k), -1)
    lists[source, rank - 1] = target
    chosen = re.search(r"Tuned: (.*)", run.stderr)
    return Picks(lists, chosen[1] if chosen else "", run.seconds)


def rp3beta(known: sparse.csr_array, k: int, alpha: float, beta: float, kept: int) -> np.ndarray:
    """similaripy's: the `kept` most similar items to each item, summed over a user's items."""
    import similaripy

    similar = similaripy.rp3beta(known.T, alpha=alpha, beta=beta, k=kept, verbose=False)
    return top_lists(
        similaripy.dot_product(known, similar, k=k, filter_cols=known, verbose=False), k
    )


def als(known: sparse.csr_array, k: int, factors: int, alpha: float, penalty: float) -> np.ndarray:
    """implicit's alternating least squares, with BLAS on one thread as its manual asks."""
    from implicit.cpu.als import AlternatingLeastSquares
    from threadpoolctl import threadpool_limits

    matrix = sparse.csr_matrix(known, dtype=np.float32)
    with threadpool_limits(1, "blas"):
        model = AlternatingLeastSquares(factors, penalty, alpha, random_state=0)
        model.fit(matrix, show_progress=False)
    lists: np.ndarray = model.recommend(np.arange(known.shape[0]), matrix, N=k)[0]
    return lists


def adamic_adar(known: sparse.csr_array, k: int, sources: np.ndarray) -> np.ndarray:
    worth = sparse.diags_array(1 / np.log(np.maximum(known.sum(1), 2)))
    listed_never = (known + sparse.eye_array(known.shape[0])).tocsr()
    lists = np.full((known.shape[0], k), -1)
    for batch in np.array_split(sources, len(sources) // 1000 + 1):
        scores = known[batch] @ worth @ known
        lists[batch] = top_lists(scores - scores * listed_never[batch], k)
    return lists
