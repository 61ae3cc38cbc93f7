"""What is worked out once about a directed graph, whichever route solves it.

Each fact is a part of the set-up. `names` lists those that are made, for a route to send to its
workers; a worker that lacks one makes it.
"""

from typing import NamedTuple

import numpy as np

from ....solvers.directed import arcs, equations, proofs, reach, spectrum
from ....solvers.directed.arcs import Components
from ....solvers.directed.equations import Blocks, Equations
from ....solvers.directed.proofs import Margin, Witness
from ....solvers.directed.starts import Walks
from ....solvers.records import Adjacency, Bounds, Flags, Nodes
from ...errors import InputError
from ...measures import KATZ_MATRIX, PPR, Matrix
from ...request import Request
from ...set_up.set_up import SetUp, part_name

_QUICK = 100  # sweeps; an α that needs more is first compared with 1/ρ


class Proof(NamedTuple):
    witness: Witness
    margin: Margin


def names(set_up: SetUp, matrix: Matrix | None = None) -> list[str]:
    """The parts made so far: of the graph, and of this matrix if one is given."""
    found = ["reverse", "signs", "blocks"]
    if matrix is not None:
        found += [part_name(word, matrix) for word in ("proof", "survival", "mass")]
    return [name for name in found if set_up.has(name)]


def scorer_parts(set_up: SetUp, request: Request) -> list[str]:
    """Make and name the parts that the scorer reads, whichever route solves."""
    made = []
    if request.kind == "pairs":
        paths(set_up)
        made += ["reverse", "signs"]
    if request.epsilon:
        matrix = request.matrix_of(PPR.name)
        mass(set_up, matrix)
        made.append(part_name("mass", matrix))
    return made


def reverse(set_up: SetUp) -> Adjacency:
    """Row t holds the arcs into t, sorted."""
    return set_up.part("reverse", Adjacency, lambda: arcs.reversed_arcs(set_up.adjacency))


def components(set_up: SetUp) -> Components:
    return set_up.part("strong", Components, lambda: arcs.strong_components(set_up.adjacency))


def singular_value(set_up: SetUp) -> float:
    """An estimate of the largest. It is at least ρ, and equals it on a symmetric graph."""

    def make() -> float:
        degree = set_up.structure().degree
        return spectrum.estimate_singular_value(set_up.adjacency, reverse(set_up), degree)

    return set_up.part("singular", float, make)


def radius(set_up: SetUp) -> float:
    """An estimate of ρ, which is 0 with no cycle."""
    return set_up.part(
        "radius", float, lambda: spectrum.estimate_radius(set_up.adjacency, components(set_up))
    )


def paths(set_up: SetUp) -> reach.Reach:
    """All that a search for a path needs."""
    graph, back = set_up.adjacency, reverse(set_up)
    signs = set_up.part("signs", Nodes, lambda: reach.make_signs(graph, back, components(set_up)))
    return reach.Reach(graph, back, signs)


def unreachable(set_up: SetUp, sources: Nodes, targets: Nodes) -> Flags:
    """True only where it is proved that there is no path. A node reaches itself."""
    return reach.unreachable(paths(set_up), sources, targets)


def walks(set_up: SetUp, matrix: Matrix) -> Walks:
    """Katz's diagonal is ones. PPR's is the out-degrees, with 1 at a dead end."""
    degree = set_up.structure().degree
    diagonal = np.where((degree > 0) & (matrix.family is not KATZ_MATRIX), degree, 1.0)
    return Walks(set_up.adjacency, diagonal, float(matrix.coupling))


def along(set_up: SetUp, matrix: Matrix) -> Equations:
    """The equations that a row of scores solves."""
    blocks = set_up.part(
        "blocks", Blocks, lambda: equations.blocks_along(set_up.adjacency, components(set_up))
    )
    return equations.make_equations(blocks, *walks(set_up, matrix)[1:])


def prove(set_up: SetUp, matrix: Matrix) -> None:
    """Refuse an α that is not provably below 1/ρ, or at which scores overflow."""
    if matrix.family is KATZ_MATRIX:
        proof(set_up, matrix)


def margin(set_up: SetUp, matrix: Matrix) -> Margin:
    if matrix.family is KATZ_MATRIX:
        return proof(set_up, matrix).margin
    return proofs.damping_margin(matrix.coupling)


def proof(set_up: SetUp, matrix: Matrix) -> Proof:
    return set_up.part(part_name("proof", matrix), Proof, lambda: _find_proof(set_up, matrix))


def _find_proof(set_up: SetUp, matrix: Matrix) -> Proof:
    system, lengths = along(set_up, matrix), np.diff(set_up.adjacency.indptr)
    is_katz = matrix.family is KATZ_MATRIX
    found = proofs.find_witness(system, lengths, _QUICK if is_katz else proofs.PATIENT)
    if found is None and is_katz and matrix.coupling * radius(set_up) < 1:
        found = proofs.find_witness(system, lengths, proofs.PATIENT)
    if found is not None:
        return Proof(*found)
    if is_katz:
        raise InputError(_refusal(matrix.coupling, radius(set_up)))
    nothing = Witness(np.full(set_up.nodes, np.inf), np.ones(set_up.nodes))
    return Proof(nothing, proofs.damping_margin(matrix.coupling))


def _refusal(alpha: float, radius: float) -> str:
    advice = "Pass a smaller --alpha, or leave it out for 0.5 over the largest singular value."
    if alpha * radius < 0.999:
        return (
            f"--alpha {alpha!r} is too large for this graph: its Katz scores overflow, as they "
            f"grow by α times the weight with each step of a long walk. {advice}"
        )
    return (
        f"--alpha {alpha!r} is not provably below this graph's limit. Katz scores are finite only "
        f"if α is below {1 / radius:.10g}, which is 1/ρ for ρ = {radius:.10g}. {advice}"
    )


def survival(set_up: SetUp, matrix: Matrix) -> Bounds:
    """By source: the sum of PPR's row if walks leak at dead ends. Restarts divide the row by it."""

    def make() -> Bounds:
        if set_up.structure().degree.all():
            return Bounds(np.ones(set_up.nodes), np.ones(set_up.nodes))
        blocks = equations.blocks_against(reverse(set_up), components(set_up))
        against = equations.make_equations(blocks, *walks(set_up, matrix)[1:])
        return proofs.survival_bounds(against)

    return set_up.part(part_name("survival", matrix), Bounds, make)


def mass(set_up: SetUp, matrix: Matrix) -> Bounds:
    """By target: Σ max(out[v], the smallest weight) × ppr(v, t), which --epsilon multiplies."""

    def make() -> Bounds:
        weights = set_up.adjacency.weights
        masses = np.maximum(set_up.structure().degree, weights.min() if weights.size else 1.0)
        return proofs.mass_bounds(along(set_up, matrix), survival(set_up, matrix), masses)

    return set_up.part(part_name("mass", matrix), Bounds, make)
