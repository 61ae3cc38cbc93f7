"""The diagonal of a Laplacian's grounded inverse G, and h = G d, each entry found once.

With π = d / vol and m = πᵀh, any vector φ gives

    G[t,t] = (e_t − π)ᵀ G (e_t − π) + (2 h[t] − m) / vol
           ≥ (φ[t] − πᵀφ)² / φᵀZφ + (2 h[t] − m) / vol.

Take φ as 1 at t, and w/d[v] at each neighbour v that has the weight w to t. Then πᵀφ ≤ 2 d[t]/vol
and φᵀZφ ≤ d[t] − Σ w²/d[v], so one solve and one pass bound the whole diagonal from below.
"""

import threading
from functools import cached_property

import numpy as np

from ..intervals import around, minus, not_negative, over, plus, take, times, widened
from ..records import UNIT, Adjacency, Bounds, Floats, Nodes, Tolerance
from ..spectrum import neighbour_sums
from .distance_pairs import resistance_bounds
from .entries import times_to_hub
from .operator import Operator, Tally


class Diagonals:
    """Safe to share. A value depends on its key alone, never on who asked first."""

    def __init__(self, operator: Operator, max_iterations: int, tally: Tally) -> None:
        self.operator, self.limit, self.tally = operator, max_iterations, tally
        self._known: dict[Tolerance, Bounds] = {}
        self._lock = threading.Lock()

    def at(self, rows: Nodes, effort: Tolerance) -> Bounds:
        """G[t,t] by MMQ."""
        operator = self.operator
        with self._lock:
            if effort not in self._known:
                self._known[effort] = Bounds(*np.full((2, operator.diagonal.size), np.nan))
                self._known[effort].lower[operator.ground] = 0.0
                self._known[effort].upper[operator.ground] = 0.0
            known = self._known[effort]
            missing = np.unique(rows[np.isnan(known.upper[rows])])
        if missing.size:
            hubs = operator.ground[operator.component[missing]]
            found = resistance_bounds(operator, missing, hubs, effort, self.tally)
            with self._lock:
                known.lower[missing], known.upper[missing] = found
        return take(known, rows)

    @cached_property
    def to_hub(self) -> Bounds:
        """By row: h."""
        return times_to_hub(self.operator, self.limit, self.tally)

    @cached_property
    def least(self) -> Floats:
        """By row: a lower bound on G[t,t]."""
        operator, part, time = self.operator, self.operator.component, self.to_hub
        degree, volume = around(operator.degree, 3), around(operator.volume[part], 6)
        squares = Adjacency(operator.indptr, operator.indices, np.square(operator.weights))
        returning = neighbour_sums(squares, operator.inverse)
        with np.errstate(all="ignore"):
            energy = around(operator.diagonal * (1 + operator.product_error) - returning, 2)
            height = minus(around(1.0), over(plus(degree, degree), volume))
            sums = (np.bincount(part, side).astype(float)[part] for side in times(degree, time))
            terms = operator.size[part].astype(np.float64)
            mean = over(widened(Bounds(*sums), terms * (1.01 * UNIT)), volume)
            gain = plus(over(times(height, height), energy), over(plus(time, time), volume))
            return not_negative(minus(gain, over(mean, volume))).lower
