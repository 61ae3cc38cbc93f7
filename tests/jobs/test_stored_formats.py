"""What earlier releases wrote must still open. An archive here is never made again.

When a format gains a version, add one: python -m tests.jobs.test_stored_formats ARCHIVE.zip
The archive of job files and unfinished results has a maker of its own, in stored/.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from walkbound.jobs import load_graph, recommend, score_pairs
from walkbound.jobs.api.verify import verify
from walkbound.jobs.building.preparing import prepare
from walkbound.jobs.commands.main import execute

from .. import graphs, oracle
from .api_support import MEASURES, PAIR_METHODS, edges, holds

ARCHIVES = ["version-1.zip"]
EDGES = "a-b:2 b-c c-a:0.5 c-d d-e:3 x-y"
NAMES = "abcdexy"
DENSE = graphs.from_edges(7, [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (5, 6)], [2, 1, 0.5, 1, 3, 1])
PAIRS = [("a", "e"), ("d", "b"), ("a", "x"), ("a", "nobody")]
ALPHA = 0.125
UNFINISHED = ["pairs-mmq", "pairs-index.parquet", "filtered", "nearest", "baskets"]


def run_jobs(graph, folder):
    return [
        score_pairs(graph, PAIRS, measure=MEASURES, alpha=ALPHA, out=folder / "pairs"),
        recommend(graph, measure="ppr", top_k=2, out=folder / "lists.parquet"),
    ]


def make_archive(path):
    """Inputs are in memory, so that no manifest names a path."""
    with tempfile.TemporaryDirectory() as name:
        folder, graph = Path(name), load_graph(edges(EDGES))
        score_pairs(graph, PAIRS, measure=MEASURES, alpha=ALPHA, method="index")
        prepare(graph, folder / "prepared", measure=MEASURES, alpha=ALPHA)
        run_jobs(graph, folder)
        shutil.make_archive(path.removesuffix(".zip"), "zip", folder)


@pytest.fixture(params=ARCHIVES)
def stored(request, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("stored") / request.param, tmp_path)
    return tmp_path


def assert_right(table):
    for measure in MEASURES:
        truth = oracle.measure(measure, DENSE, alpha=ALPHA)
        assert table[f"{measure}_status"].to_pylist() == [
            "ok",
            "ok",
            "disconnected",
            "unknown_node",
        ]
        for row in table.to_pylist()[:3]:
            assert holds(
                row, measure, truth[NAMES.index(row["source"]), NAMES.index(row["target"])]
            )


@pytest.mark.parametrize("method", PAIR_METHODS)
def test_a_prepared_folder_still_scores(stored, method):
    graph = load_graph(stored / "prepared")
    assert graph.fingerprint == load_graph(edges(EDGES)).fingerprint
    assert_right(score_pairs(graph, PAIRS, measure=MEASURES, alpha=ALPHA, method=method))


def test_results_still_read_and_verify(stored):
    assert_right(pq.read_table(stored / "pairs"))
    for name in ("pairs", "lists.parquet"):
        report = verify(stored / name, graph=stored / "prepared")
        assert (report.faults, report.unchecked) == ([], [])


def test_the_same_jobs_are_still_known_to_be_done(stored):
    summaries = run_jobs(stored / "prepared", stored)
    assert [summary.resumed_partitions for summary in summaries] == [1, 1]


@pytest.fixture
def stored_jobs(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).with_name("stored") / "version-1-jobs.zip", tmp_path)
    monkeypatch.chdir(tmp_path)  # where the manifests' relative paths start


@pytest.mark.parametrize("out", [Path(name) for name in UNFINISHED], ids=str)
def test_a_job_file_resumes_its_job_to_the_rows_of_its_release(stored_jobs, capfd, out):
    finished = Path("finished", out.stem)
    if not out.suffix:  # a single file is not there until it is whole
        assert "the job has not finished" in verify(out).faults[-1]
    assert execute(["run", f"{out.stem}.toml"]) == 0
    assert "Resuming: 1 of 3 partitions are done" in capfd.readouterr().err
    for result in (finished, out):
        report = verify(result)
        assert (report.faults, report.unchecked) == ([], [])

    old, new = pq.read_table(finished), pq.read_table(out)
    assert new.schema == old.schema
    measures = [name for name in MEASURES if name in old.schema.names]
    scores = [name + end for name in measures for end in ("", "_lower", "_upper")]
    assert new.drop_columns(scores) == old.drop_columns(scores)
    for name in scores:
        assert new[name].to_numpy() == pytest.approx(old[name].to_numpy(), rel=3e-4, nan_ok=True)


if __name__ == "__main__":
    make_archive(sys.argv[1])
