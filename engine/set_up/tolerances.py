"""The tolerance that a measure is held to, and the one that its solver aims for."""

from ...solvers.records import Tolerance
from ..measures import MEASURES
from ..request import Request
from .set_up import SetUp


def tolerance_for(set_up: SetUp, request: Request, measure: str) -> Tolerance:
    # In exact arithmetic an iteration ends within n steps; rounding delays it.
    limit = request.max_iterations or min(1000 + 10 * set_up.nodes, 100_000)
    return Tolerance(float(request.rtol), float(request.atol_for(measure)), int(limit))


def pair_tolerance(set_up: SetUp, request: Request, measure: str) -> Tolerance:
    """Commute time is solved as resistance, which must leave room for the volume."""
    tolerance, asked = tolerance_for(set_up, request, measure), map(MEASURES.get, request.measures)
    if not any(each and each.times_volume and each.solved_as == measure for each in asked):
        return tolerance
    volume = float(set_up.structure().volume.max(initial=1.0))
    return tolerance._replace(rtol=0.99 * tolerance.rtol, atol=0.99 * tolerance.atol / volume)
