"""The ordering and its predictions, and identities that test an index of any size."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController
from walkbound.solvers.index import ordering as ordering_module
from walkbound.solvers.index.build import build_index
from walkbound.solvers.index.layouts import layouts, ordering_cost
from walkbound.solvers.index.ordering import order_nodes
from walkbound.solvers.index.pairs import pair_bounds
from walkbound.solvers.systems import describe

from ... import graphs
from .cases import edge_ends, from_ends, index_at, lists_for, power_law, road_like, system_of

LARGE = {
    "roads": (lambda: road_like(250), 24),
    "weighted roads": (lambda: road_like(120, decades=1), 16),
    "social": (lambda: power_law(8000, 16_000), 16),
}


def ordered(adjacency, cap):
    return order_nodes(adjacency, describe(adjacency), cap)


def stored_bytes(record):
    if isinstance(record, tuple):
        return sum(map(stored_bytes, record))
    return getattr(record, "nbytes", 0)


@pytest.mark.parametrize("dense", [graphs.grid(9), graphs.scale_free(150, 5), graphs.clique(9)])
def test_each_step_has_the_least_degree_and_its_true_pattern(dense):
    adjacency = graphs.adjacency(dense)
    ordering, hub = ordered(adjacency, 1024), describe(adjacency).hub[0]
    filled, live = dense > 0, np.ones(len(dense), bool)
    live[hub] = False
    for step, node in enumerate(ordering.nodes[:-1]):
        pattern = ordering.patterns[ordering.indptr[step] : ordering.indptr[step + 1]]
        assert sorted(pattern) == np.flatnonzero(filled[node]).tolist()
        assert pattern.size <= filled[live].sum(1).min() + step // 32
        assert ordering.parent[step] == np.isin(ordering.nodes, pattern).argmax()
        filled[np.ix_(pattern, pattern)] = True
        filled[node] = filled[:, node] = live[node] = False
        np.fill_diagonal(filled, False)
    assert ordering.nodes[-1] == hub


def test_one_ordering_serves_every_smaller_cap():
    adjacency = power_law(3000, 9000)
    short, long = ordered(adjacency, 6), ordered(adjacency, 40)
    steps = short.prefix(6)
    assert steps == long.prefix(6) and np.diff(short.indptr).max() == 6
    np.testing.assert_array_equal(short.nodes[:steps], long.nodes[:steps])
    sources, targets, _ = edge_ends(adjacency)
    core = np.isin(np.arange(3000), short.nodes[steps:])
    assert 2 * long.edges[6] == (core[sources] & core[targets]).sum()
    assert ordering_cost(adjacency, 6) < ordering_cost(adjacency, 40)


def test_a_tree_has_no_core_and_a_clique_nothing_to_eliminate():
    assert layouts(ordered(graphs.adjacency(graphs.scale_free(200, 1)), 2))[-1].core == 0
    assert {
        layout.core for layout in layouts(ordered(graphs.adjacency(graphs.clique(40)), 16))
    } == {40}


@pytest.mark.parametrize("rails", [1, 2])
def test_a_long_chain_gets_a_shallow_tree(rails):
    node = np.arange(50_000 * rails).reshape(-1, rails)
    first = np.concatenate([node[:-1].ravel(), node[:, :-1].ravel()])
    second = np.concatenate([node[1:].ravel(), node[:, 1:].ravel()])
    index = index_at(system_of(from_ends(node.size, first, second), "resistance"), 16)
    assert index.inverse.size == 0 and index.factor.forest.width < 200


def test_ordering_gives_up_on_a_huge_dense_core_but_not_on_roads(monkeypatch):
    monkeypatch.setattr(ordering_module, "_HOPELESS_CORE", 500)
    assert ordered(power_law(20_000, 160_000), 256).steps.size == 17
    assert ordered(road_like(250), 256).prefix(256) == 250**2


def test_an_ordering_cut_short_by_its_work_limit_still_gives_a_true_index(monkeypatch):
    monkeypatch.setattr(ordering_module, "_work_limit", lambda nodes: 6000)
    system = system_of(graphs.adjacency(graphs.grid(20)), "resistance")
    index = index_at(system, 64)
    lower, upper = pair_bounds(index, system, "resistance", *edge_ends(system.adjacency)[:2])
    assert 50 < len(index.inverse) < 350 and lower.sum() <= 2 * 399 <= upper.sum()


@pytest.mark.parametrize("labels", [True, False])
@pytest.mark.parametrize("name", LARGE)
def test_fosters_identity_holds_in_every_component(name, labels):
    make, cap = LARGE[name]
    system = system_of(make(), "resistance")
    sources, targets, weights = edge_ends(system.adjacency)
    bounds = pair_bounds(index_at(system, cap, labels), system, "resistance", sources, targets)
    size, component = system.structure.size, system.structure.component[sources]
    lower, upper = (np.bincount(component, weights * bound / 2, size.size) for bound in bounds)
    assert size.size > 250 and (lower <= size - 1).all() and (size - 1 <= upper).all()
    assert (bounds.upper - bounds.lower <= 1e-7 * bounds.lower).all()


@pytest.mark.parametrize("name", LARGE)
def test_two_hitting_times_make_a_commute_time(name):
    make, cap = LARGE[name]
    system = system_of(make(), "hitting")
    index, structure = index_at(system, cap), system.structure
    giant = structure.size.argmax()
    members = np.flatnonzero(structure.component == giant).astype(np.int32)
    sources, targets = np.random.default_rng(0).choice(members, (2, 2000), replace=False)
    there = pair_bounds(index, system, "hitting", sources, targets)
    back = pair_bounds(index, system, "hitting", targets, sources)
    lower, upper = pair_bounds(index, system, "resistance", sources, targets)
    assert (there.lower + back.lower <= upper * structure.volume[giant]).all()
    assert (there.upper + back.upper >= lower * structure.volume[giant]).all()
    assert (there.upper - there.lower <= 1e-6 * there.lower).all()


@pytest.mark.parametrize("name", LARGE)
def test_a_ppr_row_sums_to_one(name):
    make, cap = LARGE[name]
    system = system_of(make(), "ppr")
    index, component = index_at(system, cap), system.structure.component
    for source in np.random.default_rng(0).integers(component.size, size=5):
        targets = np.flatnonzero(component == component[source]).astype(np.int32)
        lower, upper = pair_bounds(index, system, "ppr", np.full_like(targets, source), targets)
        assert 1 - 1e-8 < lower.sum() <= 1 <= upper.sum() < 1 + 1e-8


def test_resistance_in_a_tree_is_path_length():
    random, size = np.random.default_rng(0), 30_000
    children = np.arange(1, size)
    parents = np.maximum(children - random.integers(1, 20, size - 1), 0)
    powers = random.integers(-8, 9, size - 1)
    depth = np.zeros(size)
    for child, parent, power in zip(children, parents, powers, strict=True):
        depth[child] = depth[parent] + 2.0**power  # exact
    system = system_of(from_ends(size, children, parents, 2.0**-powers), "resistance")
    ends = np.zeros(size - 1, np.int32), children.astype(np.int32)
    lower, upper = pair_bounds(index_at(system, 8), system, "resistance", *ends)
    assert (lower <= depth[1:]).all() and (depth[1:] <= upper).all()
    assert (upper - lower <= 1e-8 * lower).all()


@pytest.mark.parametrize("measure", ["ppr", "resistance"])
def test_memory_is_predicted_and_progress_rises_to_one(measure):
    system = system_of(power_law(1500, 6000), measure)
    ordering = order_nodes(system.adjacency, system.structure, 32)
    for layout in layouts(ordering)[4:]:
        fractions = []
        index = build_index(system, ordering, layout, fractions.append)
        assert len(index.inverse) == layout.core and bool(index.labels.size) == layout.labels
        assert 0.9 * layout.stored_bytes < stored_bytes(index) <= layout.stored_bytes
        assert len(fractions) > 10 and fractions == sorted(fractions) and fractions[-1] == 1


@pytest.mark.parametrize("cap", [0, 8])
def test_a_matrix_that_is_not_positive_definite_gives_no_index(cap):
    system = system_of(graphs.adjacency(graphs.clique(3)), "katz", alpha=0.25)
    assert index_at(system._replace(coupling=0.6), cap) is None


def test_a_short_way_out_of_a_dead_end_keeps_its_digits_in_a_large_graph():
    sources, targets, _ = edge_ends(road_like(150))
    gate, n = 150 * 75 + 75, 150**2
    pocket = [(gate, n), (n, n + 1), (n + 1, n + 2), (n + 2, n), (gate, n + 3)]
    first, second = np.concatenate([[sources, targets], np.transpose(pocket)], axis=1)
    system = system_of(from_ends(n + 4, first, second), "hitting")
    assert system.structure.size[system.structure.component[gate]] > 20_000
    index, starts = index_at(system, 16), np.array([n + 3, n, n + 1], np.int32)
    lower, upper = pair_bounds(index, system, "hitting", starts, np.full_like(starts, gate))
    assert (lower <= [1, 7, 9]).all() and (upper >= [1, 7, 9]).all()
    assert (upper - lower < 1e-11).all()
    lists = lists_for(index, system, "hitting", [{n + 3: 2.0}, {n + 1: 1.0}], 3)
    assert lists.nodes[0, 0] == gate and lists.nodes[1, :2].tolist() == [n, gate]
    np.testing.assert_allclose([lists.lower[0, 0], lists.upper[1, 1]], [2, 9], rtol=1e-12)


def test_a_small_core_uses_one_blas_thread_and_builds_leave_the_setting_as_it_was():
    system = system_of(graphs.adjacency(graphs.clique(100)), "resistance")
    ordering, pools = ordered(system.adjacency, 0), ThreadpoolController().select(user_api="blas")
    seen = []

    def build(_):
        build_index(system, ordering, layouts(ordering)[0], lambda _: seen.append(threads()))

    def threads():
        return {pool["num_threads"] for pool in pools.info()}

    before = threads()
    build(0)
    assert any(1 in counts for counts in seen)
    with ThreadPoolExecutor(4) as executor:
        list(executor.map(build, range(12)))
    assert threads() == before
