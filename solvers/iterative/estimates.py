"""The paper's two estimates of a resistance column. Neither has a bound.

`degree` is 1/d[s] + 1/d[t]. `lanczos` solves for column s of the inverse by CG-Lanczos, and
takes for its diagonal the part of the inverse that lies in the same Krylov space.
"""

import numpy as np

from ..compiled import kernel
from ..names import COMMUTE
from ..ranking import empty_lists, mark_excluded, rank
from ..records import Adjacency, Filter, Floats, Lists, Seeds, Structure, Tolerance
from ..spectrum import dot, neighbour_sums

_RECENT = 2  # how many earlier Lanczos vectors each new one is made orthogonal to, once more
_RESIDUAL = 1e-16  # the paper's: the diagonal goes on improving after the column has converged


def estimated_lists(
    adjacency: Adjacency,
    structure: Structure,
    method: str,
    measure: str,
    seeds: Seeds,
    filter: Filter,
    k: int,
    max_iterations: int,
) -> Lists:
    """Resistance or commute lists whose bounds are NaN."""
    lists = empty_lists(seeds.indptr.size - 1, k)
    factor = structure.volume if measure == COMMUTE else np.ones(structure.volume.size)
    steps = max_iterations if method == "lanczos" else 0
    if not steps:
        structure = structure._replace(degree=_degrees_without_loops(adjacency))
    _rank_all(adjacency, structure, factor, seeds, filter, steps, lists)
    lists.lower[:] = lists.upper[:] = np.nan
    lists.certain[:] = False
    return lists


def _degrees_without_loops(adjacency: Adjacency) -> Floats:
    """A loop changes no resistance."""
    indptr, indices, weights = adjacency
    rows = np.repeat(np.arange(indptr.size - 1, dtype=np.int32), np.diff(indptr))
    onward = (rows != indices) * (weights if weights.size else 1.0)
    return np.bincount(rows, onward, indptr.size - 1).astype(np.float64)


@kernel
def _rank_all(
    adjacency: Adjacency,
    structure: Structure,
    factor: Floats,
    seeds: Seeds,
    filter: Filter,
    steps: int,
    lists: Lists,
) -> None:
    degree, component = structure.degree, structure.component
    excluded = np.zeros(degree.size, np.bool_)
    nodes, merits = np.empty(degree.size, np.int32), np.empty(degree.size)
    for query in range(lists.length.size):
        part = component[seeds.nodes[seeds.indptr[query]]]
        total = np.zeros(degree.size)
        for at in range(seeds.indptr[query], seeds.indptr[query + 1]):
            seed = seeds.nodes[at]
            if component[seed] != part:
                part = -1
                break
            if degree[seed] == 0:
                continue
            column = _lanczos(adjacency, structure, seed, steps) if steps else total
            for node in range(degree.size):
                value = column[node] if steps else 1 / degree[seed] + 1 / degree[node]
                total[node] += seeds.weights[at] * value if node != seed else 0.0
        mark_excluded(excluded, seeds, filter, query, True)
        count = 0
        for node in range(degree.size):
            if component[node] == part and filter.allowed[node] and not excluded[node]:
                nodes[count], merits[count] = node, -max(total[node], 0.0) * factor[part]
                count += 1
        mark_excluded(excluded, seeds, filter, query, False)
        exact = Tolerance(0.0, 0.0, 0)
        rank(nodes[:count], merits[:count], merits[:count], -np.inf, -1.0, exact, lists, query)


@kernel
def _lanczos(adjacency: Adjacency, structure: Structure, source: int, steps: int) -> Floats:
    """CG-Lanczos on D^-½ (L + 11ᵀ/n) D^-½ over the source's component.

    With T = RRᵀ the columns w of Q R⁻ᵀ give both the solution and Σ w², the diagonal.
    """
    size, part = structure.degree.size, structure.component[source]
    members = structure.size[part]
    root = np.zeros(size)  # D^-½, and zero outside the component
    for node in range(size):
        if structure.component[node] == part:
            root[node] = 1 / np.sqrt(structure.degree[node])
    recent = np.zeros((_RECENT, size))
    recent[0, source] = 1.0
    scaled, direction = np.empty(size), np.zeros(size)
    solution, diagonal = np.zeros(size), np.zeros(size)
    below, drive = 0.0, 1.0
    for step in range(min(steps, members)):
        vector = recent[step % _RECENT]
        for node in range(size):
            scaled[node] = root[node] * vector[node]
        image, mean = neighbour_sums(adjacency, scaled), dot(root, vector) / members
        for node in range(size):
            image[node] = vector[node] + root[node] * (mean - image[node])
        pivot = np.sqrt(dot(image, vector) - below * below)
        if not pivot > 0:
            break
        for node in range(size):
            direction[node] = (vector[node] - below * direction[node]) / pivot
            solution[node] += drive / pivot * direction[node]
            diagonal[node] += direction[node] ** 2
        for repeat in range(2 * _RECENT):  # the three-term recurrence, then the same again
            earlier = recent[repeat % _RECENT]
            overlap = dot(image, earlier)
            for node in range(size):
                image[node] -= overlap * earlier[node]
        length = np.sqrt(dot(image, image))
        below = length / pivot
        drive *= -below / pivot
        if not abs(drive) > _RESIDUAL or length < 1e-12:
            break
        for node in range(size):
            recent[(step + 1) % _RECENT, node] = image[node] / length
    own = solution[source] * root[source] ** 2
    for node in range(size):
        cross = solution[node] * root[node] * root[source]
        diagonal[node] = own + diagonal[node] * root[node] ** 2 - 2 * cross
    return diagonal
