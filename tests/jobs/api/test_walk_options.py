"""Random mixtures of the options for Katz and PPR, against fractions and through `verify`."""

import os
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse
from walkbound.jobs import load_graph, recommend, score_columns, score_pairs
from walkbound.jobs.api.verify import verify

from ..api_support import all_pairs, lists_of
from ..definitions import discounts, epsilon_degrees, exact, reach, walk_scores

SEEDS = range(int(os.environ.get("WALKBOUND_TEST_SEEDS", 40)))
POWER_ERROR = 1e-15  # of the oracle's discounts and hub weights


@dataclass
class Case:
    dense: np.ndarray
    directed: bool
    options: dict
    random: np.random.Generator

    @property
    def graph(self):
        kind = {"directed": True} if self.directed else {"keep_loops": True}
        return load_graph(sparse.csr_array(self.dense), **kind)

    @property
    def measure(self):
        return self.options["measure"]

    def pick(self, *values):
        return values[self.random.integers(len(values))]

    def truth(self, dense=None, steps_taken=0):
        dense, options = self.dense if dense is None else dense, self.options
        coupling, length = options.get("alpha") or options["damping"], options["max_length"]
        length = length and length - steps_taken
        scores = walk_scores(dense, self.directed, self.measure, coupling, length)
        return scores * discounts(dense, options["discount"])

    def allowed_width(self, value):
        """By target."""
        width = np.maximum(1e-12, 1e-4 * np.asarray(value, float))
        if epsilon := self.options.get("epsilon"):
            degrees = epsilon_degrees(self.dense, self.directed, self.options["damping"])
            factors = discounts(self.dense, self.options["discount"]).astype(float)
            width = np.maximum(width, epsilon * degrees * factors)
        return width * (1 + 1e-12)

    def check_row(self, row, truth, width):
        estimate, lower, upper = (row[self.measure + end] for end in ("", "_lower", "_upper"))
        slack = exact(POWER_ERROR * bool(self.options["discount"] or "hub_weight" in self.options))
        assert lower <= truth * (1 + slack), row
        assert truth * (1 - slack) <= upper, row
        assert upper - lower <= width, row
        assert estimate == lower if self.options.get("epsilon") else lower <= estimate <= upper


def draw(seed):
    random = np.random.default_rng(seed)
    size, directed = random.integers(3, 11), seed % 2 == 1
    dense = (random.random((size, size)) < random.uniform(0.1, 0.4)).astype(float)
    if random.random() < 0.5:
        np.fill_diagonal(dense, 0)
    dense[0, 1] = 1
    if random.random() < 0.6:
        dense *= 10 ** random.uniform(-2, 2, dense.shape)
    dense = dense if directed else np.triu(dense) + np.triu(dense, 1).T
    case = Case(dense, directed, {}, random)
    options = case.options
    options |= {"measure": case.pick("katz", "ppr"), "max_length": case.pick(None, None, 2, 3, 6)}
    options["discount"] = case.pick(None, None, 0.3, 1)
    if case.measure == "katz":
        share = case.pick(0.2, 0.9, 5) if options["max_length"] else case.pick(0.2, 0.9)
        options["alpha"] = share / np.linalg.norm(dense, 2)
    else:
        options |= {"damping": case.pick(0.3, 0.85), "epsilon": case.pick(None, 1e-2, 1e-5)}
    if not options["max_length"]:
        options["method"] = case.pick("auto", "auto", "index")
    return case


def verified(job, case, queries, tmp_path, **more):
    graph = case.graph
    job(graph, queries, out=tmp_path / "out.parquet", **case.options, **more)
    assert verify(tmp_path / "out.parquet", graph=graph, sample=20).faults == []
    return pq.read_table(tmp_path / "out.parquet")


@pytest.mark.parametrize("seed", SEEDS)
def test_pairs(seed, tmp_path):
    case = draw(seed)
    can_exclude = case.measure == "katz" or case.options["max_length"]
    exclude = bool(can_exclude and not case.options.get("epsilon") and case.pick(False, True))
    table = verified(score_pairs, case, all_pairs(len(case.dense)), tmp_path, exclude_edge=exclude)
    whole = case.truth()
    widths = case.allowed_width(whole)
    for row in table.to_pylist():
        source, target, dense = row["source"], row["target"], case.dense.copy()
        truth, width = whole[source, target], widths[source, target]
        if exclude and dense[source, target]:
            dense[source, target] = 0
            dense[target, source] *= case.directed
            truth = case.truth(dense)[source, target]
            width = case.allowed_width(truth)
        case.check_row(row, truth, width)
        may_be = {"ok"} if reach(dense)[source, target] else {"ok", "disconnected"}
        assert row[f"{case.measure}_status"] in may_be
        if case.options["max_length"] and truth == 0:
            assert row[f"{case.measure}_upper"] == 0


def check_lists(case, table, truths, candidates, k, least):
    """`truths` and `candidates` are by query and node."""
    lists, widths = lists_of(table), case.allowed_width(truths)
    assert len(lists) == len(truths)
    for rows, truth, width, left_out in zip(lists, truths, widths, candidates.copy(), strict=True):
        if rows[0]["target"] is None:
            assert rows.pop()[f"{case.measure}_status"] == "no_candidates"
        for row in rows:
            assert row[f"{case.measure}_status"] == "ok"
            assert left_out[row["target"]]
            assert truth[row["target"]] >= least - width[row["target"]]
            case.check_row(row, truth[row["target"]], width[row["target"]])
            left_out[row["target"]] = False
        assert len(rows) <= k
        assert sorted(rows, key=lambda row: -row[case.measure]) == rows
        if len(rows) < k:
            may_stop = least or case.options.get("epsilon")
            assert (truth <= least + width * bool(may_stop))[left_out].all()
        for row in rows:
            value = truth[row["target"]]
            margin = 0 if row["certain"] else np.maximum(width, 1e-4 * float(value))
            assert (truth <= value * exact(1 + 1e-14) + margin)[left_out].all()


def list_options(case):
    size = len(case.dense)
    allowed = case.random.random(size) < case.pick(1, 1, 0.7, 0.2)
    options = {"top_k": case.pick(1, 3, "all"), "min_score": case.pick(0, 0, 0.02)}
    options["allow"] = None if allowed.all() else pa.table({"node": np.flatnonzero(allowed)})
    return options, allowed, (size + 1 if options["top_k"] == "all" else options["top_k"])


@pytest.mark.parametrize("seed", SEEDS)
def test_lists_of_every_node_and_of_seed_sets(seed, tmp_path):
    case = draw(1000 + seed)
    (options, allowed, k), size = list_options(case), len(case.dense)
    weights, queries = np.eye(size), None
    if case.pick(False, True):
        weights = weights + 2.5 * np.roll(weights, 1, axis=1)
        sets, nodes = np.nonzero(weights)
        queries = pa.table({"set": sets, "node": nodes, "weight": weights[sets, nodes]})
        options["group_by"] = "set"
    options["include_source"] = case.pick(False, True)
    table = verified(score_columns, case, queries, tmp_path, **options)
    truths = exact(weights) @ case.truth()
    candidates = (weights > 0) @ reach(case.dense, case.options["max_length"]) & allowed
    candidates &= (weights == 0) | options["include_source"]
    check_lists(case, table, truths, candidates, k, options["min_score"])


@pytest.mark.parametrize("seed", SEEDS)
def test_recommendations(seed, tmp_path):
    case = draw(2000 + seed)
    (options, allowed, k), dense = list_options(case), case.dense
    truths = case.truth()
    if hub_weight := case.pick(0, 0.5):
        case.options["hub_weight"] = hub_weight
        steps = exact(dense * dense.sum(1) ** hub_weight)
        if case.measure == "ppr":
            steps = steps / np.array([[row.sum() or 1] for row in steps], object)
        coupling = exact(case.options.get("alpha") or case.options["damping"])
        truths = coupling * steps @ case.truth(steps_taken=1)
    table = verified(recommend, case, None, tmp_path, **options)
    candidates = reach(dense, case.options["max_length"]) & ~reach(dense, 1) & allowed
    check_lists(case, table, truths, candidates, k, options["min_score"])
