import json
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from tests import graphs, oracle
from tests.shared_data import public_graph


def report(ran):
    assert ran.status == 0, ran.err
    return json.loads(ran.out)


def recalls(found):
    return {result["name"]: result["recall"] for result in found["results"]}


def write_log(*periods):
    """Each period is a dense graph, whose edges appear at that period's number."""
    rows = [
        f"n{u:02},n{v:02},{dense[u, v]},{time}\n"
        for time, dense in enumerate(periods)
        for u, v in zip(*np.nonzero(np.triu(dense)), strict=True)
    ]
    Path("log.csv").write_text("source,target,weight,time\n" + "".join(reversed(rows)))


PAST = graphs.spread(graphs.scale_free(40, 3), decades=0.5)
FUTURE = graphs.from_edges(40, [(node, (7 * node + 3) % 40) for node in range(12)]) * (PAST == 0)


def dense_scores(result, dense):
    """Up to a factor for each source."""
    if result["max_length"] is None:
        parameters = {"alpha": result["alpha"], "damping": result["damping"] or 0.85}
        return oracle.measure(result["name"], dense, **parameters)
    assert (result["name"], result["max_length"]) == ("ppr", 2)
    degree = dense.sum(1)
    scores = (dense * degree ** (result["hub_weight"] or 0)) @ (dense / degree[:, None])
    return scores / degree ** (result["discount"] or 0)


def test_each_measure_scores_as_dense_algebra_on_the_past_alone_would(walkbound):
    # The future is heavy, and repeats the past, so that any leak would move ρ and every list.
    write_log(PAST, 1000 * FUTURE + graphs.spread(PAST != 0, seed=5))
    line = "evaluate log.csv --time-col time --duplicates sum --top-k 8 --rtol 1e-9 --json"
    found = report(walkbound(line))
    sources = np.flatnonzero(FUTURE.any(1))
    assert (found["sources"], found["held_out_edges"]) == (len(sources), FUTURE.sum() / 2)
    radius = oracle.radius(PAST)
    assert [each["alpha"] for each in found["results"] if each["name"] == "katz"] == pytest.approx(
        [0.1 / radius, 0.5 / radius, 0.9 / radius, 1 / (radius + 1)], rel=2e-5
    )
    measures = [each for each in found["results"] if not each["baseline"]]
    assert {each["name"] for each in measures} == {"katz", "ppr", "commute", "hitting"}
    assert all(any(each[name] for each in measures) for name in ("max_length", "discount"))
    assert {each["damping"] for each in measures} == {None, 0.2, 0.85}
    for result in measures:
        scores = dense_scores(result, PAST)
        distance = -scores if result["name"] in ("katz", "ppr") else scores
        distance[scores == 0] = np.inf
        distance[(PAST + np.eye(40)) != 0] = np.inf
        top = np.argsort(distance)[:, :8]
        is_listed = np.isfinite(np.take_along_axis(distance, top, 1))
        hits = (np.take_along_axis(FUTURE, top, 1) * is_listed)[sources]
        assert result["coverage"] == len(set(top[sources][is_listed[sources]])) / 40
        recall = hits.sum(1) / FUTURE[sources].sum(1)
        assert result["recall"] == pytest.approx(recall.mean())
        assert result["recall_se"] == pytest.approx(recall.std(ddof=1) / len(recall) ** 0.5)
        assert result["mrr"] == pytest.approx((hits / np.arange(1, 9)).max(1).mean())


def test_no_method_finds_a_node_that_only_the_future_has(walkbound):
    past = graphs.side_by_side(graphs.cycle(30), np.zeros((1, 1)))
    write_log(past, graphs.from_edges(31, [(node, 30) for node in range(30)]))
    ran = walkbound("evaluate log.csv --time-col time --top-k 100 --measure ppr --json")
    assert set(recalls(report(ran)).values()) == {0}
    assert "Left out 1 source with every edge held out" in ran.err


def test_the_seed_decides_the_hold_out(walkbound):
    write_log(PAST)
    line = "evaluate log.csv --holdout 0.25 --sample 9 --measure katz --alpha 0.01,hard --json"
    first, again, other = (report(walkbound(line, "--seed", seed)) for seed in (1, 1, 2))
    assert first == again
    assert first["results"] != other["results"]
    assert (first["sources"], first["held_out_edges"]) == (9, round(np.count_nonzero(PAST) / 8))
    assert first["results"][0]["alpha"] == 0.01


@pytest.mark.parametrize("sides", ["left:right", "right:left"])
def test_a_bipartite_graph_of_two_tastes(walkbound, sides):
    rows = [f"{user},{item}\n" for user in range(16) for item in range(user % 2, 16, 2)]
    Path("ratings.csv").write_text("user,item\n" + "".join(rows))
    line = f"evaluate ratings.csv --bipartite --sides {sides} --measure ppr --top-k 4 --json"
    found = recalls(report(walkbound(line, "--damping", 0.85)))
    assert (found["ppr"], found["common_neighbours"], found["adamic_adar"]) == (1, 0, 0)
    assert found["popularity"] < 0.5 < found["item_cosine"]
    table = walkbound(line.removesuffix("--json")).out
    assert ("cosine" in table, "Adamic" in table, "max length 3" in table) == (True, False, True)


@pytest.mark.filterwarnings("error")
def test_the_table_and_the_plot(walkbound):
    write_log(PAST, FUTURE)
    line = "evaluate log.csv --time-col time --measure ppr --damping 0.5,0.9"
    results = report(walkbound(line, "--json"))["results"]
    _, table, verdict = walkbound(line, "--plot", "plot.pdf").out.split("\n\n")
    for row, result in zip(table.split("\n")[2:], results, strict=True):
        assert f"{result['ndcg']:.3f} ± {result['ndcg_se']:.3f}" in row
    best = table.split("\n")[2 + np.argmax([result["recall"] for result in results])]
    assert verdict.startswith(f"Best recall: {best.split('  ')[0]}.")
    assert Path("plot.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--holdout 10", "--holdout must be a share"),
        ("--holdout 0.001", "would hold out 0 of"),
        ("--sample few", "--sample"),
        ("--top-k 0", "--top-k"),
        ("--alpha 0.01,50", "50"),
        ("--alpha 0.01 --measure ppr", "Add katz"),
        ("--damping 1", "--damping"),
        ("--discount 0,2", "--discount"),
        ("--hub-weight -1", "--hub-weight"),
        ("--max-length 2.5", "--max-length"),
        ("--max-length 1,2", "only neighbours"),
        ("--max-length 2 --measure commute", "Add katz or ppr"),
        ("--directed --measure ppr,commute", "--directed does not work for commute"),
        ("--test log.csv --holdout 0.2", "Drop one"),
        ("--test log.csv --time-col time", "Drop one"),
        ("--test absent.csv", "absent.csv"),
        ("--test log.csv", "that the graph has already"),
        ("--test graph.csv", "4 edges with a node that the graph lacks"),
        ("--time-col when", "when"),
        ("--time-col time", "same time"),
        ("--bipartite --sides right:right", "left:right"),
    ],
)
def test_bad_input(walkbound, flags, message):
    write_log(PAST)
    assert message in walkbound(f"evaluate log.csv {flags}").error


def test_a_prepared_folder_has_edges_but_no_times(walkbound):
    write_log(PAST)
    walkbound("prepare log.csv -o ready")
    flags = "--measure ppr --json"
    assert report(walkbound(f"evaluate ready {flags}")) == report(
        walkbound(f"evaluate log.csv {flags}")
    )
    assert "original" in walkbound("evaluate ready --time-col time").error


def test_lists_are_crossed(walkbound):
    write_log(PAST)
    lists = "--max-length 2,all --discount 0,0.5 --hub-weight 0.3 --alpha 0.01"
    results = report(walkbound(f"evaluate log.csv {lists} --measure katz,ppr,hitting --json"))
    names = ("name", "max_length", "discount", "hub_weight")
    tried = [tuple(map(each.get, names)) for each in results["results"] if not each["baseline"]]
    walks = product(["katz", "ppr"], [2, None], [None, 0.5], [0.3])
    assert tried == [*walks, ("hitting", None, None, None)]


@pytest.mark.parametrize("flags", ["", "--bipartite", "--directed"])
def test_a_test_file_gives_what_the_same_split_by_time_does(walkbound, flags):
    ends = np.nonzero(np.triu(PAST))
    known = np.isin(np.arange(40), ends[0])[:, None] & np.isin(np.arange(40), ends[1])
    future = np.triu(FUTURE) * known
    for name, periods in (("train", [PAST]), ("test", [future]), ("both", [PAST, future])):
        write_log(*periods)
        Path("log.csv").rename(f"{name}.csv")
    flags += " --measure ppr --max-length 3 --json"
    by_file = report(walkbound(f"evaluate train.csv --test test.csv {flags}"))
    by_time = report(walkbound(f"evaluate both.csv --time-col time {flags}"))
    assert by_file["held_out_edges"] == by_time["held_out_edges"] == future.sum()
    assert by_file["results"] == by_time["results"]
    assert recalls(by_file)["ppr"] > 0


@pytest.mark.parametrize(
    "graph", ["train.csv --source-col u --target-col v --weight-col w", "ready"]
)
def test_a_test_file_is_read_with_the_flags_of_the_graph(walkbound, graph):
    Path("train.csv").write_text("w,u,v\n1,007,7\n2,7,8\n3,8,nine\n")
    Path("test.csv").write_text("v,u\n7,nine\n8,7\n7,stranger\n")
    walkbound("prepare train.csv --source-col u --target-col v --weight-col w -o ready")
    ran = walkbound(f"evaluate {graph} --test test.csv --measure ppr --max-length 2 --json")
    found = report(ran)
    assert (found["training_edges"], found["held_out_edges"], found["sources"]) == (3, 1, 2)
    assert recalls(found)["ppr"] == 1
    assert "1 edge with a node that the graph lacks and 1 edge that the graph has" in ran.err
    assert "without weights" in ran.err


def test_an_arc_back_is_a_new_arc(walkbound):
    Path("train.csv").write_text("source,target\na,b\nb,c\nc,a\n")
    Path("test.csv").write_text("source,target\nb,a\n")
    found = report(walkbound("evaluate train.csv --test test.csv --directed --json"))
    assert found["sources"] == 1
    assert set(recalls(found).values()) == {1}
    assert "commute" not in recalls(found)


@pytest.mark.parametrize(
    "flags",
    [
        "--measure ppr",
        "--measure katz",
        "--measure katz --alpha hard",
        "--measure katz --alpha 0.05",
    ],
)
def test_the_closing_line_runs_as_it_is(walkbound, flags):
    # The latest edges are heavy, so an α that suits the rest is far too large for the whole.
    write_log(PAST, 1000 * FUTURE)
    Path("log.csv").rename("my log.csv")
    line = f"evaluate 'my log.csv' --time-col time --header --duplicates max --top-k 3 {flags}"
    closing = walkbound(line).out.splitlines()[-1]
    for name, value in report(walkbound(line, "--json"))["best"].items():
        assert f" --{name.replace('_', '-')} {value} " in closing
    assert "--header" in closing and "--duplicates max" in closing
    assert walkbound(closing.removeprefix("Next: walkbound"), "--strict").status == 0
    assert set(pq.read_table("picks.parquet")["rank"].to_pylist()) == {1, 2, 3}


def test_adamic_adar_beats_katz_on_a_co_author_graph(walkbound):
    graph = public_graph("ca-GrQc.txt.gz")
    found = recalls(report(walkbound("evaluate --measure katz --alpha hard --json", graph)))
    assert found["adamic_adar"] > found["katz"] > 0.6 > 0.05 > found["popularity"]
