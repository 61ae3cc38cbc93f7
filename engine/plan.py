"""A plan: how a job will be solved, as plain data that a manifest can keep."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Step:
    """The method for one matrix."""

    method: str  # as users name it
    cap: int = 0  # eliminate nodes up to this degree: for the index, or ahead of MMQ
    ordered_to: int = 0  # the ordering's own cap, which fixes the order of the core
    labels: bool = False  # whether the index stores them
    push_budget: float = 0.0  # edges and nodes that push may visit for one node or pair
    share_from: int = 0  # a node in this many pairs of a partition gets a whole column; 0: none
    memory: int = 0  # bytes, predicted
    cost: float = 0.0  # nominal nanoseconds for one query
    route: str = ""  # set by the planner, unless it is the one that `method` implies
    tuning: dict[str, Any] = field(default_factory=dict)  # any more of the route's choices, as JSON

    @property
    def route_name(self) -> str:
        return self.route or ("index" if self.method == "index" else "iteration")


_SINCE_FORMAT_2 = ("route", "tuning")


@dataclass(frozen=True)
class Plan:
    steps: dict[str, Step]  # by the matrix's kind
    why: str
    partition_rows: int
    result_bytes: int = 0
    memory_limit: int | None = None
    seconds: float = 0.0  # a rough forecast of the whole job
    by_pairs: bool = False  # lists are ranked from the pairs of each source and allowed node

    @property
    def method(self) -> str:
        return "+".join(dict.fromkeys(step.method for step in self.steps.values()))

    @property
    def memory(self) -> int:
        return sum(step.memory for step in self.steps.values())

    def to_json(self) -> dict[str, Any]:
        """A plan that format version 1 cannot hold says so, and its result is of version 2."""
        stored = {"method": self.method, **asdict(self)}
        if self.by_pairs or any(step.route or step.tuning for step in self.steps.values()):
            return {**stored, "format": 2}
        for step in stored["steps"].values():
            for name in _SINCE_FORMAT_2:
                del step[name]
        return stored

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Plan":
        known = {item.name: stored[item.name] for item in fields(cls) if item.name in stored}
        known["steps"] = {kind: Step(**step) for kind, step in stored["steps"].items()}
        return cls(**known)
