"""A sparse direct solver: CHOLMOD on OpenBLAS, through scikit-sparse."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

from .matrices import grounded, katz_matrix, laplacian

WIDTHS = (1, 4, 8, 16, 32, 64, 128)


class Cholmod:
    """The factor of I − αA if `alpha` is given, else of the Laplacian with its hub grounded."""

    def __init__(
        self,
        adjacency: sparse.csr_array,
        alpha: float | None = None,
        mode: str = "auto",
        ordering: str = "default",
    ) -> None:
        from sksparse.cholmod import cholesky

        degree = adjacency.sum(axis=1)
        self.nodes, self.volume = len(degree), float(degree.sum())
        self.ground = int(degree.argmax()) if alpha is None else None
        if alpha is None:
            matrix = grounded(laplacian(adjacency), int(degree.argmax()))
        else:
            matrix = katz_matrix(adjacency, alpha)
        matrix, start = sparse.csc_matrix(matrix.T), time.perf_counter()
        self.factor = cholesky(matrix, mode=mode, ordering_method=ordering)
        self.factor_seconds = time.perf_counter() - start

    def units(self, nodes: np.ndarray, minus: np.ndarray | None = None) -> np.ndarray:
        """Right-hand sides e_node − e_minus, in the layout that CHOLMOD takes without a copy."""
        block = np.zeros((self.nodes, len(nodes)), order="F")
        block[nodes, np.arange(len(nodes))] = 1
        if minus is not None:
            block[minus, np.arange(len(nodes))] -= 1
        if self.ground is not None:
            block[self.ground] = 0
        return block

    def columns(self, sources: np.ndarray) -> np.ndarray:
        """Columns of the inverse, as a (nodes, sources) array."""
        return self.factor.solve_A(self.units(sources))

    def pairs(self, sources: np.ndarray, targets: np.ndarray, width: int = 16) -> np.ndarray:
        """Katz scores or commute times, by one solve for each pair."""
        values = np.empty(len(sources))
        for start in range(0, len(sources), width):
            part = slice(start, start + width)
            values[part] = self._block(sources[part], targets[part])
        return values

    def _block(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        each = np.arange(len(sources))
        if self.ground is None:
            return self.columns(sources)[targets, each] - (sources == targets)
        potential = self.factor.solve_A(self.units(sources, targets))
        return self.volume * (potential[sources, each] - potential[targets, each])


class CholmodTiming(NamedTuple):
    """CHOLMOD at the fastest of the settings that were tried."""

    set_up: float  # seconds to order and factor
    per_column: float  # seconds
    width: int
    threads: int
    mode: str
    blas: str

    def for_columns(self, count: int) -> float:
        """Seconds for set-up and `count` columns, extrapolated."""
        return self.set_up + count * self.per_column

    def for_sources(self, sources: np.ndarray) -> float:
        """Seconds for set-up and one column for each distinct source, extrapolated."""
        return self.for_columns(len(np.unique(sources)))


def time_cholmod(
    adjacency: sparse.csr_array, alpha: float | None = None, threads: int = 2, seconds: float = 0.1
) -> CholmodTiming:
    """Time column solves at each block width, on one BLAS thread and on `threads`.

    Each setting gets `seconds`, and two blocks at least; its fastest block counts. Very sparse
    graphs are also tried with the simplicial factor, which solves faster there.
    """
    blas = loaded_blas()
    very_sparse = adjacency.nnz < 8 * adjacency.shape[0]
    timings = []
    for mode in ("supernodal", "simplicial") if very_sparse else ("supernodal",):
        with threadpool_limits(threads):
            start = time.perf_counter()
            solver = Cholmod(adjacency, alpha, mode)
            set_up = time.perf_counter() - start
        for count in {1, threads} if mode == "supernodal" else {1}:
            per_column, width = time_columns(solver, count, seconds)
            timings.append(CholmodTiming(set_up, per_column, width, count, mode, blas))
    return min(timings, key=lambda timing: timing.per_column)


def time_columns(
    solver: Cholmod, threads: int, seconds: float, widths: Sequence[int] = WIDTHS
) -> tuple[float, int]:
    """The seconds for a column at the best block width, and that width."""
    with threadpool_limits(threads):
        return _best_width(solver, seconds, widths)


def _best_width(solver: Cholmod, seconds: float, widths: Sequence[int]) -> tuple[float, int]:
    """Widen the block until two widths in a row fail to beat the best."""
    random = np.random.default_rng(0)
    timings: list[tuple[float, int]] = []
    for width in widths:
        times: list[float] = []
        while len(times) < 2 or sum(times) < seconds:
            block = solver.units(random.integers(solver.nodes, size=width))
            start = time.perf_counter()
            solver.factor.solve_A(block)
            times.append(time.perf_counter() - start)
        timings.append((min(times) / width, width))
        if min(timings) not in timings[-2:]:
            break
    return min(timings)


def loaded_blas() -> str:
    """Name the OpenBLAS under CHOLMOD, and refuse the reference BLAS, which is no fair peer.

    NumPy and SciPy bring private copies of OpenBLAS, which CHOLMOD does not use.
    """
    import sksparse.cholmod  # noqa: F401 (loads the libraries)

    for pool in threadpool_info():
        if pool["internal_api"] == "openblas" and "scipy" not in Path(pool["filepath"]).name:
            return f"OpenBLAS {pool['version']} ({pool['architecture']})"
    raise SystemExit(
        "CHOLMOD is not linked to OpenBLAS here, and would be several times too slow. "
        "On Debian or Ubuntu, install libopenblas-dev."
    )
