"""Tables as people export them give their own graph, or an error whose first advice does."""

import random
import re

import numpy as np
import pandas as pd
import pytest
from walkbound.engine.errors import InputError
from walkbound.jobs import recommend, score_pairs

from ..helpers import advised, edges_of, load, refusal, said, write


def random_edges(nodes, count, seed=0):
    draw = random.Random(seed)
    edges = {tuple(sorted(draw.sample(range(1, nodes + 1), 2))) for _ in range(count)}
    return draw.sample(sorted(edges), len(edges))


PATH = [(1, 2), (2, 3), (3, 4), (4, 5)]
GRAPHS = {
    "path": PATH,
    "dense": random_edges(40, 300),
    "sparse": random_edges(20_000, 500),
    "sorted": sorted(random_edges(300, 3000))[:400],
}


def table(header, row, edges):
    """Fields: the ends a and b, the row's number n, one with gaps g, a label r and a weight w."""
    draw = random.Random(1)
    lines = [
        row.format(
            a=a, b=b, n=n, g=3 * n + draw.randrange(3), r=n % 3, w=draw.random(),
            s=draw.randint(1, 5), t=1_300_000_000 + draw.randrange(10**8), m=900 + n,
        )
        for n, (a, b) in enumerate(edges, 1)
    ]  # fmt: skip
    return "\n".join([header, *lines] if header else lines) + "\n"


def pairs_of(graph):
    """Edges by the numbers in their ids."""
    return {tuple(sorted(int(re.sub(r"\D", "", str(i))) for i in edge)) for edge in edges_of(graph)}


NAMED = {
    "BioGRID": (
        "#BioGRID Interaction ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B\tScore",
        "{m}\t{a}\t{b}\t-",
    ),
    "genes": ("#Interaction ID\tGene A\tGene B", "{m}\t{a}\t{b}"),
    "titled": ("My network\n#Interaction ID\tGene A\tGene B", "{m}\t{a}\t{b}"),
    "MITAB": (
        "#ID(s) interactor A\tID(s) interactor B\tAlt. ID(s) interactor A",
        "u:{a}\tu:{b}\t-",
    ),
    "STRING": ("protein1 protein2 combined_score", "ENSP{a} ENSP{b} {m}"),
    "STRING web": ("#node1\tnode2\tnode1_string_id\tnode2_string_id", "G{a}\tG{b}\tp{a}\tp{b}"),
    "BioSNAP": ("#Drug\tGene", "DB{a}\tDB{b}"),
    "Pathway Commons": ("PARTICIPANT_A\tINTERACTION_TYPE\tPARTICIPANT_B", "G{a}\tbinds\tG{b}"),
    "pandapower": (",name,std_type,from_bus,to_bus,length_km", "{n},,cable,{a},{b},{w}"),
    "transformers": ("name;std_type;hv_bus;lv_bus", "t{n};big;{a};{b}"),
    "MATPOWER": ("idx,F_BUS,T_BUS,BR_R", "{n},{a},{b},{w}"),
    "PyPSA": ("name,bus0,bus1,x", "{n},{a},{b},{w}"),
    "SciGRID": ("l_id,v_id_1,v_id_2,voltage", "{n},{a},{b},220000"),
    "RTS": ("UID,From Bus,To Bus,R", "A{n},{a},{b},{w}"),
    "roads": ("link,init_node,term_node,capacity", "{n},{a},{b},{m}"),
    "Neo4j": (":START_ID(P),role,:END_ID(P),:TYPE", "p{a},lead,p{b},KNOWS"),
    "Neo4j named": ("id:ID,from:START_ID,to:END_ID", "{n},{a},{b}"),
    "APOC": ('"_type","_start","_end"', '"KNOWS","{a}","{b}"'),
    "RecBole": ("head_id:token\trelation_id:token\ttail_id:token", "{a}\t{r}\t{b}"),
    "RDF": ("subject,predicate,object", "e{a},p{r},e{b}"),
    "R": ('"","V1","V2"', '"{n}",{a},{b}'),
    "R table": ('"from" "to"', '"{n}" {a} {b}'),
    "buses": ("branch_id,bus_i,bus_j,x", "{n},{a},{b},{w}"),
    "numbered relations": ("h,r,t", "{a},{r},{b}"),
    "Freebase": ("", "/m/{a}\t/film/r{r}\t/m/{b}"),
    "OpenKE": ("count", "{a} {b} {r}"),
}
UNCHANGED = {
    "ratings": ("", "{a}\t{b}\t{s}\t{t}"),
    "signed": ("", "{a},{b},-{s},{t}.5"),
    "times": ("", "{a} {b} {t}"),
    "weights": ("", "{a} {b} {w}"),
    "stars": ("", "{a} {b} {s}"),
    "colons": ("", "{a}::{b}::{s}::{t}"),
    "kinds": ("", "G{a}\tG{b}\tkind{r}\t{t}"),
    "branches": ("", "{a} {b} {w} {w} 0 250 250 250 0 0 1 -360 360"),
    "own names": ("author,coauthor,start_page,end_page", "{a},{b},{n},{m}"),
    "twins twice": ("p1,p2,name1,name2", "{a},{b},x,y"),
    "R with weights": ("V1,V2,V3", "{a},{b},{s}"),
    "side effects": ("STITCH 1,STITCH 2,Effect", "C{a},C{b},E{n}"),
    "MATLAB": ("", "   {a:.7e}   {b:.7e}   {w:.7e}"),
    "fixed point": ("", "{a:.6f} {b:.6f} {w:.6f}"),
}
DOUBTFUL = {
    "row numbers": ("", "{m}\t{a}\t{b}"),
    "named row numbers": ("id,u1,u2", "{n},{a},{b}"),
    "edge names": ("", "e{n},N{a},N{b}"),
    "relation first": ("", "kind{r} N{a} N{b}"),
    "WordNet": ("", "{a}\t_hypernym\t{b}"),
    "N-Triples": ("", "<http://x/{a}> <http://x/p> <http://x/{b}> ."),
    "times first": ("", "{t} {a} {b}"),
    "contacts": ("t,i,j", "{r},{a},{b}"),
    "towns": ("line,kind,from_town,to_town", "l{n},cable,T{a},T{b}"),
    "labels first": ("relation,shown,x_index,x_type,y_index", "ppi,binds,{a},gene,{b}"),
}


@pytest.mark.parametrize("kind", NAMED | UNCHANGED)
def test_these_are_read_without_a_flag(tmp_path, kind):
    header, row = (NAMED | UNCHANGED)[kind]
    for name, edges in GRAPHS.items():
        if (kind, name) != ("Freebase", "path"):  # as many relations as nodes
            text = table(str(len(edges)) if header == "count" else header, row, edges)
            assert pairs_of(load(write(tmp_path, text, "edges.txt"))) == set(edges), name


@pytest.mark.parametrize("kind", DOUBTFUL)
@pytest.mark.parametrize("name", GRAPHS)
def test_these_are_read_rightly_or_refused_with_both_readings(tmp_path, kind, name):
    path = write(tmp_path, table(*DOUBTFUL[kind], GRAPHS[name]), "edges.txt")
    try:
        graph = load(path)
    except InputError as error:
        assert "--source-col 1 --target-col 2" in str(error)
        graph = load(path, **advised(str(error)))
    assert pairs_of(graph) == set(GRAPHS[name])


@pytest.mark.parametrize(
    ("row", "name"),
    [
        *(("{n} {a} {b}", name) for name in ("dense", "sparse", "sorted")),
        ("{g} {a} {b}", "dense"),
        ("{a} {r} {b}", "dense"),
        ("{a} {r} {b}", "sparse"),
        ("1 {a} {b} 1", "dense"),
        ("{a} {r} {b}", "sorted"),
        ("{a}\tGENE{a}\t{b}", "dense"),
    ],
)
def test_numbers_that_would_pass_for_nodes_are_refused(tmp_path, row, name):
    path = write(tmp_path, table("", row, GRAPHS[name]))
    assert pairs_of(load(path, **advised(refusal(path)))) == set(GRAPHS[name])


def test_paths_and_trees_with_whole_weights_are_no_row_numbers(tmp_path):
    draw = random.Random(0)
    for parent in (lambda node: node - 1, lambda node: 0, lambda node: draw.randrange(node)):
        rows = [(node, parent(node), draw.randint(1, 30)) for node in range(1, 400)]
        text = "".join("{} {} {}\n".format(*row) for row in rows)
        assert pairs_of(load(write(tmp_path, text))) == {(b, a) for a, b, _ in rows}


def test_a_certain_reading_is_told_and_shown(tmp_path):
    graph = load(write(tmp_path, "A\tlikes\tB\nB\tknows\tC\nC\tlikes\tD\nD\tlikes\tE\n"))
    assert list(edges_of(graph)) == [tuple(edge) for edge in ("AB", "BC", "CD", "DE")]
    assert "--source-col 1 --target-col 3" in said(graph)
    assert graph.read_as == ("tsv", {"source": "column 1", "target": "column 3"})


def test_typed_names(tmp_path):
    graph = load(write(tmp_path, ":START_ID(P),:END_ID(P),weight:float\nA,B,2\nB,C,2\n"))
    assert edges_of(graph) == {("A", "B"): 2, ("B", "C"): 2} and "--directed" in said(graph)
    path = write(tmp_path, "user_id:token\titem_id:token\n1\t1\n1\t2\n", "tiny.inter")
    assert "--bipartite" in said(load(path))
    assert load(path, source_col="item_id").read_as.columns["source"] == "item_id:token"


def test_frames_and_parquet_are_guessed_as_text_is(tmp_path):
    frame = pd.DataFrame(
        [(n, *edge) for n, edge in enumerate(GRAPHS["dense"])], columns=list("xyz")
    )
    frame.to_parquet(tmp_path / "edges.parquet")
    for source in (frame, frame.to_numpy(), tmp_path / "edges.parquet"):
        assert pairs_of(load(source, **advised(refusal(source)))) == set(GRAPHS["dense"])


def test_a_size_line_is_no_edge_where_an_error_led(tmp_path):
    for sizes in ("4 3", "4 4 3", "% remark\n4 4 3"):
        path = write(tmp_path, f"{sizes}\n1 2\n2 3\n1 4\n", "bare.mtx")
        assert pairs_of(load(path, **advised(refusal(path)))) == {(1, 2), (2, 3), (1, 4)}


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("0 1 2 3\n1 2\n2 3\n3\n", {(0, 1), (0, 2), (0, 3), (1, 2), (2, 3)}),
        ("4 3\n2\n1 3\n2 4\n3\n", {(1, 2), (2, 3), (3, 4)}),
        ("g1 pp g2 g3\ng2 pp g3\ng3 pp g4\n", {(1, 2), (1, 3), (2, 3), (3, 4)}),
        ("0 1 2 3\n1 0 2 3\n2 0 1 3\n3 0 1 2\n", {(a, b) for b in range(4) for a in range(b)}),
    ],
)
def test_lists_of_neighbours_under_a_plain_name(tmp_path, text, edges):
    path = write(tmp_path, text, "train.txt")
    assert pairs_of(load(path, **advised(refusal(path)))) == edges


@pytest.mark.parametrize(
    "text", ["1 2 5\n2 3 4\n3 4", "1 2 0.5\n2 3\n3 4 1.5\n", "1 2 5\n1 3\n3 4 1\n"]
)
def test_a_broken_table_is_not_sent_to_another_format(tmp_path, text):
    assert "--format" not in refusal(write(tmp_path, text))


def test_a_first_row_that_counts_the_rest_is_skipped_but_not_on_a_path(tmp_path):
    edges = GRAPHS["dense"]
    graph = load(write(tmp_path, table(f"40 {len(edges)}", "{a} {b}", edges)))
    assert pairs_of(graph) == set(edges) and "--no-header" in said(graph)
    text = "".join(f"{node} {node - 1}\n" for node in range(30, 0, -1))
    assert load(write(tmp_path, text)).edge_count == 30


@pytest.mark.parametrize("header", [True, False])
def test_a_row_number_among_pairs_is_refused(tmp_path, header):
    graph, path = load(GRAPHS["dense"]), tmp_path / "pairs.csv"
    rows = np.arange(1, 31)
    frame = pd.DataFrame({"id": rows, "p": rows % 7 + 1, "q": rows % 19 + 9})
    frame.to_csv(path, header=header, index=False)
    with pytest.raises(InputError, match=r"--query-cols 2,3.*--query-cols 1,2"):
        score_pairs(graph, path, measure="resistance")
    with pytest.raises(InputError, match="the names source and target"):
        recommend(graph, [1], deny=path)
