"""One way to run `recommend`: a measure with its parameters, as keywords or as a label."""

from dataclasses import asdict, dataclass
from typing import Any

from ...engine.graph.sides import Sides


@dataclass(frozen=True)
class Setting:
    """Each field is a keyword of `recommend`. None leaves it out."""

    measure: str
    alpha: float | str | None = None
    damping: float | None = None
    max_length: int | None = None
    hub_weight: float | None = None
    discount: float | None = None
    epsilon: float | None = None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    @property
    def label(self) -> str:
        _, *parameters = self.keywords().items()
        words = (f"{name.replace('_', ' ')} {value}" for name, value in parameters)
        return ", ".join([self.measure, *words])


def shortest_length(sides: Sides) -> int:
    """The fewest steps to a target that is no neighbour. Two would end on the source's own side."""
    return 2 if sides.source is None else 3
