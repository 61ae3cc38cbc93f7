"""What any solver's lists must satisfy under a `Filter`, against exact fractions."""

from fractions import Fraction

import numpy as np
from walkbound.solvers.records import NO_FLOATS, Filter, Seeds

from .. import oracle


def _flatten(rows, dtype):
    indptr = np.cumsum([0, *map(len, rows)])
    return indptr, np.array([value for row in rows for value in row], dtype)


def seeds_of(queries):
    """`queries` holds one {seed: weight} for each query."""
    weights = _flatten([query.values() for query in queries], float)[1]
    return Seeds(*_flatten(queries, np.int32), weights)


def filter_of(dense, queries, banned=None, allowed=None, discount=False, **fields):
    """With `discount`, each score is divided by its node's degree."""
    allowed = np.ones(len(dense), bool) if allowed is None else allowed
    degree = dense.sum(1)
    factor = 1 / np.where(degree > 0, degree, 1) if discount else NO_FLOATS
    banned = _flatten(banned or [[]] * len(queries), np.int32)
    return Filter(allowed, *banned, factor=factor, **fields)


def true_scores(dense, truth, measure, query, rules, row):
    """The exact score of each node that the query may list."""
    homes = [members for members in oracle.components(dense) if set(members) & set(query)]
    if measure not in ("katz", "ppr") and len(homes) > 1:
        return {}
    out = set(rules.banned[rules.banned_indptr[row] : rules.banned_indptr[row + 1]])
    out |= set() if rules.with_seeds else set(query)
    number = Fraction if truth.dtype == object else float
    return {
        int(node): sum(number(weight) * truth[seed, node] for seed, weight in query.items())
        / ((sum(map(number, dense[node])) or 1) if rules.factor.size else 1)
        for node in np.concatenate(homes)
        if rules.allowed[node] and node not in out
    }


def assert_true(lists, dense, truth, measure, queries, rules, tolerance, closed=True):
    """Every claim that the lists make. If `closed`, they are also proved and narrow."""
    sign, k = 1 if measure in ("katz", "ppr") else -1, lists.nodes.shape[1]
    slack = 0 if truth.dtype == object else 1e-11

    def gap(value):
        return max(tolerance.atol, tolerance.rtol * value)

    for row, query in enumerate(queries):
        scores, length = true_scores(dense, truth, measure, query, rules, row), lists.length[row]
        listed = lists.nodes[row, :length].tolist()
        lower, upper = lists.lower[row, :length], lists.upper[row, :length]
        assert len(set(listed)) == length
        assert rules.min_score or length == min(k, len(scores))
        values = [scores.pop(node) for node in listed]
        assert not oracle.misses(lower, values, upper, slack)
        estimate = lists.estimate[row, :length]
        assert (lower <= estimate).all() and (estimate <= upper).all()
        assert (sign * np.diff(estimate) <= 0).all()
        rival = max((sign * value for value in scores.values()), default=-np.inf)
        for value, certain in zip(values, lists.certain[row], strict=False):
            lead = rival - sign * value
            assert lead <= slack * value or not certain
            assert lead <= gap(value) or not lists.proved[row]
        if lists.proved[row] and length < k:
            assert rival <= rules.min_score + gap(rules.min_score)
        if closed:
            assert lists.proved[row]
            assert all(high - low <= gap(low) for low, high in zip(lower, upper, strict=True))
            assert all(value >= rules.min_score - gap(value) for value in values)
