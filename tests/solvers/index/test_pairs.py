"""Pair bounds from every layout of the index, against exact fractions and dense inverses."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from walkbound.solvers.index import pairs
from walkbound.solvers.index.pairs import pair_bounds

from ... import graphs, oracle
from .cases import LOOPED, MEASURES, connected_pairs, every_index, index_at, small_case, system_of


def widest(system, truth, measure, slack=0):
    """Check all pairs in all layouts, and return the largest width relative to the truth."""
    sources, targets = connected_pairs(system, measure)
    values, worst = truth[sources, targets], 0.0
    positive = values > 0
    for index in every_index(system):
        lower, upper = pair_bounds(index, system, measure, sources, targets)
        assert not oracle.misses(lower, values, upper, slack)
        assert (lower >= 0).all() and (upper[~positive] < 1e-250).all()
        worst = max(worst, ((upper - lower)[positive] / values[positive].astype(float)).max())
    return worst


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", graphs.FAMILIES)
def test_ordinary_graphs_get_nine_digits(name, measure):
    assert widest(*small_case(graphs.FAMILIES[name], measure), measure) < 1e-9


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", LOOPED)
def test_a_loop_counts_once_in_the_degree(name, measure):
    assert widest(*small_case(LOOPED[name], measure), measure) < 1e-9


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", graphs.SPREAD)
def test_bounds_hold_across_twelve_decades_of_weight(name, measure):
    width = widest(*small_case(graphs.SPREAD[name], measure), measure)
    assert width < 1e-10 or measure in ("resistance", "hitting")


@settings(max_examples=60)
@given(graphs.dense_graphs(), st.sampled_from(MEASURES), st.sampled_from([0.1, 0.9, 1 - 1e-6]))
def test_bounds_hold_on_any_graph(dense, measure, share):
    system, truth = small_case(dense, measure, share, damping=share)
    widest(system, truth, measure)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_bounds_hold_at_the_limits_of_weight(measure, scale):
    assert widest(*small_case(graphs.barbell(3, 2) * scale, measure), measure) < 1e-10
    mixed = graphs.from_edges(5, [(0, 1), (1, 2), (2, 3), (3, 4), (1, 3)], [scale, 1 / scale] * 3)
    system, truth = small_case(mixed, measure)
    sources, targets = connected_pairs(system, measure)
    for index in every_index(system):
        lower, upper = pair_bounds(index, system, measure, sources, targets)
        assert not oracle.misses(lower, truth[sources, targets], upper)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_core_that_needs_blas_matches_exact_fractions(measure):
    dense = graphs.cycle(36) + graphs.from_edges(36, [(0, 18), (5, 30), (9, 11)])
    powers = np.triu(2.0 ** np.random.default_rng(0).integers(-20, 21, dense.shape))
    widest(*small_case(dense * (powers + powers.T), measure), measure)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_large_core_in_several_components_matches_a_dense_inverse(measure):
    dense = graphs.side_by_side(graphs.scale_free(500, 8), graphs.clique(40), graphs.grid(9))
    system, truth = small_case(dense, measure, exact=False)
    sources, targets = connected_pairs(system, measure)
    for cap in (0, 4, 24):
        lower, upper = pair_bounds(index_at(system, cap), system, measure, sources, targets)
        np.testing.assert_allclose(lower, truth[sources, targets], rtol=1e-6)
        np.testing.assert_allclose(upper, truth[sources, targets], rtol=1e-6)


@pytest.mark.parametrize("measure", ["katz", "ppr"])
@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("name", ["cycle", "barbell", "weighted"])
def test_near_the_limit_the_width_grows_only_as_the_gap_closes(name, gap, measure):
    system, truth = small_case(graphs.FAMILIES[name], measure, 1 - gap, damping=1 - gap)
    assert widest(system, truth, measure) < 1e-11 / gap or gap == 1e-12


@pytest.mark.parametrize("share", [1e-3, 1e-25])
def test_tiny_katz_scores_keep_their_digits_on_the_diagonal_too(share):
    assert widest(*small_case(graphs.path(9), "katz", share), "katz") < 1e-10


def test_a_score_that_underflows_is_still_bounded():
    system, truth = small_case(graphs.path(8), "katz", 1e-60)
    ends = np.array([0], np.int32), np.array([7], np.int32)
    lower, upper = pair_bounds(index_at(system, 2), system, "katz", *ends)
    assert lower[0] == 0 < truth[0, 7] < Fraction(upper[0]) < 1e-280


def test_strong_edges_beyond_a_weak_one_keep_their_digits():
    dense = graphs.from_edges(4, [(0, 1), (1, 2), (2, 3)], [1e6, 1e-6, 1e6])
    system = system_of(graphs.adjacency(dense), "resistance")
    ends = np.array([0, 2], np.int32), np.array([1, 3], np.int32)
    lower, upper = pair_bounds(index_at(system, 2), system, "resistance", *ends)
    assert (lower <= 1e-6).all() and (upper >= 1e-6).all() and (upper - lower < 1e-12).all()


@pytest.mark.parametrize("measure", MEASURES)
def test_these_tests_notice_a_missing_allowance(measure, monkeypatch):
    real = pairs.allowance_for
    monkeypatch.setattr(
        pairs,
        "allowance_for",
        lambda *given: real(*given)._replace(relative=0.0, energy=0.0, drift=0.0),
    )
    with pytest.raises(AssertionError):
        widest(*small_case(graphs.SPREAD["barbell"], measure), measure)


@pytest.mark.parametrize("measure", ["katz", "resistance"])
@pytest.mark.parametrize("labels", [True, False])
def test_bits_depend_on_neither_batch_nor_direction(measure, labels):
    system, _ = small_case(graphs.grid(7), measure, exact=False)
    index, (sources, targets) = index_at(system, 4, labels), connected_pairs(system, measure)
    whole = np.array(pair_bounds(index, system, measure, sources, targets))
    part = pair_bounds(index, system, measure, targets[::-7].copy(), sources[::-7].copy())
    np.testing.assert_array_equal(whole[:, ::-7], part)


def test_no_pairs_give_no_bounds():
    system, _ = small_case(graphs.path(3), "katz")
    none = np.empty(0, np.int32)
    assert pair_bounds(index_at(system, 2), system, "katz", none, none).lower.size == 0


def test_an_index_of_another_matrix_is_refused():
    system, _ = small_case(graphs.path(3), "katz")
    with pytest.raises(ValueError, match="resistance"):
        pair_bounds(index_at(system, 2), system, "resistance", *connected_pairs(system, "hitting"))
