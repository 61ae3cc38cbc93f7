"""Everything that is worked out about a graph before its queries, each part made once.

The client keeps one SetUp with each graph. A worker gets another, filled from the arrays that
the client published, and a prepared folder stores the same arrays.
"""

import struct
import threading
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...solvers import systems
from ...solvers.index.build import Index
from ...solvers.index.layouts import Layout
from ...solvers.index.ordering import Ordering, order_nodes
from ...solvers.index.reduce import Reduction, reduce_laplacian
from ...solvers.iterative.operator import Operator, Renumbered, make_operator, renumber
from ...solvers.records import Adjacency, Floats, Nodes, Structure, System
from ...solvers.spectrum import estimate_radius
from ...solvers.structure import breadth_first
from ..errors import InputError
from ..graph.graph import Graph
from ..named_arrays import Arrays
from .flattening import pack, unpack
from .plan import Matrix, Step

Part = TypeVar("Part")


class HeldIndex(NamedTuple):
    built: Index
    layout: Layout
    ordered_to: int


class Reduced(NamedTuple):
    """A Laplacian less its low-degree nodes, ready for MMQ."""

    reduction: Reduction
    operator: Operator


# The parts that can be stored, by the first word of their names.
_KINDS: dict[str, Any] = {
    "structure": Structure,
    "radius": float,
    "depth": int,
    "system": System,
    "floor": Floats,
    "renumbered": Renumbered,
    "reduced": Reduced,
    "bridges": Nodes,
    "index": HeldIndex,
}


def part_name(word: str, matrix: Matrix) -> str:
    return f"{word}_{matrix.kind}_{struct.pack('>d', matrix.coupling).hex()}"


def reduced_name(step: Step) -> str:
    return f"reduced_{step.cap}_{step.ordered_to}"


class SetUp:
    def __init__(self, adjacency: Adjacency) -> None:
        self.adjacency = adjacency
        self._made: dict[str, Any] = {}
        self._built: dict[Matrix, int] = {}  # the bytes of each index built here, oldest first
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[type["SetUp"], tuple[Adjacency]]:
        """A pickled or copied graph leaves its set-up, and the lock, behind."""
        return SetUp, (self.adjacency,)

    @classmethod
    def of(cls, graph: Graph) -> "SetUp":
        return graph.cache.setdefault("parts", cls(graph.adjacency))

    def once(self, name: str, make: Callable[[], Part]) -> Part:
        if name not in self._made:
            with self._lock:
                if name not in self._made:
                    self._made[name] = make()
        return self._made[name]

    def has(self, name: str) -> bool:
        return name in self._made

    def structure(self) -> Structure:
        return self.once("structure", lambda: systems.describe(self.adjacency))

    def radius(self) -> float:
        """An estimate of ρ."""
        return self.once("radius", lambda: estimate_radius(self.adjacency, self.structure().degree))

    def depth(self) -> int:
        """The most hops from a hub to a node of its component."""
        return self.once("depth", lambda: breadth_first(self.adjacency, self.structure().hub)[2])

    def system(self, matrix: Matrix) -> System:
        return self.once(part_name("system", matrix), lambda: self._make_system(matrix))

    def _make_system(self, matrix: Matrix) -> System:
        if matrix.kind == "laplacian":
            return systems.laplacian(self.adjacency, self.structure())
        if matrix.kind == "ppr":
            return systems.ppr_system(self.adjacency, self.structure(), matrix.coupling)
        system = None
        if matrix.coupling * self.radius() < 1:
            system = systems.katz_system(self.adjacency, self.structure(), matrix.coupling)
        if system is None:
            raise InputError(
                f"--alpha {matrix.coupling!r} is not provably below this graph's limit. Katz "
                f"scores are finite only if α is below {1 / self.radius():.10g}, which is 1/ρ for "
                f"ρ = {self.radius():.10g}. Pass a smaller --alpha, or leave it out for 0.5/ρ."
            )
        return system

    def floor(self, matrix: Matrix) -> Floats:
        """The sharpest proved floor, which iterative solvers need."""

        def make() -> Floats:
            guess = 1 - matrix.coupling * self.radius() if matrix.kind == "katz" else 0.0
            return systems.with_sharp_floor(self.system(matrix), guess).floor

        return self.once(part_name("floor", matrix), make)

    def renumbered(self) -> Renumbered:
        return self.once("renumbered", lambda: renumber(self.adjacency, self.structure()))

    def operator(self, matrix: Matrix) -> Operator:
        def make() -> Operator:
            system = self.system(matrix)._replace(floor=self.floor(matrix))
            return make_operator(system, self.renumbered())

        return self.once(part_name("operator", matrix), make)

    def ordering(self, max_cap: int) -> Ordering:
        return self.once(
            f"ordering_{max_cap}", lambda: order_nodes(self.adjacency, self.structure(), max_cap)
        )

    def reduced(self, step: Step) -> Reduced:
        def make() -> Reduced:
            whole = self.system(Matrix("laplacian", 1.0))
            reduction = reduce_laplacian(whole, self.ordering(step.ordered_to), step.cap)
            structure = systems.describe(reduction.core)
            core = systems.with_sharp_floor(systems.laplacian(reduction.core, structure))
            return Reduced(reduction, make_operator(core, renumber(reduction.core, structure)))

        return self.once(reduced_name(step), make)

    def bridges(self) -> Nodes:
        from ...solvers.exclusion import bridge_parents

        return self.once("bridges", lambda: bridge_parents(self.adjacency))

    def index(self, matrix: Matrix) -> HeldIndex | None:
        """The index that is already here, if any. Only the client builds one."""
        return self._made.get(part_name("index", matrix))

    def hold_index(self, matrix: Matrix, held: HeldIndex) -> None:
        self._made[part_name("index", matrix)] = held
        self._built[matrix] = held.layout.stored_bytes

    def drop_indexes(self, room: int, keep: Collection[Matrix]) -> None:
        """Forget the oldest indexes until the others fit. Those mapped from a folder stay."""
        for matrix in [matrix for matrix in self._built if matrix not in keep]:
            if sum(self._built.values()) > room:
                del self._built[matrix], self._made[part_name("index", matrix)]

    def to_arrays(self, names: Iterable[str] | None = None) -> Arrays:
        """The named parts, or all that can be stored."""
        if names is None:
            names = [name for name in self._made if name.split("_")[0] in _KINDS]
        arrays: Arrays = {}
        for name in sorted(set(names)):
            part = self._made[name]
            if isinstance(part, System):
                part = part._replace(adjacency=None, structure=None)  # type: ignore[arg-type]
            arrays |= pack(name, part)
        return arrays

    def adopt(self, arrays: Arrays) -> None:
        """Take every part that to_arrays() put in `arrays`, unless it is here already."""
        names = {key.split(".")[0] for key in arrays}
        for name in sorted(names, key=lambda name: name != "structure"):
            kind = _KINDS.get(name.split("_")[0])
            if kind is not None and name not in self._made:
                shared = {}
                if kind is System:
                    shared = {"adjacency": self.adjacency, "structure": self.structure()}
                self._made[name] = unpack(name, kind, arrays, **shared)

    @property
    def nodes(self) -> int:
        return self.adjacency.indptr.size - 1

    def sample_pairs(self, count: int) -> tuple[Nodes, Nodes]:
        """Seeded pairs of distinct nodes in the largest component, which must have an edge."""
        structure, random = self.structure(), np.random.default_rng(0)
        members = np.flatnonzero(structure.component == structure.size.argmax()).astype(np.int32)
        first = random.integers(members.size, size=count)
        second = (first + random.integers(1, members.size, size=count)) % members.size
        return members[first], members[second]
