"""The dense inverse of the core, by halving, so that BLAS does nearly all the work.

Every product is of non-negative blocks. The core is in the order of its strong components, and a
cut between two of them has a zero block below it, which saves four products of the six.
"""

from collections.abc import Callable

import numpy as np

from ...compiled import kernel
from ...index import blas
from ...records import Floats, Nodes

LEAF = 24
"""The most rows that are inverted without halving them."""

Report = Callable[[float], None]  # told the floating-point operations of each product


class BrokenPivot(ArithmeticError):
    """Rounding has made a pivot zero or negative."""


def invert(matrix: Floats, components: Nodes, report: Report) -> int:
    """Replace the negated M-matrix by the M-matrix's inverse. `components` is sorted.

    Returns the most roundings in a term of an entry that no spare factor pays for.
    """
    inverter = _Inverter(matrix, components, report)
    return inverter.invert(0, len(matrix))


def operations(components: Nodes) -> float:
    """Those that `invert` will take, at most."""
    size = components.size
    if size <= 10 * LEAF or components[0] == components[-1]:
        return 2.0 * size**3
    cut = _cut(components)
    return (
        2.0 * cut * (size - cut) * size
        + operations(components[:cut])
        + operations(components[cut:])
    )


def _cut(components: Nodes) -> int:
    """The boundary between components that is nearest the middle, or else the middle."""
    size, middle = components.size, components.size // 2
    ends = (
        int(np.searchsorted(components, components[middle], side)) for side in ("left", "right")
    )
    return min(
        (end for end in ends if 0 < end < size), key=lambda end: abs(end - middle), default=middle
    )


class _Inverter:
    def __init__(self, matrix: Floats, components: Nodes, report: Report) -> None:
        self.matrix, self.components, self.report = matrix, components, report

    def invert(self, start: int, stop: int) -> int:
        if stop - start <= LEAF:
            if not _invert_leaf(self.matrix, start, stop):
                raise BrokenPivot
            return LEAF + 3
        with blas.threads_for((stop - start) ** 3):
            return self._halve(start, start + _cut(self.components[start:stop]), stop)

    def _halve(self, start: int, middle: int, stop: int) -> int:
        one, two, matrix = slice(start, middle), slice(middle, stop), self.matrix
        upper, right = matrix[one, one], matrix[one, two]
        left, lower = matrix[two, one], matrix[two, two]
        first = self.invert(start, middle)
        if self.components[middle - 1] != self.components[middle]:
            second = self.invert(middle, stop)
            if right.any():
                self._product(self._product(upper, right), lower, right)
            return max(first, second + stop - middle)
        across = self._product(upper, right)
        lower += self._product(left, across)
        second = self.invert(middle, stop)
        self._product(across, lower, right)
        back = self._product(left, upper, across.reshape(left.shape))
        self._product(lower, back, left)
        upper += self._product(right, back)
        return max(first, second + 2 * (stop - middle)) + 1

    def _product(self, left: Floats, right: Floats, out: Floats | None = None) -> Floats:
        product = np.matmul(left, right, out=out)
        self.report(2.0 * left.size * right.shape[1])
        return product


@kernel
def _invert_leaf(matrix: Floats, start: int, stop: int) -> bool:
    """Gauss-Jordan elimination, in which only the pivots are negative."""
    for row in range(start, stop):
        if not matrix[row, row] < 0:
            return False
        inverse = -1 / matrix[row, row]
        matrix[row, row] = 1.0
        for column in range(start, stop):
            matrix[row, column] *= inverse
        for other in range(start, stop):
            share = matrix[other, row]
            if other != row and share != 0:
                matrix[other, row] = 0.0
                for column in range(start, stop):
                    matrix[other, column] += share * matrix[row, column]
    return True
