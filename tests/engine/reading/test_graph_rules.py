import numpy as np
import pyarrow as pa
import pytest
from walkbound.engine.errors import InputError
from walkbound.engine.reading.graphs import read_graph
from walkbound.engine.reading.inputs.options import GraphOptions
from walkbound.engine.reading.timed_edges import read_timed_edges

from tests.shared_data import public_graph

from .helpers import Listener, edges_of, load, nodes_of, refusal, said, write

REPEATED = "source,target,weight\na,b,2\nb,c,1\nb,a,6\na,b,1\n"


def test_an_edge_listed_twice_or_both_ways_is_one_edge(tmp_path):
    graph = load(write(tmp_path, "1,2\n2,1\n1,2\n2,3\n"))
    assert edges_of(graph) == {(1, 2): 1, (2, 3): 1}
    assert "2 duplicate edges" in said(graph)


@pytest.mark.parametrize(
    ("rule", "weight"), [("sum", 9), ("max", 6), ("min", 1), ("mean", 3), ("first", 2)]
)
def test_duplicates_merge_by_the_rule(tmp_path, rule, weight):
    graph = load(write(tmp_path, REPEATED), duplicates=rule)
    assert edges_of(graph) == {("a", "b"): weight, ("b", "c"): 1}


def test_conflicting_weights_name_both_lines_and_the_flag(tmp_path):
    message = refusal(write(tmp_path, REPEATED))
    assert all(part in message for part in ("edges.csv, line 4", "line 2", "--duplicates"))


def test_sum_counts_repeats_in_a_log():
    graph = load([(1, 2), (2, 1), (3, 3), (1, 2), (2, 3)], duplicates="sum")
    assert edges_of(graph) == {(1, 2): 3, (2, 3): 1}


def test_loops_and_zero_weights_go_but_their_nodes_stay():
    graph = load([("a", "b", 2), ("c", "c", 5), ("a", "d", 0)])
    assert edges_of(graph) == {("a", "b"): 2}
    assert nodes_of(graph) == ["a", "b", "c", "d"]
    assert "1 self-loop" in said(graph) and "1 edge of weight zero" in said(graph)


def test_lengths_are_merged_as_written_and_then_inverted(tmp_path):
    graph = load(write(tmp_path, REPEATED), weights_are="resistance", duplicates="max")
    assert edges_of(graph) == {("a", "b"): 1 / 6, ("b", "c"): 1}
    assert "length 0" in refusal([(1, 2, 0.0)], weights_are="resistance")


@pytest.mark.parametrize(
    ("weight", "cause"),
    [
        ("-2", "negative"),
        ("inf", "infinite"),
        ("NaN", "missing"),
        ("", "missing"),
        ("heavy", "'heavy' is not a number"),
        ("1e200", "limits"),
        ("1e-400", "limits"),
        ("0x10", "not a number"),
    ],
)
def test_a_bad_weight_is_refused_with_its_line(tmp_path, weight, cause):
    path = write(tmp_path, f"source,target,weight\n# note\n\na,b,1\nb,c,{weight}\n")
    message = refusal(path)
    assert "edges.csv, line 5" in message and cause in message
    assert load(path, unweighted=True).edge_count == 2


def test_merged_weights_must_stay_within_the_limits():
    assert "once merged" in refusal([(1, 2, 9e99), (2, 1, 9e99)], duplicates="sum")


def test_only_a_column_named_weight_is_used_unasked(tmp_path):
    path = write(tmp_path, "when,To,FROM,cost\n9,b,a,4\n")
    assert edges_of(load(path)) == {("a", "b"): 1}
    assert "'cost'" in said(load(path)) and "--weight-col" in said(load(path))
    for column in ("COST", "4", 4):
        assert edges_of(load(path, weight_col=column)) == {("a", "b"): 4}
    assert "'when', 'To', 'FROM', 'cost'" in refusal(path, weight_col="price")


def test_a_column_is_found_however_its_accents_are_stored(tmp_path):
    path = write(tmp_path, "de,vers,dur\u00e9e\na,b,4\n")
    assert edges_of(load(path, weight_col="dure\u0301e")) == {("a", "b"): 4}


@pytest.mark.parametrize("step", [1, 10**13])
def test_many_weighted_rows_agree_with_a_dict(step):
    random = np.random.default_rng(0)
    ends = random.integers(5000, size=(2, 150_000)) ** 2 // 5000 * step
    weights = random.integers(1, 9, size=150_000)
    expected = {}
    for a, b, weight in zip(*ends.tolist(), weights.tolist(), strict=True):
        if a != b:
            expected.setdefault((min(a, b), max(a, b)), weight)
    table = pa.table({"source": ends[0], "target": ends[1], "weight": weights})
    assert edges_of(load(table, duplicates="first")) == expected
    assert edges_of(load(table, unweighted=True)).keys() == expected.keys()


def test_endpoints_can_be_chosen_one_at_a_time(tmp_path):
    path = write(tmp_path, "p,q,r\n1,2,3\n")
    assert edges_of(load(path, target_col="r")) == {(1, 3): 1}
    assert edges_of(load(path, source_col="q")) == {(1, 2): 1}
    assert "both" in refusal(path, source_col="p", target_col="1")
    assert "both" in refusal(write(tmp_path, "1,2\n"), weight_col=2)


def test_bipartite_columns_are_separate_id_spaces(tmp_path):
    path = write(tmp_path, "movieId,userId\n1,1\n2,1\n2,2\n")
    graph = load(path, bipartite=True)
    assert (graph.left_count, graph.endpoint_names) == (2, ("userId", "movieId"))
    assert edges_of(graph) == {(1, 1): 1, (1, 2): 1, (2, 2): 1}
    assert "--bipartite" in said(load(path))


def test_largest_component_keeps_ids_weights_and_sides():
    rows = [("u", 1, 1.0), ("v", 2, 2.0), ("w", 2, 3.0)]
    graph = load(rows, bipartite=True, largest_component=True)
    assert edges_of(graph) == {("v", 2): 2, ("w", 2): 3}
    assert graph.fingerprint == load(rows[1:], bipartite=True).fingerprint
    assert "dropped 2 nodes and 1 edge" in said(graph)


def test_the_fingerprint_follows_content_only(tmp_path):
    same = [[(1, 2), (2, 3)], [(3, 2, 1.0), (2, 1, 1.0)], write(tmp_path, "2 3\n1 2\n")]
    assert len({load(source).fingerprint for source in same}) == 1
    others = [same[0], [(1, 2), (2, 4)], [(1, 2), (1, 3)], [(1, 2, 2), (2, 3, 1)]]
    assert len({load(source).fingerprint for source in others}) == 4


def test_other_edges_on_the_same_nodes():
    graph = load([("a", "b"), ("b", "c"), ("c", "d")])
    other = graph.with_edges(np.int32([3, 1]), np.int32([0, 0]), np.array([2.0, 5.0]))
    assert edges_of(other) == {("a", "b"): 5, ("a", "d"): 2}


def test_progress_reaches_the_size_of_the_file(tmp_path):
    path, listener = write(tmp_path, "1,2\n2,1\n"), Listener()
    read_graph(path, GraphOptions(), listener)
    assert listener.stages[0][1] == listener.done == 8


@pytest.mark.parametrize(
    "times",
    [
        ["10", "9", "30", "20"],
        ["1,5", "1", "3,25", "2"],
        ["2024-01-02", "2024-01-01 10:00", "2024-03-01T00:00:00Z", "2024-02-01T00:00:00+02:00"],
    ],
)
def test_timed_edges_rebuild_from_earlier_rows_only(tmp_path, times):
    rows = zip(["a;b;2", "b;c;1", "b;a;6", "c;c;1"], times, strict=True)
    path = write(tmp_path, "source;target;weight;at\n" + "".join(f"{r};{t}\n" for r, t in rows))
    timed = read_timed_edges(path, GraphOptions(duplicates="sum"), "at")
    assert timed.times.argsort().tolist() == [1, 0, 2]
    assert edges_of(timed.graph) == {("a", "b"): 8, ("b", "c"): 1}
    earlier = timed.graph_of(timed.times < timed.times.max())
    assert edges_of(earlier) == {("a", "b"): 2, ("b", "c"): 1}


def test_an_ambiguous_date_is_refused():
    table = pa.table({"source": [1, 2], "target": [2, 3], "at": ["2024-01-01", "01/02/2024"]})
    with pytest.raises(InputError, match=r"row 2: '01/02/2024'"):
        read_timed_edges(table, GraphOptions(), "at")


@pytest.mark.parametrize(
    "options",
    [{"format": "pdf"}, {"encoding": "zip"}, {"duplicates": "last"}, {"weights_are": "heavy"}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=repr(*options.values())):
        GraphOptions(**options)


@pytest.mark.parametrize(
    ("name", "nodes", "edges"),
    [
        ("tapir.parquet", 1024, 2846),
        ("ca-GrQc.txt.gz", 4158, 13422),
        ("wiki-Vote.txt.gz", 7066, 100736),
        ("ca-HepTh.txt.gz", 8638, 24806),
        ("ca-CondMat.txt.gz", 21363, 91286),
        ("email-Enron.txt.gz", 33696, 180811),
        ("soc-Epinions1.parquet", 75877, 405739),
        ("soc-Slashdot0902.parquet", 82168, 504230),
        ("ego-Twitter.parquet", 81306, 1342296),
        ("usroads-48.parquet", 126146, 161950),
        ("lesmis.graph", 77, 254),
        ("power.graph", 4941, 6594),
        ("chesapeake.mtx", 39, 170),
    ],
)
def test_public_graphs_have_their_published_sizes(name, nodes, edges):
    graph = load(public_graph(name), largest_component=True)
    assert (graph.node_count, graph.edge_count) == (nodes, edges)


def test_public_graphs_that_need_a_flag():
    ratings = load(public_graph("ml-latest-small-ratings.csv.gz"), bipartite=True)
    assert (ratings.left_count, ratings.edge_count) == (610, 100836)
    assert "--duplicates" in refusal(public_graph("foodweb-baydry.konect"))
    assert load(public_graph("foodweb-baydry.konect"), duplicates="sum").node_count == 128
    assert load(public_graph("rome99.gr")).node_count == 3353
    signed = refusal(public_graph("soc-sign-bitcoinotc.csv"), weight_col="3")
    assert "negative" in signed and "--unweighted" in signed


def test_parallel_adds_strengths_whatever_the_weights_are():
    rows = {"source": ["A", "B"], "target": ["B", "A"], "weight": [2, 3]}
    lengths = {"weights_are": "resistance"}
    assert edges_of(load(rows, duplicates="parallel")) == {("A", "B"): 5}
    assert edges_of(load(rows, duplicates="parallel", unweighted=True)) == {("A", "B"): 2}
    assert 1 / edges_of(load(rows, duplicates="parallel", **lengths))["A", "B"] == pytest.approx(
        1.2
    )
    assert "--duplicates parallel" in refusal(rows, **lengths)
    assert "sum" not in refusal(rows, **lengths) + said(load(rows | {"weight": [2, 2]}, **lengths))
