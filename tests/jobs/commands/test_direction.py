"""--directed and --keep-loops through each command, and the version that they are stored under."""

import json
import re
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def chain(folder):
    Path("chain.csv").write_text("source,target\na,b\nb,c\n")
    Path("ends.csv").write_text("source,target\na,c\nc,a\n")


def test_katz_follows_the_arcs(walkbound):
    rows = walkbound("pairs chain.csv ends.csv --directed --alpha 0.5").rows
    assert float(rows[0]["katz_lower"]) <= 0.25 <= float(rows[0]["katz_upper"])
    assert (float(rows[1]["katz_upper"]), rows[1]["katz_status"]) == (0, "disconnected")


def test_a_dead_end_starts_the_walk_again(walkbound):
    line = "columns chain.csv nodes.csv --directed --measure ppr --damping 0.5 --include-source"
    scores = [float(row["ppr"]) for row in walkbound(line).rows]
    assert scores == pytest.approx([4 / 7, 2 / 7, 1 / 7], rel=1e-4)


def test_recommend_leaves_out_only_those_pointed_to(walkbound):
    rows = walkbound("recommend chain.csv --directed").rows
    assert [(row["source"], row["target"]) for row in rows] == [("a", "c"), ("b", ""), ("c", "")]


def test_explain_closes_on_the_score(walkbound):
    ran = walkbound("explain chain.csv a c --directed --alpha 0.5")
    lower, upper = re.search(r"ok after .* between (\S+) and (\S+)\.", ran.out + ran.err).groups()
    assert 0.2499 < float(lower) <= 0.25 <= float(upper) < 0.2501


@pytest.mark.parametrize(
    "more", ["--measure resistance", "--measure commute", "--measure hitting", "--bipartite"]
)
def test_what_has_no_direction_is_refused(walkbound, more):
    assert "--directed" in walkbound(f"pairs chain.csv ends.csv --directed {more}").error


def test_a_kept_loop_adds_to_the_degree(walkbound):
    Path("loop.csv").write_text("source,target\na,a\na,c\n")
    row = walkbound("pairs loop.csv ends.csv --keep-loops --measure commute").rows[0]
    assert float(row["commute_lower"]) <= 3 <= float(row["commute_upper"]) < 3.001


@pytest.mark.parametrize(("flag", "version"), [("", 1), ("--directed", 2)])
def test_a_prepared_folder_keeps_its_direction_under_its_own_version(walkbound, flag, version):
    assert walkbound(f"prepare chain.csv -o ready --measure katz,ppr {flag}").status == 0
    assert walkbound("pairs ready ends.csv --measure katz,ppr -o out").status == 0
    assert walkbound("verify out").status == 0
    assert json.loads(walkbound("info ready --json").out)["directed"] == bool(flag)
    assert json.loads(Path("ready/arrays.json").read_text())["meta"]["version"] == version
    assert json.loads(Path("out/_manifest.json").read_text())["version"] == version
    status = walkbound("pairs ready ends.csv").rows[1]["katz_status"]
    assert status == ("disconnected" if flag else "ok")


def test_a_result_of_the_other_direction_is_another_job(walkbound):
    assert walkbound("pairs chain.csv ends.csv --alpha 0.5 -o out").status == 0
    assert (
        "--overwrite" in walkbound("pairs chain.csv ends.csv --alpha 0.5 -o out --directed").error
    )
