"""Estimates of the largest singular value and the spectral radius. No bound rests on them."""

import numpy as np

from ..records import Adjacency, Floats
from ..spectrum import dot, neighbour_sums
from .arcs import Components, within_components
from .equations import Blocks, blocks_along, make_equations, sums
from .proofs import rough_solve

_LANCZOS_STEPS = 240
_AVERAGING_STEPS = 40
_INVERSE_STEPS = 200
_INVERSE_SWEEPS = 2000


def estimate_singular_value(adjacency: Adjacency, reverse: Adjacency, degree: Floats) -> float:
    """By Lanczos on AAᵀ, to ten digits unless others crowd it."""
    if not adjacency.indices.size:
        return 0.0
    scale = float(degree.max())
    vector, previous = np.sqrt(degree / scale), np.zeros(degree.size)
    vector /= np.sqrt(dot(vector, vector))
    small, length = np.zeros((_LANCZOS_STEPS + 1,) * 2), 0.0
    for step in range(_LANCZOS_STEPS):
        image = neighbour_sums(adjacency, neighbour_sums(reverse, vector))
        image *= scale**-2
        image -= length * previous
        small[step, step] = dot(image, vector)
        image -= small[step, step] * vector
        small[step + 1, step] = length = np.sqrt(dot(image, image))
        if step < 24 or step % 24 == 23 or length < 1e-7 * small[0, 0]:
            values, vectors = np.linalg.eigh(small[: step + 1, : step + 1])
            if length * abs(vectors[-1, -1]) <= 1e-7 * values[-1]:
                break
        previous, vector = vector, image / length
    return _rounded(np.sqrt(values[-1]) * scale)


def estimate_radius(adjacency: Adjacency, components: Components) -> float:
    """ρ from above, to about ten digits; 0 with no cycle.

    Within a strong component, ρ lies between the least and the greatest of (Av)/v for any v > 0.
    Geometric means of v and Av bring v to the right scale, even around a cycle. Inverse iteration,
    shifted to the upper bound, then closes in (Noda's method).
    """
    cyclic = within_components(adjacency, components)
    if not cyclic.indices.size:
        return 0.0
    blocks = blocks_along(cyclic, components)
    vector, best = np.ones(blocks.nodes.size), np.inf
    for step in range(_AVERAGING_STEPS + _INVERSE_STEPS):
        image = sums(blocks, vector)
        upper = np.maximum.reduceat(image / vector, blocks.starts[:-1])
        lower = float(np.minimum.reduceat(image / vector, blocks.starts[:-1]).max())
        stalled = step > _AVERAGING_STEPS and upper.max() > best * (1 - 1e-11)
        best = min(best, float(upper.max()))
        if stalled or lower >= best * (1 - 1e-12):
            break
        if step < _AVERAGING_STEPS:
            vector = np.sqrt(vector) * np.sqrt(image)
        else:
            # A component that is out of the race gets a shift that costs it no effort.
            shifts = np.where(upper >= lower, 1 + 1e-11, 1e3)
            diagonal = np.repeat(shifts, np.diff(blocks.starts))[blocks.row]
            equations = make_equations(blocks, diagonal, 1 / best)
            solved = rough_solve(equations, vector, _INVERSE_SWEEPS)[0]
            vector = np.where(np.isfinite(solved), solved, vector)
        vector = _normalised(blocks, vector)
    return _rounded(best)


def _normalised(blocks: Blocks, vector: Floats) -> Floats:
    largest = np.maximum.reduceat(vector, blocks.starts[:-1])
    scale = np.repeat(np.where(largest > 0, largest, 1.0), np.diff(blocks.starts))
    return np.maximum(vector / scale, 1e-200)


def _rounded(value: float) -> float:
    """So that an exact value such as 2 comes out exactly."""
    return float(f"{value:.12g}")
