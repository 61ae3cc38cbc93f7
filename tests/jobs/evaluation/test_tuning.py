import json

import numpy as np
import pyarrow as pa
import pytest
from walkbound.engine.errors import InputError
from walkbound.engine.graph.sides import resolve_sides
from walkbound.engine.observer import Observer
from walkbound.engine.reading.inputs.options import GraphOptions
from walkbound.engine.reading.timed_edges import read_timed_edges
from walkbound.jobs import load_graph, recommend
from walkbound.jobs.evaluation import arena
from walkbound.jobs.evaluation.holdout import edges_of, random_splits
from walkbound.jobs.evaluation.tuning import tune

from tests import graphs


class Notices(Observer):
    text = ""

    def notice(self, text):
        self.text += text


def table(first, second, **more):
    return pa.table({"source": first, "target": second, **more})


def graph_of(dense, **flags):
    ends = np.nonzero(dense if flags.get("directed") else np.triu(dense))
    return load_graph(table(*ends, weight=dense[ends]), **flags)


def tuned(graph, given=(), sides=None, top_k=10, **more):
    notices = Notices()
    return tune(
        graph, resolve_sides(graph, sides), dict(given), top_k, notices, **more
    ), notices.text


def tastes(users=300, seed=0):
    """Each user likes half the 16 items of one taste. Items 0 to 11 are what everyone has tried."""
    random = np.random.default_rng(seed)
    likes = np.arange(users)[:, None] % 20 == np.arange(320) // 16
    return np.hstack([random.random((users, 12)) < 0.3, likes & (random.random(likes.shape) < 0.5)])


RATINGS = table(*np.nonzero(tastes()))
CLIQUES = graphs.side_by_side(*[graphs.clique(8)] * 30)
WEIGHTED = graphs.spread(graphs.scale_free(150, 4), decades=1)


def test_the_shortest_walk_is_kept_where_longer_ones_find_no_more():
    chosen, notice = tuned(graph_of(CLIQUES))
    assert chosen == {"measure": "ppr", "max_length": 2}
    assert "recall of 1.000" in notice


def test_walks_grow_until_they_reach_the_hidden_edges():
    # In a grid, the ends of a hidden edge are three steps apart. A fourth step adds nothing.
    assert tuned(graph_of(graphs.grid(15)), top_k=20)[0]["max_length"] == 3


@pytest.mark.parametrize("sides", ["left:right", "right:left"])
def test_a_bipartite_graph_needs_three_steps(sides):
    assert tuned(load_graph(RATINGS, bipartite=True), sides=sides)[0]["max_length"] == 3


def test_the_latest_edges_decide_the_discount():
    past = tastes()
    popular, niche = (
        np.nonzero(~past & wanted) for wanted in (np.arange(332) < 12, tastes(seed=1))
    )
    niche = tuple(ends[niche[1] >= 12] for ends in niche)
    discounts = []
    for future in (popular, niche):
        latest = np.random.default_rng(0).permutation(np.array(future), axis=1)[:, :380]
        ends = np.hstack([np.nonzero(past), latest])
        log = table(*ends, time=(np.arange(ends.shape[1]) >= past.sum()) * 1)
        timed = read_timed_edges(log, GraphOptions(bipartite=True), "time")
        chosen, notice = tuned(timed.graph, timed=timed)
        assert "latest" in notice
        discounts.append(chosen.get("discount", 0))
    assert discounts[0] == 0 < discounts[1]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("given", "measure"),
    [
        ({"measure": "katz"}, "katz"),
        ({"alpha": "hard"}, "katz"),
        ({"alpha": 50, "max_length": 3}, "katz"),
        ({"damping": 0.6, "discount": 0.25, "hub_weight": 0}, "ppr"),
        ({"measure": ["ppr"], "max_length": 40}, ["ppr"]),
        ({"max_length": 1}, "ppr"),
        ({"epsilon": 1e-4}, "ppr"),
    ],
)
def test_given_settings_stay_and_the_choice_runs(given, measure, directed):
    arcs = WEIGHTED * (np.random.default_rng(0).random(WEIGHTED.shape) < 0.7) + np.eye(150)
    graph = graph_of(arcs, directed=True) if directed else graph_of(WEIGHTED)
    chosen, _ = tuned(graph, given)
    assert chosen == json.loads(json.dumps(chosen)) | given | {"measure": measure}
    assert ("max_length" in chosen) != ("epsilon" in chosen)
    assert recommend(graph, **chosen).num_rows >= 150


@pytest.mark.parametrize("measure", ["katz", "ppr"])
def test_walks_of_every_length_can_be_asked_for(measure):
    graph = graph_of(WEIGHTED)
    chosen, _ = tuned(graph, {"measure": measure, "max_length": None})
    assert "max_length" not in chosen and chosen.get("damping", 0) <= 0.8
    assert recommend(graph, method="cg", **chosen).num_rows == 1500


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-98, 1e98])
def test_the_unit_of_the_weights_does_not_matter(scale):
    assert tuned(graph_of(WEIGHTED * scale), {"measure": "ppr"}) == tuned(
        graph_of(WEIGHTED), {"measure": "ppr"}
    )


def test_the_choice_does_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(arena, "WORK", 1_000_000)
    graph = load_graph(RATINGS, bipartite=True)
    assert tuned(graph, workers=1) == tuned(graph, workers=3)


def test_work_stays_within_its_budget(monkeypatch):
    spent, count_hits = [], arena.count_hits

    def counting(*arguments):
        hits, work = count_hits(*arguments)
        spent.append(work)
        return hits, work

    monkeypatch.setattr(arena, "count_hits", counting)
    monkeypatch.setattr(arena, "WORK", 250_000)
    tuned(load_graph(RATINGS, bipartite=True), {"max_length": 3})
    assert 400_000 < sum(spent) < 600_000


@pytest.mark.parametrize(
    ("dense", "why"),
    [
        (graphs.path(2), "too few"),
        (graphs.clique(5), "too few"),
        (graphs.star(50), "too few"),
        (graphs.path(60), "no setting found"),
    ],
)
def test_with_nothing_to_learn_it_says_so(dense, why):
    chosen, notice = tuned(graph_of(dense), {"discount": 0.5})
    assert chosen == {"measure": "ppr", "max_length": 2, "discount": 0.5}
    assert why in notice


def test_a_distance_has_nothing_to_tune():
    chosen, notice = tuned(graph_of(CLIQUES), {"measure": "commute"})
    assert (chosen, "nothing to choose" in notice) == ({"measure": "commute"}, True)


def test_one_side_has_no_edges_to_hide():
    with pytest.raises(InputError, match="left:right"):
        tuned(load_graph(RATINGS, bipartite=True), sides="right:right")


@pytest.mark.parametrize("flag", ["directed", "keep_loops"])
def test_splits_hide_each_edge_once_and_no_loop(flag):
    def edges(graph):
        return set(zip(*edges_of(graph)[:2], strict=True))

    graph = graph_of(graphs.clique(5) + 2 * np.eye(5), **{flag: True})
    splits = list(random_splits(graph, 2, np.random.default_rng(0)))
    hidden = [edge for split in splits for edge in edges(split.held_out)]
    assert sorted(hidden) == sorted(edge for edge in edges(graph) if edge[0] != edge[1])
    assert all(edges(each.training) == edges(graph) - edges(each.held_out) for each in splits)
