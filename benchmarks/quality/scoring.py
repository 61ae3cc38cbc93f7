"""Recall and NDCG, as the LightGCN paper defines them. None of this uses walkbound.

Lists are arrays of (sources, k) column numbers, in rank order, with -1 where a list has ended.
"""

import numpy as np
from scipy import sparse


def recall_and_ndcg(lists: np.ndarray, hidden: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """One of each for every row of `hidden` that has an entry."""
    tested = np.flatnonzero(np.diff(hidden.indptr))
    lists, wanted, k = lists[tested], np.diff(hidden.indptr)[tested], lists.shape[1]
    found = hidden[np.repeat(tested, k), np.maximum(lists.ravel(), 0)].reshape(lists.shape)
    hits = (found != 0) & (lists >= 0)
    worth = 1 / np.log2(np.arange(k) + 2)
    return hits.sum(1) / wanted, hits @ worth / np.cumsum(worth)[np.minimum(wanted, k) - 1]


def top_lists(scores: sparse.sparray, k: int) -> np.ndarray:
    """The columns of each row's largest positive scores. Equal scores go by column."""
    entries = sparse.coo_array(scores)
    positive = entries.data > 0
    rows, columns = entries.row[positive], entries.col[positive]
    order = np.lexsort((columns, -entries.data[positive], rows))
    rows, columns = rows[order], columns[order]
    rank = np.arange(len(rows)) - np.searchsorted(rows, rows)
    lists = np.full((scores.shape[0], k), -1)
    lists[rows[rank < k], rank[rank < k]] = columns[rank < k]
    return lists


def mean_and_error(values: np.ndarray) -> str:
    return f"{values.mean():.4f} ± {values.std(ddof=1) / np.sqrt(len(values)):.4f}"
