"""What users ask about a graph itself: its components, its spectral radius, and α."""

from decimal import ROUND_FLOOR, Context

from ...solvers.records import Structure
from ..graph.graph import Graph
from ..observer import SILENT, Observer
from .plan import Matrix
from .set_up import SetUp

_SIX_DIGITS = Context(prec=6, rounding=ROUND_FLOOR)


def structure(graph: Graph) -> Structure:
    return SetUp.of(graph).structure()


def spectral_radius(graph: Graph) -> float:
    """An estimate. Bounds never rest on it: each α is proved on its own."""
    return SetUp.of(graph).radius()


def resolve_alpha(graph: Graph, alpha: float | str | None, observer: Observer = SILENT) -> float:
    """α as a number that is proved to be below 1/ρ. It may be given as "hard", or left out."""
    if alpha is None or isinstance(alpha, str):
        radius = spectral_radius(graph)
        rule = "0.5/ρ" if alpha is None else "1/(ρ + 1)"
        # With no edge every α gives zeros. For a vast ρ, 1/(ρ + 1) is 1/ρ to all digits.
        exact = 0.5 / (radius or 1) if alpha is None else 1 / max(radius + 1, radius * (1 + 1e-9))
        alpha = float(_SIX_DIGITS.create_decimal(repr(exact)))
        observer.notice(f"α = {alpha!r}, which is {rule} for ρ = {radius:.6g}.")
    SetUp.of(graph).system(Matrix("katz", float(alpha)))
    return float(alpha)
