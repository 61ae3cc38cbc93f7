"""The measures, each as one record of all that the engine asks about it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..solvers import names


@dataclass(frozen=True)
class MatrixKind:
    """A family of matrices Z = diagonal − coupling × A. Measures of one family share a solver."""

    name: str  # in plans and stored set-up
    title: str
    parameter: str | None  # the option that gives the coupling, which is otherwise 1


KATZ_MATRIX = MatrixKind(names.KATZ, "Katz", "alpha")
PPR_MATRIX = MatrixKind(names.PPR, "PPR", "damping")
LAPLACIAN = MatrixKind("laplacian", "Laplacian", None)
MATRIX_KINDS = {kind.name: kind for kind in (KATZ_MATRIX, PPR_MATRIX, LAPLACIAN)}


class Matrix(NamedTuple):
    """Names the matrix behind a measure."""

    kind: str  # a key of MATRIX_KINDS
    coupling: float  # α, β or 1

    @property
    def family(self) -> MatrixKind:
        return MATRIX_KINDS[self.kind]


@dataclass(frozen=True, kw_only=True)
class Measure:
    """No field has a default, so a new measure must answer every question."""

    name: str
    matrix: MatrixKind
    is_similarity: bool  # the closest node has the largest score, and not the least
    is_symmetric: bool
    solved_as: str  # for pairs: itself, or the measure that gives it when times the volume
    alone: float  # its exact value from a node with no edge to that node itself
    ceiling: float  # no value is larger
    atol: float  # the default
    list_methods: tuple[str, ...]
    options: tuple[str, ...]  # those it takes, of the options that only some measures do

    @property
    def apart(self) -> float:
        """The exact value where no path leads from the source to the target."""
        return 0.0 if self.is_similarity else math.inf

    @property
    def times_volume(self) -> bool:
        return self.solved_as != self.name

    def methods(self, kind: str) -> tuple[str, ...]:
        return PAIR_METHODS if kind == "pairs" else self.list_methods


PAIR_METHODS = ("auto", "mmq", "index")
ESTIMATES = ("lanczos", "degree")  # methods that give no bounds
_WALK_OPTIONS = ("max_length", "discount", "hub_weight", "min_score", "directed")

KATZ = Measure(
    name=names.KATZ,
    matrix=KATZ_MATRIX,
    is_similarity=True,
    is_symmetric=True,
    solved_as=names.KATZ,
    alone=0.0,
    ceiling=math.inf,
    atol=1e-12,
    list_methods=("auto", "push", "cg", "index"),
    options=(*_WALK_OPTIONS, "exclude_edge"),
)
PPR = Measure(
    name=names.PPR,
    matrix=PPR_MATRIX,
    is_similarity=True,
    is_symmetric=False,
    solved_as=names.PPR,
    alone=1.0,
    ceiling=1.0,
    atol=1e-12,
    list_methods=("auto", "push", "cg", "index"),
    options=(*_WALK_OPTIONS, "epsilon"),
)
RESISTANCE = Measure(
    name=names.RESISTANCE,
    matrix=LAPLACIAN,
    is_similarity=False,
    is_symmetric=True,
    solved_as=names.RESISTANCE,
    alone=0.0,
    ceiling=math.inf,
    atol=0.0,
    list_methods=("auto", "cg", "index", *ESTIMATES),
    options=("exclude_edge",),
)
COMMUTE = Measure(**{**vars(RESISTANCE), "name": names.COMMUTE})
HITTING = Measure(
    name=names.HITTING,
    matrix=LAPLACIAN,
    is_similarity=False,
    is_symmetric=False,
    solved_as=names.HITTING,
    alone=0.0,
    ceiling=math.inf,
    atol=0.0,
    list_methods=("auto", "cg", "index"),
    options=(),
)

MEASURES = {measure.name: measure for measure in (KATZ, RESISTANCE, COMMUTE, HITTING, PPR)}
METHODS = tuple(
    dict.fromkeys(PAIR_METHODS + sum((each.list_methods for each in MEASURES.values()), ()))
)


def measures_with(option: str) -> list[str]:
    """The measures that take an option, or whose parameter it is."""
    return [
        name
        for name, measure in MEASURES.items()
        if option in (*measure.options, measure.matrix.parameter)
    ]
