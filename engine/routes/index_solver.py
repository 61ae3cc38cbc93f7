"""What the two indexes share: a solver that gives wide distances a second try."""

from collections.abc import Callable
from typing import NamedTuple

from ...solvers.fronts.sharpening import Sharpened
from ...solvers.records import Bounds, Filter, Lists, Nodes, Seeds, System, Tolerance
from ..measures import KATZ_MATRIX, Matrix
from ..plan import Step
from ..request import Request
from ..set_up.set_up import part_name
from .route import Solver

_LEAST_ROOM = 2**24
_USUAL_ROOM = 2**29


class IndexSolver(NamedTuple):
    pairs: Callable[[str, Nodes, Nodes, Tolerance], Bounds]
    columns: Callable[[str, Seeds, Filter, int, Tolerance], Lists]


def sharpened(
    solver: IndexSolver, system: System, order: Nodes, request: Request, step: Step
) -> Solver:
    """A second try may use what --memory leaves, or by default about as much as the index."""
    if not system.singular:
        return solver
    room = request.memory - step.memory if request.memory else step.memory + _USUAL_ROOM
    return Sharpened(system, order, max(room, _LEAST_ROOM), *solver)


def parts_beside(name: str, matrix: Matrix) -> list[str]:
    """An index's part, and the others that its solver reads."""
    return [name, part_name("system", matrix), *(["radius"] * (matrix.family is KATZ_MATRIX))]
