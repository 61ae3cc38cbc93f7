"""Everything that is worked out about a graph before its queries, each part made once.

The client keeps one SetUp with each graph. A worker gets another, filled from the arrays that
the client published, and a prepared folder stores the same arrays.
"""

import struct
import threading
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

import numpy as np

from ...solvers import systems
from ...solvers.index.ordering import Ordering, order_nodes
from ...solvers.iterative.operator import Operator, Renumbered, make_operator, renumber
from ...solvers.records import Adjacency, Floats, Nodes, Structure, System
from ...solvers.spectrum import estimate_radius
from ...solvers.structure import breadth_first
from ..errors import InputError
from ..graph.graph import Graph
from ..measures import KATZ_MATRIX, LAPLACIAN, PPR_MATRIX, Matrix, MatrixKind
from ..named_arrays import Arrays
from .flattening import pack, unpack

Part = TypeVar("Part")

_CREATING = threading.Lock()


def part_name(word: str, matrix: Matrix) -> str:
    """The name of a part that belongs to one matrix."""
    return f"{word}_{matrix.kind}_{struct.pack('>d', matrix.coupling).hex()}"


class SetUp:
    """A part is an array, a number, or a NamedTuple of parts. Its name is of a-z, 0-9 and _.

    Both names and fields are a stored format: a part that changes needs a new name.
    """

    def __init__(self, adjacency: Adjacency, directed: bool = False) -> None:
        self.adjacency, self.directed = adjacency, directed
        self.lock = threading.RLock()  # held while a part is made, and while a job gathers its own
        self._parts: dict[str, Any] = {}
        self._adopted: dict[str, Arrays] = {}
        self._derived: dict[str, Any] = {}
        self._indexes: dict[str, tuple[Matrix, int]] = {}  # those built here, oldest first

    def __reduce__(self) -> tuple[type["SetUp"], tuple[Adjacency, bool]]:
        """A pickled or copied graph leaves its set-up, and the lock, behind."""
        return SetUp, (self.adjacency, self.directed)

    @classmethod
    def of(cls, graph: Graph) -> "SetUp":
        with _CREATING:
            if not isinstance(graph.set_up, SetUp):
                graph.set_up = cls(graph.adjacency, graph.directed)
            return graph.set_up

    def once(self, name: str, make: Callable[[], Part]) -> Part:
        """Something that is kept in this process, but never stored or sent."""
        if name not in self._derived:
            with self.lock:
                if name not in self._derived:
                    self._derived[name] = make()
        return self._derived[name]

    def part(self, name: str, kind: Any, make: Callable[[], Part]) -> Part:
        """A part of type `kind`, made now unless it is here."""
        found = self.held(name, kind)
        if found is None:
            with self.lock:
                found = self.held(name, kind)
                if found is None:
                    found = self._parts[name] = make()
        return found

    def held(self, name: str, kind: Any) -> Any:
        """A part that is here, or None."""
        found, arrays = self._parts.get(name), self._adopted.get(name)
        if found is None and arrays is not None:
            found = self._parts.setdefault(name, unpack(name, kind, arrays))
        return found

    def has(self, name: str) -> bool:
        return name in self._parts or name in self._adopted

    def hold_index(self, name: str, matrix: Matrix, index: Any, size: int) -> None:
        """Keep a large part of `size` bytes, in place of any of that name. It may be dropped."""
        with self.lock:
            self._parts[name], self._indexes[name] = index, (matrix, size)
            self._adopted.pop(name, None)

    def drop_indexes(self, room: int, keep: Collection[Matrix]) -> None:
        """Forget the oldest indexes until the others fit. A job that has one still holds it."""
        with self.lock:
            for name, (matrix, _) in list(self._indexes.items()):
                if matrix not in keep and sum(size for _, size in self._indexes.values()) > room:
                    del self._indexes[name], self._parts[name]

    def to_arrays(self, names: Iterable[str] | None = None) -> Arrays:
        """The named parts, or all."""
        arrays: Arrays = {}
        with self.lock:
            for name in sorted({*self._parts, *self._adopted} if names is None else set(names)):
                arrays |= self._adopted.get(name) or pack(name, self._parts[name])
        return arrays

    def adopt(self, arrays: Arrays) -> None:
        """Take every part that to_arrays() put in `arrays`, unless it is here already."""
        by_part: dict[str, Arrays] = {}
        for key, array in arrays.items():
            by_part.setdefault(key.split(".")[0], {})[key] = array
        with self.lock:
            self._adopted |= {name: own for name, own in by_part.items() if not self.has(name)}

    @property
    def nodes(self) -> int:
        return self.adjacency.indptr.size - 1

    def structure(self) -> Structure:
        """For a directed graph: out-degrees and weak components."""

        def make() -> Structure:
            if not self.directed:
                return systems.describe(self.adjacency)
            from ...solvers.components import describe_directed

            return describe_directed(self.adjacency)

        return self.part("structure", Structure, make)

    def sample_pairs(self, count: int) -> tuple[Nodes, Nodes]:
        """Seeded pairs of distinct nodes in the largest component, which must have two."""
        structure, random = self.structure(), np.random.default_rng(0)
        members = np.flatnonzero(structure.component == structure.size.argmax()).astype(np.int32)
        first = random.integers(members.size, size=count)
        second = (first + random.integers(1, max(members.size, 2), size=count)) % members.size
        return members[first], members[second]

    # What follows is for undirected graphs.

    def radius(self) -> float:
        """An estimate of ρ."""
        degree = self.structure().degree
        return self.part("radius", float, lambda: estimate_radius(self.adjacency, degree))

    def depth(self) -> int:
        """The most hops from a hub to a node of its component."""
        hubs = self.structure().hub
        return self.part("depth", int, lambda: breadth_first(self.adjacency, hubs)[2])

    def system(self, matrix: Matrix) -> System:
        def make() -> System:  # the graph and its structure are stored once, and not here
            unstored: dict[str, Any] = {"adjacency": None, "structure": None}
            return _SYSTEMS[matrix.family](self, matrix.coupling)._replace(**unstored)

        stored = self.part(part_name("system", matrix), System, make)
        return stored._replace(adjacency=self.adjacency, structure=self.structure())

    def floor(self, matrix: Matrix) -> Floats:
        """The sharpest proved floor, which iterative solvers need."""

        def make() -> Floats:
            guess = 1 - matrix.coupling * self.radius() if matrix.family is KATZ_MATRIX else 0.0
            return systems.with_sharp_floor(self.system(matrix), guess).floor

        return self.part(part_name("floor", matrix), Floats, make)

    def renumbered(self) -> Renumbered:
        structure = self.structure()
        return self.part("renumbered", Renumbered, lambda: renumber(self.adjacency, structure))

    def operator(self, matrix: Matrix) -> Operator:
        def make() -> Operator:
            system = self.system(matrix)._replace(floor=self.floor(matrix))
            return make_operator(system, self.renumbered())

        return self.once(part_name("operator", matrix), make)

    def ordering(self, max_cap: int) -> Ordering:
        return self.once(
            f"ordering_{max_cap}", lambda: order_nodes(self.adjacency, self.structure(), max_cap)
        )


def _katz_system(set_up: SetUp, alpha: float) -> System:
    radius, system = set_up.radius(), None
    if alpha * radius < 1:
        system = systems.katz_system(set_up.adjacency, set_up.structure(), alpha)
    if system is None:
        raise InputError(
            f"--alpha {alpha!r} is not provably below this graph's limit. Katz "
            f"scores are finite only if α is below {1 / radius:.10g}, which is 1/ρ for "
            f"ρ = {radius:.10g}. Pass a smaller --alpha, or leave it out for 0.5/ρ."
        )
    return system


_SYSTEMS: dict[MatrixKind, Callable[[SetUp, float], System]] = {
    KATZ_MATRIX: _katz_system,
    PPR_MATRIX: lambda own, damping: systems.ppr_system(own.adjacency, own.structure(), damping),
    LAPLACIAN: lambda own, _: systems.laplacian(own.adjacency, own.structure()),
}
