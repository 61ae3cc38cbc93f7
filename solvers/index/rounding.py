"""The index's rounding allowance. docs/index.md derives every count and formula here.

The computed factor is the exact factor of a matrix M near Z. One allowance covers the way from Z
to M, and another the way from M's factor to a computed entry of its inverse.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import names
from ..compiled import inline, kernel
from ..records import TINY, UNIT, System
from .core import LEAF
from .forest import Forest

KATZ, PPR, RESISTANCE, COMMUTE, HITTING = range(5)
MEASURES = {
    names.KATZ: KATZ,
    names.PPR: PPR,
    names.RESISTANCE: RESISTANCE,
    names.COMMUTE: COMMUTE,
    names.HITTING: HITTING,
}


class Roundings(NamedTuple):
    """Upper limits on counts of roundings, and the two numbers that magnify them."""

    elimination: int  # that change a Laplacian's conductances, in all
    fill: int  # in any one entry of the factor
    evaluation: int  # between the factor and any one term of an entry of G
    degrees: int  # more, in a product of G or A with a whole vector
    gap: float  # a proved floor under the scaled spectrum; 0 for a Laplacian
    scale: float  # how many times an underflow can be magnified by unequal degrees


class Allowance(NamedTuple):
    """What a kernel needs to turn computed values into bounds."""

    measure: int
    relative: float  # ε: of a computed sum of non-negative terms, against M's
    energy: float  # η: Laplacians only; xᵀGx is within this fraction of M's, for every x
    drift: float  # θ: Katz and PPR only, like the next two
    ceiling: float  # B: no value exceeds it, even at a somewhat larger coupling
    underflow: float


def growth(roundings: int) -> float:
    """The relative error of so many roundings. The extra hundredth covers second-order terms."""
    return 1.01 * roundings * UNIT


def count_roundings(system: System, forest: Forest, gap: float) -> Roundings:
    core = forest.nodes.size - forest.eliminated
    levels = core.bit_length()
    path, terms = tree_roundings(forest)
    return Roundings(
        elimination=7 * forest.eliminated + core * (LEAF + 10 + levels),
        fill=terms + core + 13,
        evaluation=2 * path + core * (2 * LEAF + 18 + 2 * levels) + 3 * forest.width + 32,
        degrees=forest.eliminated if system.singular else longest_row(system),
        gap=gap,
        scale=degree_spread(system),
    )


def longest_row(system: System) -> int:
    return int(np.diff(system.adjacency.indptr).max(initial=0))


def degree_spread(system: System) -> float:
    return float(system.diagonal.max(initial=1.0) / system.diagonal.min(initial=1.0))


@kernel
def tree_roundings(forest: Forest) -> tuple[int, int]:
    """The most roundings along any path to a root, and the most rows that hold any one node."""
    path, terms = np.zeros(forest.nodes.size, np.int64), np.zeros(forest.nodes.size, np.int64)
    longest = most = 0
    for row in range(forest.eliminated - 1, -1, -1):
        above = path[forest.parent[row]] if forest.parent[row] >= 0 else 0
        path[row] = above + forest.indptr[row + 1] - forest.indptr[row] + 6
        longest = max(longest, path[row])
    for column in forest.columns:
        terms[column] += 1
        most = max(most, terms[column])
    return longest, most


def allowance_for(roundings: Roundings, system: System, measure: str, seeds: int) -> Allowance:
    """The allowance for a measure's weighted sum over at most so many seeds."""
    code = MEASURES[measure]
    if system.singular != (code >= RESISTANCE):
        raise ValueError(f"this index is not of the matrix behind {measure}")
    evaluation = roundings.evaluation + 2 * seeds
    if system.singular:
        relative = growth(evaluation + (roundings.degrees if code == HITTING else 0))
        return Allowance(code, relative, growth(roundings.elimination + 16), 0.0, 0.0, 0.0)
    relative = growth(evaluation + roundings.degrees + roundings.fill)
    gap = 1 - system.coupling if code == PPR else roundings.gap
    drift = growth(3 * roundings.fill) / math.log1p(0.875 * gap)
    ceiling = 8.01 if code == PPR else 8.01 / gap
    return Allowance(code, relative, 0.0, drift, ceiling, TINY * roundings.scale / gap**2)


@inline
def score_bounds(allowance: Allowance, value: float, weight: float) -> tuple[float, float]:
    """Bounds on a Katz or PPR score computed as `value`, from seeds of this total weight."""
    ceiling, underflow = allowance.ceiling * weight, allowance.underflow * max(weight, 1.0)
    low = (value - underflow) * (1 - allowance.relative)
    high = (value + underflow) * (1 + allowance.relative)
    if low < underflow:
        low = 0.0
    smallest = low if low > 0 else high
    loss = allowance.drift * max(math.log(ceiling / smallest), 1.0)
    if not loss < 0.25:
        return 0.0, ceiling
    return low * (1 - loss / (1 - allowance.drift)), high / (1 - loss)


@inline
def score_screen(allowance: Allowance, weight: float) -> tuple[float, float]:
    """A gain and a shift such that any score is at most gain × its computed value + shift."""
    loss = allowance.drift * max(math.log(allowance.ceiling / allowance.underflow), 1.0)
    if not loss < 0.25:
        return 1.0, np.inf
    return (1 + 2 * allowance.relative) / (1 - loss), 2 * allowance.underflow * max(weight, 1.0)


@inline
def resistance_bounds(allowance: Allowance, diagonals: float, cross: float) -> tuple[float, float]:
    """Bounds on G[s,s] + G[t,t] − 2 G[s,t], from the first two terms' sum and G[s,t]."""
    value, error = diagonals - 2 * cross, 2 * allowance.relative * diagonals
    return max(value - error, 0.0) * (1 - allowance.energy), (value + error) * (
        1 + allowance.energy
    )


@inline
def hitting_bounds(
    allowance: Allowance, value: float, diagonals: float, mean_time: float
) -> tuple[float, float]:
    """Bounds on a computed hitting time, given vol × (G[s,s] + G[t,t]) and the mean of h."""
    error = (3 * allowance.relative + 2 * allowance.energy) * diagonals
    error += allowance.energy * mean_time
    return max(value - error, 0.0), value + error


@inline
def squared_norm_bounds(low: float, high: float, error: float) -> tuple[float, float]:
    """Bounds on ‖x‖², given bounds on ‖y‖² and that ‖x − y‖ ≤ error."""
    shortest = max(math.sqrt(max(low, 0.0)) * (1 - 4 * UNIT) - error, 0.0)
    longest = math.sqrt(high) + error
    return shortest * shortest * (1 - 8 * UNIT), longest * longest * (1 + 8 * UNIT)
