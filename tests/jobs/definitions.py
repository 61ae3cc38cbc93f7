"""Katz and PPR under every option, in fractions, straight from the manual's definitions."""

from fractions import Fraction

import numpy as np

from ..oracle import inverse

exact = np.vectorize(Fraction, otypes=[object])


def walk_scores(dense, directed, measure, coupling, max_length=None):
    weights, coupling = exact(np.asarray(dense, float)), Fraction(coupling)
    identity = exact(np.eye(len(dense)))
    if measure == "katz":
        step = coupling * weights
    else:
        if not directed:  # a walk from an isolated node stays there
            weights = weights + exact(np.diag(~dense.any(1)).astype(float))
        step = coupling * weights / np.array([[row.sum() or 1] for row in weights], object)
    if max_length is None:
        total = inverse(identity - step)
    else:
        total = term = identity
        for _ in range(max_length):
            term = term @ step
            total = total + term
    if measure == "katz":
        return total - identity
    return total * (1 - coupling) if max_length is not None else total / total.sum(1)[:, None]


def discounts(dense, discount):
    """By node. They are exact only to a few roundings, as a power is no fraction."""
    degree = dense.sum(0)
    return exact(np.where(degree > 0, degree, 1.0) ** -(discount or 0))


def epsilon_degrees(dense, directed, damping):
    if not directed:
        return dense.sum(0)
    weights = np.maximum(dense.sum(1), dense[dense > 0].min())
    return (exact(weights) @ walk_scores(dense, True, "ppr", damping)).astype(float)


def reach(dense, max_length=None):
    """Whether a walk of zero or more steps leads from a row to a column."""
    found = np.eye(len(dense), dtype=bool)
    for _ in range(len(dense) if max_length is None else max_length):
        found |= found @ (dense > 0)
    return found
