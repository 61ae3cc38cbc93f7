"""The tolerance that a measure is held to, and the one that its solver aims for."""

from ...solvers.records import Tolerance
from ..request import Request
from .set_up import SetUp


def tolerance_for(parts: SetUp, request: Request, measure: str) -> Tolerance:
    # In exact arithmetic an iteration ends within n steps; rounding delays it.
    limit = request.max_iterations or min(1000 + 10 * parts.nodes, 100_000)
    return Tolerance(float(request.rtol), float(request.atol_for(measure)), int(limit))


def pair_tolerance(parts: SetUp, request: Request, measure: str) -> Tolerance:
    """Commute time is solved as resistance, which must leave room for the volume."""
    tolerance = tolerance_for(parts, request, measure)
    if measure != "resistance" or "commute" not in request.measures:
        return tolerance
    volume = float(parts.structure().volume.max(initial=1.0))
    return tolerance._replace(rtol=0.99 * tolerance.rtol, atol=0.99 * tolerance.atol / volume)
