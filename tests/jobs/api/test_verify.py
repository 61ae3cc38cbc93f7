"""verify passes what walkbound wrote, and fails what was changed, even with fresh checksums."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from walkbound.engine.results.parts import Receipt, encode_part, read_receipt
from walkbound.engine.verifying import second_opinion
from walkbound.jobs import InputError, load_graph, recommend, score_columns, score_pairs
from walkbound.jobs.api.verify import verify

from ... import graphs
from ..api_support import LIST_PAIRINGS, MEASURES, all_pairs, edges, write_graph

DENSE = graphs.side_by_side(graphs.spread(graphs.scale_free(14, 3), 1), graphs.star(4))
PAIRS = all_pairs(19)  # node 18 is unknown
BASKETS = pa.table({"basket": list("xyxzw"), "node": [3, 4, 9, 15, 99], "weight": [1, 2, 3, 1, 1]})
EVERY_ROW = 10_000


@pytest.fixture
def graph(tmp_path):
    return write_graph(DENSE, tmp_path / "edges.parquet")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def no_index(monkeypatch):
    monkeypatch.setattr(second_opinion, "_INDEX_MEMORY", 1)


def forge(out, change):
    """Change the first part's rows in place, and give it a receipt and checksum that fit."""
    part = out / "part-00000.parquet"
    table, receipt = pq.read_table(part).replace_schema_metadata(), read_receipt(str(part))
    rows = table.to_pylist()
    change(rows)
    forged = pa.Table.from_pylist(rows, table.schema)
    part.write_bytes(encode_part(forged, table.schema, Receipt(**receipt)))


def scaled(row, measure, factor):
    def change(rows):
        for ending in ("", "_lower", "_upper"):
            rows[row][measure + ending] *= factor

    return change


def assert_passes(out, **options):
    report = verify(out, sample=EVERY_ROW, **options)
    assert (report.faults, report.unchecked) == ([], [])
    return " ".join(report.checked)


def faults(out, sample=EVERY_ROW):
    return " ".join(verify(out, sample=sample).faults)


@pytest.mark.parametrize("name", ["out", "out.parquet", "out.csv"])
@pytest.mark.parametrize(("method", "other"), [("mmq", "index"), ("index", "mmq")])
def test_pairs_pass_by_the_other_method(graph, tmp_path, name, method, other):
    out = tmp_path / name
    score_pairs(graph, PAIRS, measure=MEASURES, method=method, out=out, partition_rows=100)
    assert assert_passes(out).count(f"324 sampled scores agree with a new solve by {other}") == 5


@pytest.mark.parametrize("method", ["mmq", "index"])
def test_pairs_without_their_edge_pass(graph, out, method):
    score_pairs(graph, PAIRS, measure="katz,commute", exclude_edge=True, method=method, out=out)
    assert_passes(out)


@pytest.mark.parametrize("method", ["mmq", "index"])
@pytest.mark.parametrize("measure", MEASURES)
def test_a_tampered_score_fails_with_its_checksum_mended(graph, out, measure, method):
    score_pairs(graph, PAIRS, measure=measure, method=method, out=out)
    forge(out, scaled(5, measure, 1.001))
    assert faults(out, sample=0) == ""
    assert faults(out).startswith(f"row 6 ({measure}) says")


@pytest.mark.parametrize("measure", MEASURES)
def test_columns_check_mmq_where_no_index_fits(graph, out, measure, no_index):
    score_pairs(graph, PAIRS.slice(0, 19), measure=measure, method="mmq", out=out)
    report = verify(out)
    assert report.faults == []
    assert "14 sampled scores agree with a new solve by cg" in report.checked[-1]
    assert "4 sampled scores" in report.unchecked[0]  # the unknown node has no score
    forge(out, scaled(5, measure, 1.001))
    assert "cg proves" in faults(out)


def test_a_tampered_file_fails_by_its_checksum(graph, out):
    score_pairs(graph, PAIRS, out=out, partition_rows=200)
    content = bytearray((out / "part-00001.parquet").read_bytes())
    content[len(content) // 2] ^= 1
    (out / "part-00001.parquet").write_bytes(content)
    assert "part-00001.parquet was changed" in faults(out, sample=0)
    (out / "part-00001.parquet").unlink()
    assert "part-00001.parquet" in faults(out, sample=0)


@pytest.mark.parametrize(
    ("row", "values", "fault"),
    [
        (3, {"commute": 1e9}, "row 4 (commute) breaks 0 ≤ lower ≤ score ≤ upper"),
        (3, {"commute_lower": float("nan")}, "breaks"),
        (3, {"commute_lower": 0.0}, "wider than the tolerance"),
        (3, {"commute_status": "fine"}, "no valid status"),
        (3, {"commute_status": "unconverged"}, "rows by status differ"),
        (3, {"target": 15}, "connected"),
        (3, {"target": 99}, "known"),
        (15, {"commute_lower": 1e17, "commute": 1e17}, "its score is not inf"),
        (18, {"commute": 1.0}, "nothing to score"),
    ],
)
def test_a_row_that_breaks_a_rule_fails_unsampled(graph, out, row, values, fault):
    score_pairs(graph, PAIRS, measure="commute", out=out)
    forge(out, lambda rows: rows[row].update(values))
    assert fault in faults(out, sample=0)


def test_a_lost_row_fails(graph, out):
    score_pairs(graph, PAIRS, out=out)
    forge(out, list.pop)
    assert "360" in faults(out, sample=0)


@pytest.mark.parametrize(("measure", "method"), LIST_PAIRINGS)
def test_lists_pass_and_a_tampered_score_fails(graph, tmp_path, measure, method):
    (tmp_path / "deny.csv").write_text("source,target\n0,13\n1,12\n")
    (tmp_path / "allow.txt").write_text("\n".join(map(str, range(2, 18))))
    pq.write_table(BASKETS, tmp_path / "baskets.parquet")
    options = {"measure": measure, "method": method, "top_k": 3, "partition_rows": 7}
    outs = [tmp_path / name for name in ("columns", "sets", "recommend")]
    score_columns(graph, range(19), out=outs[0], **options)
    score_columns(graph, tmp_path / "baskets.parquet", group_by="basket", out=outs[1], **options)
    filters = {"allow": tmp_path / "allow.txt", "deny": tmp_path / "deny.csv"}
    recommend(graph, out=outs[2], **filters, **options)
    for out in outs:
        assert "leave out no better node" in assert_passes(out)
        forge(out, scaled(0, measure, 1.001 if measure in ("katz", "ppr") else 0.999))
        assert faults(out).startswith(f"row 1 ({measure}) says")


@pytest.mark.parametrize("measure", ["katz", "commute"])
def test_a_list_of_true_scores_that_hides_its_winner_fails(graph, out, measure):
    longer = score_columns(graph, [0], measure=measure, top_k=4).to_pylist()
    score_columns(graph, [0], measure=measure, top_k=3, out=out)

    def hide(rows):
        rows[:] = [row | {"rank": row["rank"] - 1} for row in longer[1:]]

    forge(out, hide)
    assert "beaten by a node left out" in faults(out)


@pytest.mark.parametrize(
    ("values", "fault"),
    [
        ({"rank": 3}, "wrong rank"),
        ({"source": 1}, "another source"),
        ({"target": 0}, "its source, a neighbour"),
        ({"target": int(np.flatnonzero(DENSE[0])[0])}, "its source, a neighbour"),
        ({"target": 16}, "another component"),
        ({"target": 99}, "not in the graph"),
        ({"katz": 9.0, "katz_lower": 9.0, "katz_upper": 9.0}, "outscores"),
    ],
)
def test_a_list_that_breaks_a_rule_fails_unsampled(graph, out, values, fault):
    recommend(graph, top_k=3, out=out)
    forge(out, lambda rows: rows[1].update(values))
    assert fault in faults(out, sample=0)


def test_a_list_under_another_sets_name_fails_unsampled(graph, out, tmp_path):
    pq.write_table(BASKETS, tmp_path / "baskets.parquet")
    score_columns(graph, tmp_path / "baskets.parquet", group_by="basket", top_k=1, out=out)
    forge(out, lambda rows: rows[1].update(source="x"))
    assert "row 2 (katz) names another seed set" in faults(out, sample=0)


def test_a_repeated_target_fails_unsampled(graph, out):
    recommend(graph, top_k=3, out=out)
    forge(out, lambda rows: rows[1].update(target=rows[0]["target"]))
    assert "row 2 (katz) repeats a node" in faults(out, sample=0)


@pytest.mark.parametrize("method", ["lanczos", "degree"])
def test_estimates_are_repeated_but_not_vouched_for(graph, out, method):
    score_columns(graph, range(19), measure="commute", method=method, out=out)
    report = verify(out, sample=EVERY_ROW)
    assert report.faults == []
    assert "no bounds" in report.unchecked[0]
    forge(out, lambda rows: rows[0].update(commute=rows[0]["commute"] * 0.9))
    assert f"is not what {method} gives" in faults(out)


def test_a_csv_of_lists_with_formulas_and_sides_passes(tmp_path):
    ratings = tmp_path / "ratings.csv"
    ratings.write_text("user,item\n=1,-7\n=1,8\n@b,8\n@b,9\nc,9\nc,-7\nc,8\n")
    recommend(ratings, bipartite=True, out=tmp_path / "out.csv")
    assert "'=1" in (tmp_path / "out.csv").read_text()
    assert "2 sampled scores agree" in assert_passes(tmp_path / "out.csv")


def test_a_graph_that_is_gone_or_changed_is_reported_and_can_be_given(graph, out, tmp_path):
    score_pairs(graph, PAIRS, unweighted=True, out=out)
    moved = graph.rename(tmp_path / "moved.parquet")
    assert "no such file" in verify(out).unchecked[0]
    write_graph(graphs.path(5), graph)
    assert "has changed since the job" in verify(out).unchecked[0]
    with pytest.raises(InputError, match="not the graph"):
        verify(out, graph=graph)
    assert_passes(out, graph=moved)
    assert_passes(out, graph=load_graph(moved, unweighted=True))


def test_inputs_that_were_never_files_are_reported(graph, tmp_path):
    score_pairs(edges("a-b"), [("a", "b")], out=tmp_path / "pairs")
    recommend(graph, deny=[3], out=tmp_path / "recommend")
    score_columns(graph, BASKETS, group_by="basket", out=tmp_path / "sets")
    for name, missing in {"pairs": "--graph", "recommend": "--deny", "sets": "seed sets"}.items():
        report = verify(tmp_path / name)
        assert report.faults == []
        assert [missing in sentence for sentence in report.unchecked] == [True]


def test_empty_results_pass(graph, tmp_path):
    score_pairs(graph, [], out=tmp_path / "pairs.csv")
    score_columns(graph, [], out=tmp_path / "lists")
    assert verify(tmp_path / "pairs.csv").faults == verify(tmp_path / "lists").faults == []


def test_what_is_no_result_or_a_newer_one_is_refused(graph, out):
    with pytest.raises(InputError, match="no walkbound result"):
        verify(out)
    score_pairs(graph, PAIRS, out=out)
    manifest = json.loads((out / "_manifest.json").read_text())
    (out / "_manifest.json").write_text(json.dumps(manifest | {"version": 2}))
    with pytest.raises(InputError, match="version 2"):
        verify(out)
