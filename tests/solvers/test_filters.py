"""Every list solver honours the whole of `Filter`, against exact fractions."""

from functools import cache

import numpy as np
import pytest
from walkbound.solvers import systems
from walkbound.solvers.iterative.estimates import estimated_lists
from walkbound.solvers.records import Tolerance

from .. import graphs
from .lists import assert_true, filter_of, seeds_of
from .support import exact_case, lists_by

TOLERANCE = Tolerance(1e-4, 0.0, 1000)
DENSE = graphs.side_by_side(graphs.FAMILIES["weighted"], graphs.star(4), np.zeros((1, 1)))
LAST = len(DENSE) - 1
QUERIES = [{node: 1.0} for node in range(LAST + 1)]
QUERIES += [{0: 2.0, 7: 0.3, 11: 5.0}, {3: 1.0, 13: 0.7}, {2: 0.5, LAST: 3.0}, {12: 1.0, 13: 4.0}]
WALKS = [
    (measure, way)
    for measure in ("katz", "ppr")
    for way in ("push", "cg", "both", "sweeps", "index")
]
DISTANCES = [
    (name, way) for name in ("resistance", "commute", "hitting") for way in ("cg", "index")
]


@cache
def case(measure, share=0.5):
    return exact_case(DENSE, measure, share)


def check(measure, way, k, share=0.5, tolerance=TOLERANCE, **fields):
    (system, truth), rules = case(measure, share), filter_of(DENSE, QUERIES, **fields)
    lists = lists_by(way, system, measure, QUERIES, rules, k, tolerance)
    assert_true(lists, DENSE, truth, measure, QUERIES, rules, tolerance, tolerance == TOLERANCE)
    return lists


@pytest.mark.parametrize(("measure", "way"), WALKS + DISTANCES)
def test_seeds_may_be_listed(measure, way):
    for k in (1, 3, len(DENSE)):
        lists = check(measure, way, k, with_seeds=True)
    assert lists.length[LAST] == 1
    assert lists.estimate[LAST, 0] == pytest.approx(float(measure == "ppr"), abs=0, rel=1e-12)
    if (measure, way) in DISTANCES:
        assert lists.nodes[: LAST + 1, 0].tolist() == list(range(LAST + 1))
        assert not lists.upper[: LAST + 1, 0].any()


@pytest.mark.parametrize(("measure", "way"), WALKS + DISTANCES)
def test_a_seed_that_is_banned_or_not_allowed_stays_out(measure, way):
    banned, allowed = [[min(query)] for query in QUERIES], np.arange(len(DENSE)) != 11
    check(measure, way, 4, with_seeds=True, banned=banned, allowed=allowed)


@pytest.mark.parametrize("way", ["push", "cg", "sweeps", "index"])
def test_closed_walks_do_not_cancel_against_the_identity(way):
    others = [[node for node in range(len(DENSE)) if node not in query] for query in QUERIES]
    check("katz", way, 3, share=1e-7, with_seeds=True, banned=others)


@pytest.mark.parametrize(("measure", "way"), WALKS)
@pytest.mark.parametrize("with_seeds", [False, True])
def test_a_discount_reorders_full_lists(measure, way, with_seeds):
    plain = check(measure, way, 3, with_seeds=with_seeds)
    assert (check(measure, way, 3, with_seeds=with_seeds, discount=True).nodes != plain.nodes).any()


@pytest.mark.parametrize(("measure", "way"), WALKS)
@pytest.mark.parametrize("discount", [False, True])
def test_a_least_score_leaves_short_proved_lists(measure, way, discount):
    whole = check(measure, way, len(DENSE), discount=discount)
    for least in (float(whole.estimate[0, 2]), 0.003, 100.0):  # the first is all but a tie
        check(measure, way, 2, min_score=least, discount=discount, with_seeds=True)
        lists = check(measure, way, len(DENSE), min_score=least, discount=discount)
        assert lists.length.sum() < whole.length.sum()
    assert not lists.length.any()


@pytest.mark.parametrize(("measure", "way"), WALKS)
@pytest.mark.parametrize("steps", [1, 3])
def test_claims_hold_before_convergence(measure, way, steps):
    tolerance = TOLERANCE._replace(max_iterations=steps)
    for least in (0.0, 0.01):
        check(measure, way, 5, 0.9, tolerance, min_score=least, discount=True, with_seeds=True)


@pytest.mark.parametrize("method", ["lanczos", "degree"])
def test_an_estimate_puts_its_source_first_at_zero(method):
    adjacency, queries = graphs.adjacency(DENSE), QUERIES[: LAST + 1]
    job = seeds_of(queries), filter_of(DENSE, queries, with_seeds=True), 2, 100
    lists = estimated_lists(adjacency, systems.describe(adjacency), method, "resistance", *job)
    assert lists.nodes[:, 0].tolist() == list(range(LAST + 1))
    assert lists.length.tolist() == [2] * LAST + [1]
    assert not lists.estimate[:, 0].any()
