"""The route with no index, for undirected graphs: MMQ, push, sweeps and conjugate gradients."""

from ...solvers.records import UNIT
from ..measures import ESTIMATES, HITTING, KATZ_MATRIX, LAPLACIAN, Matrix
from ..observer import Observer
from ..plan import Step
from ..request import Request
from ..set_up.set_up import SetUp, part_name
from ..wording import rough_size
from .iteration_costs import iterative_step, job_cost, probed_step, tuned_step
from .iteration_solver import COLOURED, IterativeSolver, coloured, is_swept, reduced, reduced_name
from .route import Demand, Offer, Route

_TITLES = {
    "mmq": "MMQ",
    "cg": "conjugate gradients",
    "push": "push",
    "push+cg": "push, then conjugate gradients",
    "lanczos": "the Lanczos estimate",
    "degree": "the degree estimate",
}

# A job of a minute, and of so many queries that a sample hardly adds to it, is costed from one.
_LONG_JOB, _SAMPLES = 6e10, 200


class Iteration(Route):
    def offer(self, set_up: SetUp, demand: Demand, rival: float) -> Offer:
        step = iterative_step(set_up, demand.request, demand.matrix, demand.threads)
        return _offer(set_up, demand, step)

    def tuned(self, set_up: SetUp, demand: Demand, offer: Offer) -> Offer:
        assert offer.step is not None
        step = tuned_step(set_up, demand.request, demand.matrix, offer.step, demand.rows)
        offer = _offer(set_up, demand, step)
        if offer.total > max(_LONG_JOB, _SAMPLES * step.cost):
            return self.probed(set_up, demand, offer)
        return offer

    def probed(self, set_up: SetUp, demand: Demand, offer: Offer) -> Offer:
        assert offer.step is not None
        step = probed_step(set_up, demand.request, demand.matrix, offer.step)
        return _offer(set_up, demand, step)

    def is_too_coarse(self, set_up: SetUp, demand: Demand, step: Step) -> bool:
        """An iteration's rounding grows as 1/floor, and is absolute, not relative."""
        request, matrix = demand.request, demand.matrix
        if matrix.family is not LAPLACIAN and request.atol_for(matrix.kind) < 1e-16:
            return True
        floor = reduced(set_up, step).operator.floor if step.cap else set_up.floor(matrix)
        return bool(request.rtol * floor.min(initial=1.0) < 1000 * UNIT)

    def set_up(
        self, set_up: SetUp, request: Request, matrix: Matrix, step: Step, observer: Observer
    ) -> list[str]:
        if step.method in ESTIMATES:
            return []
        set_up.system(matrix)
        names = [part_name("system", matrix), *(["radius"] if matrix.family is KATZ_MATRIX else [])]
        if step.cap:
            if not set_up.has(reduced_name(step)):
                observer.stage("Eliminating low-degree nodes")
            reduced(set_up, step)
            names.append(reduced_name(step))
            if HITTING.name not in request.measures:
                return names
        if not set_up.has(part_name("floor", matrix)):
            observer.stage("Proving a bound on the spectrum")
        set_up.floor(matrix)
        swept = is_swept(request.kind, matrix, step.method)
        order = COLOURED if swept else "renumbered"
        if not set_up.has(order):
            observer.stage("Ordering nodes for the cache")
        (coloured if swept else SetUp.renumbered)(set_up)
        return [*names, part_name("floor", matrix), order]

    def solver(
        self, set_up: SetUp, request: Request, matrix: Matrix, step: Step
    ) -> IterativeSolver:
        return IterativeSolver(set_up, matrix, step)


def _offer(set_up: SetUp, demand: Demand, step: Step) -> Offer:
    title = _TITLES[step.method]
    if step.cap:
        title += f" after eliminating nodes up to degree {step.cap}"
    facts = "no bounds" if step.method in ESTIMATES else rough_size(step.memory)
    return Offer(step, job_cost(set_up, demand, step), f"{title} ({facts})")


ROUTE = Iteration()
