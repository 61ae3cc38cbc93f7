"""Seeded small graphs of every kind: directed or not, with weights, loops and dead ends."""

from fractions import Fraction

import numpy as np

from .lists import filter_of


def any_graph(seed, directed, decades=None, largest=9):
    random = np.random.default_rng([seed, directed])
    size = int(random.integers(2, largest + 1))
    dense = (random.random((size, size)) < random.choice([0.15, 0.3, 0.6])).astype(float)
    dense[0, 1] = 1
    decades = random.choice([0, 1, 6]) if decades is None else decades
    dense *= 10.0 ** random.uniform(-decades, decades, dense.shape)
    if seed % 2:
        np.fill_diagonal(dense, 0)
    if seed % 5 == 0:  # two-colourable, and with direction free of cycles
        dense[1::2] = dense[:, ::2] = 0
    return dense if directed else np.triu(dense) + np.triu(dense, 1).T


def fractions(values):
    return np.vectorize(Fraction, otypes=[object])(np.asarray(values, float))


def all_pairs(dense):
    return np.indices(dense.shape, np.int32).reshape(2, -1)


def any_queries(dense, seed):
    """Every node alone and some seed sets, under a filter that uses any of its fields."""
    random, size = np.random.default_rng(seed), len(dense)
    queries = [{node: 1.0} for node in range(size)]
    for _ in range(3):
        nodes = random.choice(size, random.integers(1, min(size, 4) + 1), replace=False)
        queries.append({int(node): float(random.uniform(0.1, 3)) for node in nodes})
    rules = filter_of(
        dense,
        queries,
        banned=[random.integers(size, size=random.integers(3)) for _ in queries],
        allowed=random.random(size) < random.choice([0.3, 0.7, 1, 1]),
        discount=random.random() < 0.4,
        with_seeds=bool(random.random() < 0.5),
        min_score=float(random.choice([0, 0, 0.02])),
    )
    return queries, rules


def listable_scores(truth, query, rules, row):
    """The exact, discounted score of each node that the query may list and has a walk to."""
    out = set(rules.banned[rules.banned_indptr[row] : rules.banned_indptr[row + 1]].tolist())
    out |= set() if rules.with_seeds else set(query)
    scores = sum(Fraction(weight) * truth[seed] for seed, weight in query.items())
    if rules.factor.size:
        scores = scores * fractions(rules.factor)
    return {
        node: score
        for node, score in enumerate(scores)
        if score and rules.allowed[node] and node not in out
    }
