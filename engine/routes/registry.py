"""The routes by name, and which of them may take a job. Each is imported only when it is asked."""

import math
from dataclasses import replace
from importlib import import_module

from ..measures import Matrix
from ..request import Request
from ..set_up.set_up import SetUp
from .route import Demand, Offer, Route

LOCAL, SHORT = "local", "short"


def route_named(name: str) -> Route:
    route: Route = import_module(f"..{name}", __name__).ROUTE
    return route


def iteration_for(directed: bool) -> str:
    """The route that needs little memory, and can take any job on walks of every length."""
    return "directed.iteration" if directed else "iteration"


def indexes_for(directed: bool) -> list[str]:
    """The routes that users know as --method index."""
    return ["directed.index"] if directed else ["index", "fronts"]


def only_route(request: Request) -> str | None:
    """The route of a request that leaves no choice."""
    if request.max_length:
        return SHORT
    return LOCAL if request.epsilon and request.method == "push" else None


def offer_of(name: str, set_up: SetUp, demand: Demand, rival: float = math.inf) -> Offer:
    return signed(name, route_named(name).offer(set_up, demand, rival))


def signed(name: str, offer: Offer) -> Offer:
    """The offer, with a step that leads back to the route that made it."""
    if offer.step is None or offer.step.route_name == name:
        return offer
    return offer._replace(step=replace(offer.step, route=name))


def has_index(set_up: SetUp, matrix: Matrix) -> bool:
    return any(route_named(name).is_built(set_up, matrix) for name in indexes_for(set_up.directed))


def cheapest_index(set_up: SetUp, demand: Demand, rival: float) -> Offer:
    """One that is built is asked first, so that the others need only beat it."""
    names = indexes_for(set_up.directed)
    names.sort(key=lambda name: not route_named(name).is_built(set_up, demand.matrix))
    best, needs = Offer(None), []
    for name in names:
        offer = offer_of(name, set_up, demand, min(rival, best.total))
        needs += [offer.least_bytes] if offer.least_bytes else []
        if offer.step is not None and offer.total < best.total:
            best = offer
    return best._replace(least_bytes=min(needs, default=0))
