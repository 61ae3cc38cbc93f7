"""Katz columns by push: precision at k and Kendall's τ against work."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numba
import numpy as np
from scipy.sparse.linalg import cg
from walkbound.engine.measures import Matrix
from walkbound.engine.observer import SILENT
from walkbound.engine.set_up.set_up import SetUp
from walkbound.engine.solving.facts import resolve_alpha
from walkbound.solvers.iterative.push import leave, new_pusher, survey, sweep

from .. import common
from ..baselines import Cholmod
from ..baselines.matrices import katz_matrix
from ..plots import panels, save
from .ranking import best, kendall_tau, precision
from .subjects import Subject

KS = (10, 25, 100, 1000)
RANKS = [10, 20, 30, 40, 50, 100, 200, 300, 400, 500]  # of the sources, by degree
WORK = np.array([0.01, 0.03, 0.1, 0.3, 1, 2, 5, 10, 25])  # in whole matrix products
PLOTTED = 4

Method = Callable[[Subject, float, int], Iterator[np.ndarray]]


def walkbound_push(subject: Subject, alpha: float, source: int) -> Iterator[np.ndarray]:
    """x + r, walkbound's lower bound, after each amount of WORK. Scanning a node counts too."""
    operator = SetUp.of(subject.graph).operator(Matrix("katz", alpha))
    pusher = new_pusher(operator)
    leave(operator, pusher, operator.row[source], 1.0)
    survey(operator, pusher)
    for budget in WORK * subject.adjacency.nnz:
        while sweep(operator, pusher, budget):
            pass
        yield (pusher.solution + pusher.residual)[operator.row]


@numba.njit
def _gauss_southwell(
    indptr: np.ndarray, indices: np.ndarray, alpha: float, source: int, budgets: np.ndarray
) -> np.ndarray:
    """The paper's x after each number of edges. Its heap is keyed by residual over degree."""
    degree = np.diff(indptr)
    solution, residual = np.zeros(len(degree)), np.zeros(len(degree))
    columns = np.empty((len(budgets), len(degree)))
    residual[source] = 1.0
    heap, edges = [(-1.0 / degree[source], np.int64(source))], 0
    for row, budget in enumerate(budgets):
        while edges < budget:
            key, node = heapq.heappop(heap)
            if key != -residual[node] / degree[node]:
                continue  # a later entry has replaced this one
            amount, residual[node] = residual[node], 0.0
            solution[node] += amount
            for other in indices[indptr[node] : indptr[node + 1]]:
                residual[other] += alpha * amount
                heapq.heappush(heap, (-residual[other] / degree[other], np.int64(other)))
            edges += degree[node]
            if len(heap) > 8 * len(degree):
                heap = [(-residual[i] / degree[i], np.int64(i)) for i in np.flatnonzero(residual)]
                heapq.heapify(heap)
        columns[row] = solution
    return columns


def printed_push(subject: Subject, alpha: float, source: int) -> Iterator[np.ndarray]:
    graph = subject.adjacency
    return iter(_gauss_southwell(graph.indptr, graph.indices, alpha, source, WORK * graph.nnz))


def plain_cg(subject: Subject, alpha: float, source: int) -> Iterator[np.ndarray]:
    """Less than one product leaves CG at zero."""
    matrix, unit = katz_matrix(subject.adjacency, alpha), np.zeros(subject.nodes)
    unit[source] = 1
    iterates = [np.zeros(subject.nodes)]
    cg(matrix, unit, rtol=0, maxiter=int(WORK[-1]), callback=lambda x: iterates.append(x.copy()))
    return (iterates[int(work)].copy() for work in WORK)


METHODS = {"walkbound": walkbound_push, "as printed": printed_push, "CG": plain_cg}


def _quality(column: np.ndarray, exact: np.ndarray, source: int, k: int) -> tuple[float, float]:
    """A node that has not been reached is no hit, even where a tie at zero lists it."""
    column[source] = -np.inf
    listed = best(column, k)
    reached = listed[column[listed] > 0]
    return precision(reached, exact, k), kendall_tau(column, exact, k)


def qualities(subject: Subject, alpha: float, methods: dict[str, Method]) -> dict[str, np.ndarray]:
    """By method, the mean over the sources: a (WORK, KS, 2) array of precision and τ."""
    sources = subject.ranked(RANKS)
    exact = Cholmod(subject.adjacency, alpha).columns(sources).T.copy()
    exact[np.arange(len(sources)), sources] = -np.inf
    return {
        name: np.mean(
            [
                [[_quality(x, true, source, k) for k in KS] for x in method(subject, alpha, source)]
                for source, true in zip(sources, exact, strict=True)
            ],
            axis=0,
        )
        for name, method in methods.items()
    }


def push(subjects: Sequence[Subject], plots: Path) -> None:
    """Precision / Kendall's τ on the top 25, by matrix products of work."""
    shown, rows, top = subjects[-PLOTTED:], [], KS.index(25)
    figure, axes = panels(2 * len(shown), columns=len(shown), size=(2.4, 2.2))
    tabulated = [(name, work) for name in ("as printed", "walkbound") for work in (1, 10)]
    tabulated += [("CG", 2), ("CG", 10), ("default α", 1)]
    for subject in subjects:
        found = qualities(subject, subject.alpha, METHODS)
        default = resolve_alpha(subject.graph, None, SILENT)
        found |= qualities(subject, default, {"default α": walkbound_push})
        cells = (found[name][list(WORK).index(work), top] for name, work in tabulated)
        rows.append([subject.name, *(f"{one:.2f} / {other:.2f}" for one, other in cells)])
        if subject not in shown:
            continue
        for line, axis in enumerate(axes[shown.index(subject) :: len(shown)]):
            for place, k in enumerate(KS):
                axis.semilogx(WORK, found["walkbound"][:, place, line], label=f"k = {k}")
            axis.plot(WORK, found["as printed"][:, top, line], "C1--", label="as printed, k = 25")
            whole = WORK >= 1
            axis.plot(WORK[whole], found["CG"][whole, top, line], "k.:", label="CG, k = 25")
            axis.set(title=subject.name, xlabel="matrix products", ylim=(-0.05, 1.05))
    axes[0].set_ylabel("precision at k")
    axes[len(shown)].set_ylabel("Kendall's τ")
    common.print_table(["Graph", *(f"{name}, {work}" for name, work in tabulated)], rows)
    save(figure, plots / "paper-push.png")
