"""Runs each code block of the guides, in order, on made-up data and on public data."""

import gzip
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.shared_data import public_graph

DOCS = Path(__file__).parents[3] / "docs"


def follow(guide, walkbound):
    """What each walkbound command printed, and the names that the Python blocks made."""
    printed, names = [], {}
    text = (DOCS / guide).read_text(encoding="utf-8")
    for before, language, code in re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            Path(re.search(r"`(.+)`", before)[1]).write_text(code)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                program, *words = shlex.split(line)
                if program == "walkbound":
                    printed.append(walkbound("", *words))
                    assert printed[-1].status == 0, (line, printed[-1].err)
                else:
                    subprocess.run(line, shell=True, check=True)
    return printed, names


def made_up_ratings():
    random = np.random.default_rng(0)
    user, movie = np.nonzero(random.random((40, 60)) < 0.2)
    columns = {"userId": user + 1, "movieId": movie + 1, "rating": random.integers(1, 6, len(user))}
    return pd.DataFrame({**columns, "timestamp": random.permutation(len(user))})


def made_up_edges():
    points = np.random.default_rng(0).random((200, 2))
    near = np.linalg.norm(points[:, None] - points, axis=2) < 0.12
    return np.argwhere(np.triu(near, 1))


@pytest.mark.parametrize("data", ["made up", pytest.param("MovieLens", marks=pytest.mark.slow)])
def test_recommendations(walkbound, data):
    if data == "MovieLens":
        packed = public_graph("ml-latest-small-ratings.csv.gz").read_bytes()
        Path("ratings.csv").write_bytes(gzip.decompress(packed))
    else:
        made_up_ratings().to_csv("ratings.csv", index=False)
    printed, _ = follow("recommendations.md", walkbound)

    ratings, picks = pd.read_csv("ratings.csv"), pd.read_parquet("picks.parquet")
    assert picks.groupby("source").target.nunique().to_dict() == dict.fromkeys(ratings.userId, 10)
    assert picks.merge(ratings, left_on=["source", "target"], right_on=["userId", "movieId"]).empty
    assert len(pd.read_parquet("nightly")) == 2 * len(picks)
    stocked, alike, baskets = (
        ran.rows for ran in printed if ran.out.startswith(("source", '"source'))
    )
    assert [row["source"] for row in stocked] == ["1"] * 3 + ["2"] * 3
    assert {row["target"] for row in stocked} <= set(Path("stock.csv").read_text().split())
    assert [row["target"] != "1" for row in alike] == [True] * 5
    assert [row["source"] for row in baskets] == ["anna"] * 5 + ["ben"] * 5


@pytest.mark.parametrize("data", ["made up", "co-authors"])
def test_features(walkbound, data):
    if data == "co-authors":
        edges = np.unique(np.sort(np.loadtxt(public_graph("ca-GrQc.txt.gz"), int)), axis=0)
    else:
        edges = made_up_edges()
    pd.DataFrame(edges, columns=["source", "target"]).to_csv("edges.csv", index=False)
    _, names = follow("features.md", walkbound)

    features, auc = names["features"], names["auc"]
    assert features.label.tolist() == names["pairs"].label.tolist()
    assert features.resistance[features.label == 1].max() > 1  # which no edge of the graph can have
    assert min(auc["katz"], auc["common"]) > max(auc["conductance"], 0.85)
    assert data == "made up" or auc["common"] > auc["katz"]


def test_directed(walkbound):
    printed, _ = follow("directed.md", walkbound)

    there, back = printed[0].rows
    assert float(there["katz"]) == pytest.approx(1 / 7, rel=1e-4)
    assert back["ppr_status"] == "disconnected"
    picks = {(row["source"], row["target"]) for row in printed[-1].rows if row["target"]}
    assert picks == {("a", "c"), ("a", "d"), ("b", "a"), ("b", "d"), ("c", "b")}
