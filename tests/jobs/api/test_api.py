"""The public surface, and what a call does and does not do around its result."""

import json
import pickle
import subprocess
import sys

import dask
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster
from walkbound import jobs
from walkbound.engine.planning import publishing
from walkbound.jobs import InputError, Summary, load_graph, recommend, score_columns, score_pairs

from ... import graphs, oracle
from ..api_support import MEASURES, all_pairs, edges, graph_of, holds, notices, targets_of

PATH = edges("a-b b-c c-d")


def run_python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done


def test_the_public_names():
    functions = ["load_graph", "recommend", "score_columns", "score_pairs"]
    classes = ["AssumptionWarning", "Forecast", "Graph", "InputError", "JobError", "Summary"]
    assert jobs.__all__ == dir(jobs) == [*classes, *functions]
    assert all(getattr(jobs, name).__doc__ for name in jobs.__all__)
    with pytest.raises(AttributeError):
        _ = jobs.build_job


def test_importing_the_api_is_light():
    run_python(
        "import sys\n"
        "from walkbound.jobs import InputError, Summary, load_graph, recommend, score_pairs\n"
        "assert not {'numba', 'dask', 'numpy', 'pyarrow'} & set(sys.modules)"
    )


def test_a_small_call_prints_nothing_and_loads_neither_dask_nor_pandas():
    done = run_python(
        "import sys\n"
        "from walkbound.jobs import load_graph, recommend, score_columns, score_pairs\n"
        "graph = load_graph([(1, 1), (1, 2), (2, 3), (3, 4)])\n"
        "assert score_pairs(graph, [(1, 4), (1, 9)], measure='katz,commute').num_rows == 2\n"
        "assert score_columns(graph, [(7, 1), (7, 2)], group_by=1).num_rows == 2\n"
        "assert recommend(graph, deny=[(1, 3), (1, 9)], allow=[3, 4]).num_rows == 4\n"
        "assert not {'dask', 'distributed', 'pandas'} & set(sys.modules)"
    )
    assert done.stdout + done.stderr == ""


def test_it_prints_to_standard_error_when_asked(capsys):
    score_pairs(PATH, [("a", "d"), ("a", "?")], quiet=False)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "1 ok, 1 unknown_node" in printed.err


def test_a_derived_alpha_is_reported_and_can_be_passed_back(tmp_path):
    with notices() as said:
        derived = score_pairs(PATH, [("a", "d")], alpha="hard")
    assert any("0.381966" in text for text in said)
    assert derived.equals(score_pairs(PATH, [("a", "d")], alpha=0.381966))
    score_pairs(PATH, [("a", "d")], alpha="hard", out=tmp_path / "out")
    manifest = json.loads((tmp_path / "out" / "_manifest.json").read_text())
    assert manifest["identity"]["alpha"] == 0.381966


def test_a_parameter_that_no_measure_uses_is_ignored_with_a_notice():
    with notices() as said:
        score_pairs(PATH, [("a", "d")], measure="commute", alpha=9, damping=0.5)
    assert sum("is ignored" in text for text in said) == 2


@pytest.mark.parametrize("method", ["mmq", "index"])
def test_a_second_call_repeats_no_set_up(method, monkeypatch):
    handed_over = []
    original = publishing.publish

    def recording(*arguments):
        handed_over.append(original(*arguments))
        return handed_over[-1]

    monkeypatch.setattr(publishing, "publish", recording)
    graph = graph_of(graphs.scale_free(60, 4))
    for pairs in ([(0, 1)], [(5, 9), (7, 30)]):
        score_pairs(graph, pairs, measure=MEASURES, method=method)
    first, second = handed_over
    assert first.keys() == second.keys()
    large = [key for key in first if first[key].size >= graph.node_count]
    assert large
    assert [key for key in large if not np.shares_memory(first[key], second[key])] == []


def test_one_graph_serves_other_parameters_without_mixing_them():
    dense = graphs.scale_free(20)
    graph = graph_of(dense)
    for method in ("index", "mmq", "auto"):
        for value in (0.1, 0.2):
            options = {"measure": "katz,ppr", "alpha": value, "damping": value, "method": method}
            (row,) = score_pairs(graph, [(3, 8)], **options).to_pylist()
            assert holds(row, "katz", oracle.katz(dense, value)[3, 8])
            assert holds(row, "ppr", oracle.ppr(dense, value)[3, 8])


def test_a_graph_that_has_served_a_job_can_go_to_another_process():
    graph = load_graph(edges("1-1 1-2 2-2"), bipartite=True, sides="right:left")
    before = recommend(graph, method="index")
    assert recommend(pickle.loads(pickle.dumps(graph)), method="index").equals(before)


def test_out_gives_a_summary_and_the_same_rows(tmp_path):
    graph, pairs = graph_of(graphs.FAMILIES["pieces"]), all_pairs(13)
    options = {"measure": "katz,commute", "method": "index"}
    summary = score_pairs(graph, pairs, out=tmp_path / "out", partition_rows=50, **options)
    assert isinstance(summary, Summary)
    assert (summary.rows, summary.partitions, summary.method) == (169, 4, "index")
    assert summary.counts["commute_status"] == {"ok": 42, "disconnected": 102, "unknown_node": 25}
    assert pq.read_table(tmp_path / "out").equals(score_pairs(graph, pairs, **options))


@pytest.mark.parametrize(
    "change",
    [
        {"alpha": 0.2},
        {"damping": 0.5},
        {"rtol": 1e-6},
        {"atol": 1e-3},
        {"max_iterations": 50},
        {"method": "index"},
        {"measure": "katz"},
        {"query_cols": "target,source"},
        {"unweighted": True},
    ],
    ids=str,
)
def test_any_change_to_what_a_score_means_is_another_job(change, tmp_path):
    arguments, options = (edges("a-b:2 b-c"), [("a", "c")]), {"measure": "katz,ppr", "alpha": 0.1}
    score_pairs(*arguments, out=tmp_path / "out", **options)
    again = score_pairs(*arguments, out=tmp_path / "out", workers=1, memory="1GB", **options)
    assert again.resumed_partitions == 1
    with pytest.raises(InputError, match="different job"):
        score_pairs(*arguments, out=tmp_path / "out", **options | change)


def test_a_callers_client_runs_each_kind_of_job_and_is_left_as_found():
    graph = graph_of(graphs.scale_free(30))
    baskets = pa.table({"basket": [1, 2, 1], "node": [3, 4, 5]})
    calls = [
        lambda **more: score_pairs(graph, all_pairs(30), measure="ppr", method="index", **more),
        lambda **more: score_columns(graph, baskets, group_by="basket", method="index", **more),
        lambda **more: recommend(graph, deny=[(0, 9)], method="index", partition_rows=8, **more),
    ]
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, processes=True, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        settings = json.dumps(dask.config.config, default=str, sort_keys=True)
        for call in calls:
            assert call(client=client).equals(call())
        assert client.submit(abs, -1).result() == 1
        assert json.dumps(dask.config.config, default=str, sort_keys=True) == settings


def test_a_dask_frame_gives_a_lazy_one():
    frames = pytest.importorskip("dask.dataframe")
    graph, pairs = graph_of(graphs.scale_free(12)), all_pairs(13)
    frame = frames.from_pandas(pairs.to_pandas(), npartitions=3)
    lazy = score_pairs(graph, frame, method="index")
    assert isinstance(lazy, frames.DataFrame)
    computed, expected = lazy.compute(), score_pairs(graph, pairs, method="index")
    assert computed["katz_status"].tolist() == expected["katz_status"].to_pylist()
    np.testing.assert_array_equal(computed["katz"], expected["katz"].to_numpy())
    with pytest.raises(InputError, match="to_parquet"):
        score_pairs(graph, frame, out="anywhere")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mesure": "katz"}, "Did you mean measure"),
        ({"top_k": 3}, "--top-k belongs to columns and recommend"),
        ({"workers": 0}, "--workers"),
        ({"partition_rows": -5}, "--partition-rows"),
        ({"query_cols": "a"}, "two columns"),
        ({"sides": "left"}, "left:right"),
        ({"duplicates": "last"}, "--duplicates"),
        ({"overwrite": "no"}, "true or false"),
        ({"unweighted": "no"}, "true or false"),
        ({"query_header": "no"}, "true or false"),
        ({"out": 7}, "-o must be a path"),
        ({"client": object(), "scheduler": "somewhere"}, "not both"),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_bad_option_is_refused_before_the_graph_is_read(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        score_pairs(tmp_path / "absent.csv", [(1, 2)], **options)


def test_missing_queries_are_refused_before_the_graph_is_read(tmp_path):
    with pytest.raises(InputError, match=r"pairs\.csv: no such file"):
        score_pairs([("a", "b", -1.0)], tmp_path / "pairs.csv", weight_col=3)


def test_a_loaded_graph_takes_its_own_flags_again_and_no_others():
    graph = load_graph(edges("1-1 1-2 2-2"), bipartite=True, duplicates="max")
    assert targets_of(recommend(graph, [2], bipartite=True, duplicates="max")) == [[1]]
    with pytest.raises(InputError, match="loaded with --duplicates max, so --duplicates sum"):
        recommend(graph, duplicates="sum")
    with pytest.raises(InputError, match="loaded without --unweighted"):
        recommend(graph, unweighted=True)
    with pytest.raises(InputError, match="--bipartite"):
        recommend(load_graph(PATH), sides="right:right")


def test_a_header_flag_meant_for_the_graph_swallows_no_query(tmp_path):
    graph, pairs = tmp_path / "graph.csv", tmp_path / "pairs.csv"
    graph.write_text("ann,bo\ncy,di\ndi,ed\n")
    pairs.write_text("cy,ed\ndi,ed\n")
    with pytest.raises(InputError, match="--no-query-header"):
        score_pairs(graph, pairs, header=True)
    assert score_pairs(graph, pairs, header=True, query_header=False).num_rows == 2
    assert score_pairs(graph, pairs, header=True, query_header=True).num_rows == 1
