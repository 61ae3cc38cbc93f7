"""A plan: how a job will be solved, as plain data that a manifest can keep."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from ..request import SIMILARITIES, Request


class Matrix(NamedTuple):
    """Names the matrix behind a measure. Resistance, commute and hitting time share one."""

    kind: str  # katz, ppr or laplacian
    coupling: float  # α, β or 1


def matrix_of(measure: str, request: Request) -> Matrix:
    if measure not in SIMILARITIES:
        return Matrix("laplacian", 1.0)
    coupling = request.alpha if measure == "katz" else request.damping
    if coupling is None:
        raise ValueError("α must be resolved before Katz scores are planned")
    return Matrix(measure, float(coupling))


def matrices(request: Request) -> dict[Matrix, list[str]]:
    """The request's measures, by matrix."""
    grouped: dict[Matrix, list[str]] = {}
    for measure in request.measures:
        grouped.setdefault(matrix_of(measure, request), []).append(measure)
    return grouped


@dataclass(frozen=True)
class Step:
    """The method for one matrix."""

    method: str
    cap: int = 0  # eliminate nodes up to this degree: for the index, or ahead of MMQ
    ordered_to: int = 0  # the ordering's own cap, which fixes the order of the core
    labels: bool = False  # whether the index stores them
    push_budget: float = 0.0  # edges and nodes that push may visit for one node or pair
    share_from: int = 0  # a node in this many pairs of a partition gets a whole column; 0: none
    memory: int = 0  # bytes, predicted
    cost: float = 0.0  # nominal nanoseconds for one query


@dataclass(frozen=True)
class Plan:
    steps: dict[str, Step]  # by the matrix's kind
    why: str
    partition_rows: int

    @property
    def method(self) -> str:
        return "+".join(dict.fromkeys(step.method for step in self.steps.values()))

    def to_json(self) -> dict[str, Any]:
        return {"method": self.method, **asdict(self)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Plan":
        steps = {kind: Step(**step) for kind, step in stored["steps"].items()}
        return cls(steps, stored["why"], stored["partition_rows"])
