"""Which side of a bipartite graph a job's sources and targets come from."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple, cast

from ..errors import InputError

if TYPE_CHECKING:
    from .graph import Graph

Side = Literal["left", "right"] | None


class Sides(NamedTuple):
    """Both are None for a graph with one id space."""

    source: Side
    target: Side

    @property
    def text(self) -> str | None:
        """As --sides spells it."""
        return f"{self.source}:{self.target}" if self.source else None


def parse_sides(sides: str) -> Sides:
    names = [name.strip().lower() for name in str(sides).split(":")]
    if len(names) != 2 or not set(names) <= {"left", "right"}:
        raise InputError(
            f"--sides cannot be {sides!r}. Give the sources' side and the targets' side: "
            "left:right, right:left, left:left or right:right. Left is the graph's first column."
        )
    return Sides(cast(Side, names[0]), cast(Side, names[1]))


def resolve_sides(graph: Graph, sides: str | None) -> Sides:
    """The sides asked for; else those that the graph was loaded with; else left to right."""
    if graph.left_count is None:
        if sides is not None:
            raise InputError("--sides needs a graph with two sides. Read it with --bipartite.")
        return Sides(None, None)
    return parse_sides(graph.origin.sides or "left:right" if sides is None else sides)


def side_nodes(graph: Graph, side: Side) -> range:
    if side is None or graph.left_count is None:
        return range(graph.node_count)
    return range(graph.left_count) if side == "left" else range(graph.left_count, graph.node_count)
