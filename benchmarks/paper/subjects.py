"""The paper's graphs, its printed figures for them, and its ways of picking nodes."""

from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from walkbound.engine.observer import SILENT
from walkbound.engine.solving.facts import resolve_alpha
from walkbound.jobs import Graph, load_graph

from .. import common


class Printed(NamedTuple):
    nodes: int
    edges: int
    max_degree: int
    norm: float
    participation: tuple[float, float, float, float]  # least, mean, median, greatest


PRINTED = {
    "tapir": Printed(1024, 2846, 24, 6.9078, (4.2, 12.0, 11.8, 35.8)),
    "ca-GrQc": Printed(4158, 13422, 81, 45.6166, (1.0, 27.4, 34.0, 84.2)),
    "wiki-Vote": Printed(7066, 100736, 1065, 138.1502, (1.2, 248.8, 291.6, 342.6)),
    "ca-HepTh": Printed(8638, 24806, 65, 31.0348, (1.0, 23.5, 29.8, 82.1)),
    "ca-CondMat": Printed(21363, 91286, 279, 37.8897, (1.0, 71.0, 85.6, 204.6)),
    "email-Enron": Printed(33696, 180811, 1383, 118.4177, (1.0, 203.0, 262.5, 598.6)),
    "soc-Epinions1": Printed(75877, 405739, 3044, 184.1751, (1.0, 299.2, 455.6, 526.0)),
}


class Subject:
    """A graph's largest component, for walkbound and for SciPy, with the same node numbers."""

    def __init__(self, data: Path, name: str) -> None:
        self.name, self.path = common.full_name(name), common.find_graph(data, name)
        self.printed = PRINTED.get(self.name)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        return common.load_component(self.path)

    @cached_property
    def graph(self) -> Graph:
        return load_graph(self.adjacency)

    @cached_property
    def alpha(self) -> float:
        """The paper's hard α, 1/(ρ + 1)."""
        return resolve_alpha(self.graph, "hard", SILENT)

    @property
    def nodes(self) -> int:
        return self.adjacency.shape[0]

    def ranked(self, ranks: list[int]) -> np.ndarray:
        """The nodes at some places, from 1, in order of falling degree."""
        order = np.argsort(-np.diff(self.adjacency.indptr), kind="stable")
        return order[[rank - 1 for rank in ranks if rank <= self.nodes]]

    def degree_sample(self, digits: tuple[int, ...] = (1, 2, 3, 4, 5)) -> np.ndarray:
        """The nodes ranked 1, 2, 3, 4, 5, 10, 20, ... by degree."""
        return self.ranked([digit * 10**power for power in range(9) for digit in digits])

    def random_sample(self, count: int) -> np.ndarray:
        return np.random.default_rng(0).permutation(self.nodes)[:count]
