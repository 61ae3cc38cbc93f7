"""Ranked lists from the bounds of given pairs."""

import numpy as np

from .compiled import kernel
from .ranking import rank
from .records import Floats, Lists, Nodes, Offsets, Tolerance


@kernel
def rank_pairs(
    indptr: Offsets,
    nodes: Nodes,
    low: Floats,
    high: Floats,
    sign: float,
    tolerance: Tolerance,
    lists: Lists,
) -> None:
    """Rank each query's candidates, given in CSR form with bounds on their merit."""
    for query in range(indptr.size - 1):
        own = slice(indptr[query], indptr[query + 1])
        rank(nodes[own], low[own], high[own], -np.inf, sign, tolerance, lists, query)
