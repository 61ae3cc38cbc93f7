"""Pair bounds from the fronts, against exact fractions and, on larger graphs, SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse
from scipy.sparse.linalg import splu
from walkbound.solvers import systems
from walkbound.solvers.fronts import pairs
from walkbound.solvers.fronts.build import build_fronts, with_selected
from walkbound.solvers.fronts.pairs import pair_bounds
from walkbound.solvers.fronts.panels import CHUNK
from walkbound.solvers.fronts.schedule import make_schedule
from walkbound.solvers.fronts.tree import grow_tree, sizes
from walkbound.solvers.intervals import narrow
from walkbound.solvers.records import Tolerance

from ... import graphs, oracle
from ..index.cases import (
    MEASURES,
    connected_pairs,
    edge_ends,
    power_law,
    road_like,
    small_case,
    system_of,
)
from .cases import SMALL, box, fronts_of, nodes

ANY = Tolerance(0.0, np.inf, 0)  # so that an edge is read from selected inversion alone


def check(dense, measure, tight, **case):
    system, truth = small_case(dense, measure, **case)
    sources, targets = connected_pairs(system, measure)
    for selected in (False, True):
        bounds = pair_bounds(fronts_of(system, selected), system, measure, sources, targets, ANY)
        assert not oracle.misses(bounds.lower, truth[sources, targets], bounds.upper)
        assert not tight or narrow(bounds, Tolerance(1e-8, 1e-200, 0)).all()


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", SMALL)
def test_bounds_hold_the_exact_value(name, measure):
    check(SMALL[name], measure, tight="spread" not in name)


@pytest.mark.parametrize("measure", MEASURES)
@settings(max_examples=25, deadline=None, derandomize=True)
@given(dense=graphs.dense_graphs(decades=(0, 6, 100)))
def test_bounds_hold_for_any_weights(dense, measure):
    check(dense, measure, tight=False)


@pytest.mark.parametrize("measure", ["katz", "ppr"])
def test_bounds_hold_near_the_limit(measure):
    check(graphs.scale_free(14), measure, tight=False, share=1 - 1e-9, damping=1 - 1e-12)


LARGE = {
    "cube": lambda: box(13, 14, 15, decades=1),
    "roads": lambda: road_like(50, decades=1),
    "power law": lambda: power_law(1500, 12_000),
}


@pytest.mark.parametrize("piece_size", [None, 0, 64])
@pytest.mark.parametrize("name", LARGE)
def test_large_fronts_agree_with_scipy(name, piece_size):
    system = system_of(LARGE[name](), "ppr", damping=0.99)
    sources, targets, weights = edge_ends(system.adjacency)
    matrix = sparse.diags_array(system.diagonal) - 0.99 * sparse.csc_array(
        (weights, (sources, targets)), shape=(system.diagonal.size,) * 2
    )
    random, component = np.random.default_rng(0), system.structure.component
    chosen = random.choice(np.unique(sources), 20, replace=False)
    units = (np.arange(component.size)[:, None] == chosen).astype(float)
    columns = splu(matrix.tocsc(), "MMD_AT_PLUS_A").solve(units)
    near = np.flatnonzero(np.isin(sources, chosen))
    far = [random.choice(np.flatnonzero(component == component[node])) for node in chosen]
    starts, ends = nodes([*sources[near], *chosen]), nodes([*targets[near], *far])
    truth = 0.01 * system.diagonal[ends] * columns[ends, (starts[:, None] == chosen).argmax(1)]
    bounds = pair_bounds(fronts_of(system, True, piece_size), system, "ppr", starts, ends, ANY)
    assert not oracle.misses(bounds.lower, truth, bounds.upper, 1e-11)
    assert narrow(bounds, Tolerance(1e-6, 0.0, 0)).all()


@pytest.mark.parametrize("name", LARGE)
def test_edges_meet_fosters_identity(name):
    system = system_of(LARGE[name](), "resistance")
    sources, targets, weights = edge_ends(system.adjacency)
    bounds = pair_bounds(fronts_of(system), system, "resistance", sources, targets, ANY)
    tree_edges = system.diagonal.size - system.structure.size.size
    assert weights @ bounds.lower <= 2 * tree_edges <= weights @ bounds.upper
    assert weights @ (bounds.upper - bounds.lower) < 1e-7 * tree_edges


def test_borders_of_several_chunks_agree_with_scipy():
    system = system_of(box(4, 300, decades=1), "resistance")
    sources, targets, weights = edge_ends(system.adjacency)
    order = np.argsort(np.arange(1200) // 300 != 1, kind="stable")  # a row between two others first
    hub = system.structure.hub
    tree = grow_tree(system.adjacency, nodes([*order[order != hub], *hub]), 1200)
    assert sizes(tree)[1].max() > 2 * CHUNK
    matrix = sparse.csc_array((-weights, (sources, targets))) + sparse.diags_array(system.diagonal)
    inverse = np.pad(splu(matrix.tocsc()[1:, 1:]).solve(np.eye(1199)), (1, 0))
    truth = inverse[sources, sources] + inverse[targets, targets] - 2 * inverse[sources, targets]
    for selected in (False, True):
        fronts = build_fronts(system, tree, selected, 1)
        bounds = pair_bounds(fronts, system, "resistance", sources, targets, ANY)
        assert not oracle.misses(bounds.lower, truth, bounds.upper, 1e-9)
        assert narrow(bounds, Tolerance(1e-6, 0.0, 0)).all()
    times = (inverse - inverse[hub]) @ system.diagonal
    times -= system.diagonal.sum() * (inverse[:, hub[0]] - inverse[hub, hub])
    assert fronts.times[tree.position] == pytest.approx(times, rel=1e-8, abs=1e-6)


def test_threads_change_no_bit():
    system = system_of(box(27, 27, 27, decades=2), "resistance")
    alone = fronts_of(system)
    shared = with_selected(fronts_of(system, False, threads=3), system, 3)
    schedule = make_schedule(alone.factor.tree, 3)
    assert set(schedule.owner) == {0, 1, 2, 3} and schedule.cost.max() > 2e6
    assert np.array_equal(alone.factor.values, shared.factor.values)
    assert all(map(np.array_equal, alone.selected, shared.selected))


def test_a_pair_depends_on_neither_its_batch_nor_its_direction(monkeypatch):
    system = system_of(box(30, 40, decades=3), "resistance")
    fronts = fronts_of(system, False)
    sources, targets = nodes(np.random.default_rng(0).integers(1200, size=(2, 300)))
    together = pair_bounds(fronts, system, "resistance", sources, targets, ANY)
    monkeypatch.setattr(pairs, "CLIMB_BYTES", 1)
    apart = pair_bounds(fronts, system, "resistance", targets, sources, ANY)
    assert all(map(np.array_equal, together, apart))


def test_an_edge_that_cancels_climbs_instead():
    dense = graphs.from_edges(5, [(0, 1), (1, 2), (2, 3), (3, 4)], [1e9, 1e9, 1e-6, 1e8])
    system, ends = system_of(graphs.adjacency(dense), "resistance"), (nodes([3]), nodes([4]))
    fronts, tolerance = fronts_of(system), Tolerance(1e-4, 0.0, 0)
    assert not narrow(pair_bounds(fronts, system, "resistance", *ends, ANY), tolerance).any()
    bounds = pair_bounds(fronts, system, "resistance", *ends, tolerance)
    assert narrow(bounds, tolerance).all() and bounds.lower <= 1e-8 <= bounds.upper


def test_a_matrix_that_is_not_positive_definite_gets_no_index():
    adjacency = graphs.adjacency(graphs.clique(6))
    system = systems.katz_system(adjacency, systems.describe(adjacency), 0.1)
    assert fronts_of(system._replace(coupling=0.3)) is None
