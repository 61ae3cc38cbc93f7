"""`recommend --tune`, from the command line to the result."""

import json
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from walkbound.jobs import recommend
from walkbound.jobs.evaluation import tuning

HINT = "--tune finds"


@pytest.fixture(autouse=True)
def log(folder):
    """A weighted graph with many triangles, in which some arcs have no way back."""
    random = np.random.default_rng(0)
    points = random.random((120, 2))
    near = np.linalg.norm(points[:, None] - points, axis=2) < 0.17
    first, second = np.nonzero(np.triu(near, 1))
    rows = random.permuted(np.c_[first, second], axis=1)
    rows = np.c_[rows, random.integers(1, 6, len(rows)), random.permutation(len(rows))]
    np.savetxt("log.csv", rows, "%d", ",", header="source,target,stars,time", comments="")


def printed_flags(ran):
    assert ran.status == 0, ran.err
    assert HINT not in ran.err
    return ran.err.splitlines()[-1].partition("Tuned: ")[2]


@pytest.mark.parametrize(
    ("graph", "tuning_only"),
    [
        ("log.csv", ""),
        ("log.csv --weight-col stars", ""),
        ("log.csv --bipartite", ""),
        ("log.csv --bipartite --sides right:left --weight-col stars", "--time-col time"),
        ("log.csv --directed", ""),
        ("log.csv --directed --weight-col stars --largest-component", "--time-col time"),
        ("log.csv --top-k all --include-source", ""),
        ("graph.csv", ""),
        ("graph.csv --bipartite", ""),
        ("graph.csv --directed", ""),
    ],
)
def test_the_printed_flags_give_the_same_result(walkbound, graph, tuning_only):
    tuned = walkbound(f"recommend {graph} --tune {tuning_only} --strict")
    flags = printed_flags(tuned)
    assert "--measure" in flags
    assert ("latest" in tuned.err) == bool(tuning_only)
    assert tuned.rows == walkbound(f"recommend {graph} {flags}").rows


@pytest.mark.parametrize(
    ("given", "present", "absent"),
    [
        ("--measure katz", "--measure katz --alpha", "--damping"),
        ("--alpha hard", "--measure katz --alpha hard", "--damping"),
        ("--damping 0.85", "--measure ppr --damping 0.85", "--alpha"),
        ("--max-length 4 --discount 0.25", "--max-length 4 --discount 0.25", "--epsilon"),
        ("--discount 0 --hub-weight 0", "--max-length", "--discount --hub-weight"),
        ("--epsilon 0.001", "--epsilon 0.001", "--max-length"),
        ("--method cg", "--measure", "--max-length"),
        ("--measure hitting", "--measure hitting", "--max-length --discount"),
    ],
)
def test_given_settings_stay(walkbound, given, present, absent):
    tuned = walkbound(f"recommend log.csv --tune {given}")
    flags = printed_flags(tuned)
    assert present in flags
    assert not set(absent.split()) & set(flags.split())
    method = given if given.startswith("--method") else ""
    assert tuned.rows == walkbound(f"recommend log.csv {method} {flags}").rows


def test_python_keeps_a_default_that_was_given():
    summary = recommend("log.csv", tune=True, measure="katz", out="katz")
    assert summary.tuned["measure"] == "katz"
    assert recommend("log.csv", **summary.tuned)["katz"] == pq.read_table("katz")["katz"]
    assert recommend("log.csv", tune=True, damping=0.85, out="ppr").tuned["damping"] == 0.85


def test_a_resumed_job_keeps_the_choice_in_its_manifest(walkbound, monkeypatch):
    line = "recommend log.csv --tune --partition-rows 50 -o picks"
    flags, whole = printed_flags(walkbound(line)), pq.read_table("picks")
    assert walkbound("verify picks").status == 0
    manifest = json.loads(Path("picks/_manifest.json").read_text())
    Path("picks/_manifest.json").write_text(json.dumps(manifest | {"complete": False}))
    max(Path("picks").glob("part-*")).unlink()

    monkeypatch.setattr(tuning, "tune", lambda *_, **__: {"measure": "ppr", "max_length": 7})
    assert printed_flags(walkbound(line, "--overwrite")) == flags
    assert pq.read_table("picks") == whole
    assert printed_flags(walkbound(line)) == flags
    assert "different job" in walkbound(line, "--discount", 1).error
    assert printed_flags(walkbound(line, "--overwrite")) == "--measure ppr --max-length 7"


def test_a_job_file_and_a_prepared_graph_tune_as_the_command_does(walkbound):
    flags = printed_flags(walkbound("recommend log.csv --bipartite --tune"))
    walkbound("prepare log.csv --bipartite -o ready")
    Path("job.toml").write_text('command = "recommend"\ngraph = "ready"\ntune = true\n')
    assert printed_flags(walkbound("run job.toml")) == flags


def test_the_choice_is_the_graphs_whoever_is_served(walkbound):
    Path("some.csv").write_text("node\n1\n2\n3\n")
    flags = printed_flags(walkbound("recommend log.csv --tune"))
    for flag in ("--for", "--allow", "--deny"):
        assert printed_flags(walkbound(f"recommend log.csv --tune {flag} some.csv")) == flags


def test_a_least_score_gets_a_warning_since_tuning_sets_its_scale(walkbound):
    assert "depends on that choice" in walkbound("recommend graph.csv --tune --min-score 0.1").err
    assert "depends on that choice" not in walkbound("recommend graph.csv --tune").err


def test_a_plain_recommend_mentions_tune(walkbound):
    assert HINT in walkbound("recommend graph.csv").err
    assert HINT not in walkbound("columns graph.csv").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--time-col time", "Add --tune"),
        ("--tune --time-col when", "when"),
        ("--tune --bipartite --sides left:left", "left:right"),
        ("--tune --measure katz,ppr", "one measure"),
        ("--tune --method cg --max-length 3", "Leave --method out"),
        ("--tune --alpha 50 --method cg", "50"),
    ],
)
def test_bad_input(walkbound, flags, message):
    assert message in walkbound(f"recommend log.csv {flags}").error
