"""Lists from the fronts, under every kind of filter, against exact fractions."""

import numpy as np
import pytest
from walkbound.solvers.fronts.columns import column_lists
from walkbound.solvers.records import Tolerance

from ..index.cases import MEASURES, small_case
from ..lists import assert_true, filter_of, seeds_of
from .cases import SMALL, fronts_of

TOLERANCE = Tolerance(1e-7, 1e-200, 0)


@pytest.mark.parametrize("measure", [*MEASURES, "commute"])
@pytest.mark.parametrize("name", SMALL)
def test_lists_are_true_under_any_filter(name, measure):
    dense, random = SMALL[name], np.random.default_rng(0)
    system, truth = small_case(dense, measure)
    fronts, size = fronts_of(system, system.singular), len(dense)
    queries = [{node: 1.0} for node in range(size)]
    queries += [dict(zip(random.permutation(size), (0.25, 3.0), strict=False)) for _ in range(4)]
    banned = [random.integers(size, size=2) for _ in queries]
    choices = [{}, {"with_seeds": True}, {"banned": banned, "allowed": np.arange(size) != 1}]
    if not system.singular:
        choices += [{"min_score": 0.03}, {"discount": True, "with_seeds": True, "min_score": 0.01}]
    for choice in choices:
        rules = filter_of(dense, queries, **choice)
        for k in (2, size):
            lists = column_lists(fronts, system, measure, seeds_of(queries), rules, k, TOLERANCE)
            closed = "spread" not in name
            assert_true(lists, dense, truth, measure, queries, rules, TOLERANCE, closed)


def test_distances_are_refused_without_the_diagonal():
    dense, queries = SMALL["path"], [{0: 1.0}]
    system, _ = small_case(dense, "resistance")
    asked = seeds_of(queries), filter_of(dense, queries), 2, TOLERANCE
    with pytest.raises(ValueError, match="diagonal"):
        column_lists(fronts_of(system, False), system, "resistance", *asked)
