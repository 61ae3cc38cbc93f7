"""What the planner and the scorer ask of a way of solving."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

from ...solvers.records import Bounds, Filter, Lists, Nodes, Seeds, Tolerance
from ..measures import Matrix
from ..observer import Observer
from ..plan import Step
from ..request import Request
from ..set_up.set_up import SetUp


class Solver(Protocol):
    """Scores node numbers. It is pure and thread-safe, and calls no threaded BLAS.

    It may also have `without_edge(measure, sources, targets, weights, tolerance) -> Bounds`, for
    pairs that are joined by an edge of these weights, scored as if it were absent.
    """

    def pairs(self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance) -> Bounds:
        """For pairs within one component. Commute time is asked for as resistance."""

    def columns(
        self, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
    ) -> Lists: ...


class Demand(NamedTuple):
    """One matrix's share of a job, and what there is to run it on."""

    request: Request
    matrix: Matrix
    rows: int  # queries
    threads: int
    room: int  # bytes
    sample: tuple[Nodes, Nodes] | None = None  # some of a job's own pairs, with known nodes


class Offer(NamedTuple):
    """Costs are nominal nanoseconds: counts of work times fixed constants. No clock is read, so
    the same job always gets the same plan."""

    step: Step | None  # None if the route cannot, or should not, take the job
    total: float = math.inf  # to the end of the job on its threads, set-up included
    title: str = ""  # as in "Scoring katz by the index (a core of 40 nodes, 2 MB)"
    least_bytes: int = 0  # with no step: the memory that would have been enough, if that is known


class Route(ABC):
    """A module of this folder gives its route the name ROUTE, and `registry` lists it."""

    @abstractmethod
    def offer(self, set_up: SetUp, demand: Demand, rival: float) -> Offer:
        """The best step. Looking for it must cost only a small share of the `rival` total."""

    @abstractmethod
    def set_up(
        self, set_up: SetUp, request: Request, matrix: Matrix, step: Step, observer: Observer
    ) -> list[str] | None:
        """Make the parts that the solver needs, and name them, so that workers are sent them.

        None if rounding broke an index, whereupon an iteration takes over.
        """

    @abstractmethod
    def solver(self, set_up: SetUp, request: Request, matrix: Matrix, step: Step) -> Solver | None:
        """None if `set_up` returned None, and so its parts are absent."""

    def is_built(self, set_up: SetUp, matrix: Matrix) -> bool:
        """For an index: whether one is here already, from a prepared folder or an earlier job."""
        return False

    def tuned(self, set_up: SetUp, demand: Demand, offer: Offer) -> Offer:
        """For an iteration that may be chosen: its offer, improved by dearer trials."""
        return offer

    def probed(self, set_up: SetUp, demand: Demand, offer: Offer) -> Offer:
        """For an iteration in a close race: its offer, with costs counted on sample queries."""
        return offer

    def is_too_coarse(self, set_up: SetUp, demand: Demand, step: Step) -> bool:
        """For an iteration: whether rounding is likely to keep it from the tolerance."""
        return False
