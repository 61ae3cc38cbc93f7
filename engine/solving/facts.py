"""What users ask about a graph itself: its components, its spectral radius, and α."""

from decimal import ROUND_FLOOR, Context

from ...solvers.records import Structure
from ..graph.graph import Graph
from ..measures import KATZ_MATRIX, Matrix
from ..observer import SILENT, Observer
from ..set_up.set_up import SetUp

_SIX_DIGITS = Context(prec=6, rounding=ROUND_FLOOR)


def structure(graph: Graph) -> Structure:
    return SetUp.of(graph).structure()


def spectral_radius(graph: Graph) -> float:
    """An estimate. Bounds never rest on it: each α is proved on its own."""
    if not graph.directed:
        return SetUp.of(graph).radius()
    from ..routes.directed.facts import radius

    return radius(SetUp.of(graph))


def spectral_norm(graph: Graph) -> float:
    """An estimate of the largest singular value, which is ρ unless the graph is directed."""
    if not graph.directed:
        return spectral_radius(graph)
    from ..routes.directed.facts import singular_value

    return singular_value(SetUp.of(graph))


def resolve_alpha(
    graph: Graph, alpha: float | str | None, observer: Observer = SILENT, is_finite: bool = False
) -> float:
    """α as a number. It may be given as "hard", or left out.

    It is proved to be below 1/ρ, unless the sum `is_finite`, as under --max-length.
    """
    if alpha is None or isinstance(alpha, str):
        norm, name = spectral_norm(graph), "σ" if graph.directed else "ρ"
        rule = f"0.5/{name}" if alpha is None else f"1/({name} + 1)"
        # With no edge every α gives zeros. For a vast ρ, 1/(ρ + 1) is 1/ρ to all digits.
        exact = 0.5 / (norm or 1) if alpha is None else 1 / max(norm + 1, norm * (1 + 1e-9))
        alpha = float(_SIX_DIGITS.create_decimal(repr(exact)))
        meaning = "the largest singular value " if graph.directed else ""
        observer.notice(f"α = {alpha!r}, which is {rule} for {meaning}{name} = {norm:.6g}.")
    matrix = Matrix(KATZ_MATRIX.name, float(alpha))
    if graph.directed and not is_finite:
        from ..routes.directed.facts import prove

        prove(SetUp.of(graph), matrix)
    elif not is_finite:
        SetUp.of(graph).system(matrix)
    return matrix.coupling
