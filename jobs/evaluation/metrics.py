"""Recall, NDCG and reciprocal rank of top-k lists, one value for each source; and coverage."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...solvers.records import Floats


class Ranking(NamedTuple):
    """Lists of any length, one entry for each listed node."""

    row: np.ndarray  # which source, by its place among the sources
    rank: np.ndarray  # from 1
    node: np.ndarray


class Estimate(NamedTuple):
    mean: float
    error: float | None  # the standard error of the mean; one source gives none


def is_stored(matrix: sparse.csr_array, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Which of these positions hold an entry."""
    return matrix[rows, columns] != 0 if len(rows) else np.zeros(0, bool)


def quality(ranking: Ranking, wanted: sparse.csr_array, k: int) -> dict[str, Floats]:
    """Each metric, by source. Row i of `wanted` marks source i's held-out neighbours."""
    relevant = np.diff(wanted.indptr)
    hits = is_stored(wanted, ranking.row, ranking.node)
    row, rank = ranking.row[hits], ranking.rank[hits]
    best = np.cumsum(1 / np.log2(np.arange(min(k, int(relevant.max()))) + 2))
    gain = np.bincount(row, 1 / np.log2(rank + 1.0), len(relevant))
    reciprocal = np.zeros(len(relevant))
    np.maximum.at(reciprocal, row, 1 / rank)
    return {
        "recall": np.bincount(row, minlength=len(relevant)) / relevant,
        "ndcg": gain / best[np.minimum(relevant, len(best)) - 1],
        "mrr": reciprocal,
    }


def coverage(ranking: Ranking, targets: range) -> float:
    """The share of all targets that are in at least one list."""
    return len(np.unique(ranking.node)) / len(targets)


def estimate(values: Floats) -> Estimate:
    error = float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None
    return Estimate(float(values.mean()), error)


def with_error(mean: float, error: float | None) -> str:
    return f"{mean:.3f}" if error is None else f"{mean:.3f} ± {error:.3f}"
