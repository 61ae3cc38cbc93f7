import json
import math
from pathlib import Path

import pyarrow.parquet as pq
import pytest


def test_a_pipe_gets_csv_and_the_summary_goes_elsewhere(walkbound):
    ran = walkbound("pairs graph.csv pairs.csv --measure resistance,commute")
    near, far = ran.rows
    assert float(near["resistance_lower"]) <= 3 <= float(near["resistance_upper"])
    assert float(near["commute"]) == pytest.approx(18, rel=1e-4)
    assert (float(far["commute"]), far["commute_status"]) == (math.inf, "disconnected")
    assert "Done: 2 rows" in ran.err
    assert "commute: 1 ok, 1 disconnected" in ran.err


def test_columns_and_recommend(walkbound):
    listed = walkbound("columns graph.csv nodes.csv --top-k 2").rows
    assert [row["target"] for row in listed] == ["b", "c"]
    Path("deny.csv").write_text("node\nc\n")
    listed = walkbound("recommend graph.csv --for nodes.csv --deny deny.csv --measure ppr").rows
    assert [row["target"] for row in listed] == ["d"]


def test_quiet_leaves_only_the_result(walkbound):
    ran = walkbound("pairs graph.csv pairs.csv --quiet")
    assert (len(ran.rows), ran.err) == (2, "")


def test_a_finished_job_says_so(walkbound):
    first, again = (walkbound("pairs graph.csv pairs.csv -o out") for _ in range(2))
    assert (first.status, first.out, again.status) == (0, "", 0)
    assert "Already done: 2 rows in " in again.err
    assert "Already" not in first.err


def test_strict_keeps_the_result_and_exits_with_3(walkbound):
    assert walkbound("pairs graph.csv pairs.csv --strict").status == 0
    Path("pairs.csv").write_text("source,target\na,d\na,nobody\n")
    assert walkbound("pairs graph.csv pairs.csv -o out").status == 0
    ran = walkbound("pairs graph.csv pairs.csv -o out --strict --quiet")
    assert ran.status == 3
    assert "1 row with katz_status unknown_node" in ran.err
    assert pq.read_table("out").num_rows == 2


def test_strict_counts_unconverged_rows(walkbound):
    Path("long.csv").write_text("u,v\n" + "".join(f"{n},{(n + 1) % 99}\n" for n in range(99)))
    Path("far.csv").write_text("u,v\n0,40\n")
    ran = walkbound(
        "pairs long.csv far.csv --measure commute --method mmq --max-iterations 1 --rtol 0 --strict"
    )
    assert (ran.status, ran.rows[0]["commute_status"]) == (3, "unconverged")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pairs absent.csv pairs.csv", "absent.csv"),
        ("pairs graph.csv absent.csv", "absent.csv"),
        ("pairs graph.csv pairs.csv --alpha 0.9", "0.618"),
        ("pairs graph.csv pairs.csv --measure cats", "katz"),
        ("pairs graph.csv pairs.csv --query-cols source,nope", "nope"),
        ("pairs graph.csv pairs.csv --encoding klingon", "--encoding"),
        ("pairs graph.csv pairs.csv --memory lots", "--memory"),
        ("pairs - -", "standard input"),
        ("columns graph.csv nodes.csv --top-k 2.7", "--top-k"),
        ("columns graph.csv nodes.csv --method push --measure commute", "index"),
        ("recommend graph.csv --sides left:left", "--bipartite"),
        ("prepare absent.csv", "absent.csv"),
    ],
)
def test_bad_input_changes_nothing(walkbound, folder, line, message):
    before = sorted(folder.iterdir())
    assert message in walkbound(f"{line} -o out").error
    assert sorted(folder.iterdir()) == before


def test_messages_carry_no_escape_codes(walkbound):
    error = walkbound("info", "\x1b[2Jabsent.csv").error
    assert "\x1b" not in error
    assert "[2Jabsent.csv" in error


def test_csv_guards_formulas_unless_told_not_to(walkbound):
    Path("odd.csv").write_text("source,target\n=1+1,b\n")
    assert walkbound("pairs odd.csv odd.csv").rows[0]["source"] == "'=1+1"
    assert walkbound("pairs odd.csv odd.csv --raw-text").rows[0]["source"] == "=1+1"


def test_info(walkbound):
    facts = json.loads(walkbound("info graph.csv --json").out)
    sizes = [facts[name] for name in ("nodes", "edges", "components", "max_degree")]
    assert sizes == [6, 4, 2, 2]
    assert facts["spectral_radius"] == pytest.approx((1 + 5**0.5) / 2)
    lines = walkbound("info graph.csv --largest-component").out.splitlines()
    assert ["nodes", "4"] in [line.split() for line in lines]


def test_header_flags_reach_the_reader(walkbound):
    facts = json.loads(walkbound("info graph.csv --json --no-header --bipartite").out)
    assert (facts["edges"], facts["left_nodes"], facts["right_nodes"]) == (5, 5, 5)


def test_a_prepared_folder_is_a_graph(walkbound):
    assert "6 nodes and 4 edges" in walkbound("prepare graph.csv -o ready --measure commute").err
    Path("graph.csv").unlink()
    rows = walkbound("pairs ready pairs.csv --measure commute").rows
    assert float(rows[0]["commute"]) == pytest.approx(18, rel=1e-4)


def test_verify_passes_a_whole_result_and_fails_a_damaged_one(walkbound):
    walkbound("pairs graph.csv pairs.csv -o out")
    assert walkbound("verify out").status == 0
    Path("out/part-00000.parquet").write_bytes(b"PAR1")
    ran = walkbound("verify out")
    assert ran.status == 1
    assert "FAULT: " in ran.out
    assert "part-00000.parquet" in ran.out


def test_the_demo_shows_rows_of_the_result_it_wrote(walkbound):
    ran = walkbound("demo -o kept")
    result = pq.read_table("kept/out")
    assert result.num_rows == pq.read_table("kept/pairs.parquet").num_rows
    assert set(result["katz_status"].to_pylist() + result["commute_status"].to_pylist()) == {"ok"}
    assert f"{result['commute'][0].as_py():.6g}" in ran.out
    assert "not empty" in walkbound("demo -o kept").error
