"""Prepared folders: what they hold, what they refuse, and what they never overwrite."""

import mmap

import numpy as np
import pyarrow as pa
import pytest
from walkbound.engine.observer import Observer
from walkbound.engine.storage import array_store
from walkbound.jobs import InputError, load_graph, recommend, score_columns, score_pairs
from walkbound.jobs.building.jobs import build_job
from walkbound.jobs.building.preparing import prepare

from ... import graphs
from ..api_support import MEASURES, all_pairs, edges, targets_of, write_graph

DENSE = graphs.side_by_side(graphs.spread(graphs.scale_free(60, 5), 1), graphs.path(3))
PAIRS = all_pairs(63).slice(3500)


@pytest.fixture
def source(tmp_path):
    return write_graph(DENSE, tmp_path / "edges.parquet")


@pytest.fixture
def folder(source, tmp_path):
    prepare(source, tmp_path / "prepared", measure="commute")
    return tmp_path / "prepared"


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def is_mapped(array):
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(getattr(array, "obj", array), mmap.mmap)


def set_up_arrays(folder, kind="pairs", queries=PAIRS, **options):
    work = (job := build_job(kind, folder, queries, **options)).work
    work.check(job.queries.schema, lambda _: iter(()))
    arrays, _ = work.set_up(work.plan(job.queries.num_rows, 1), Observer())
    return [array for key, array in arrays.items() if array.size >= len(DENSE)]


@pytest.mark.parametrize("measure", [None, MEASURES])
def test_it_is_a_graph_for_every_job_without_its_source(source, tmp_path, measure):
    graph, folder = load_graph(source), tmp_path / "prepared"
    prepare(source, folder, measure=measure)
    source.unlink()
    assert load_graph(folder).fingerprint == graph.fingerprint
    for method in ("mmq", "index"):
        ours, theirs = (
            score_pairs(g, PAIRS, measure=MEASURES, method=method) for g in (folder, graph)
        )
        for name in MEASURES:
            np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-4, atol=1e-12)
    assert targets_of(recommend(folder)) == targets_of(recommend(graph))
    assert targets_of(score_columns(folder, [3])) == targets_of(score_columns(graph, [3]))


@pytest.mark.parametrize("method", ["auto", "index"])
def test_a_job_maps_the_set_up_and_computes_none(folder, method):
    arrays = set_up_arrays(folder, measure="commute", method=method)
    assert arrays
    assert all(map(is_mapped, arrays))
    assert not all(map(is_mapped, set_up_arrays(folder, measure="ppr", method="index")))


def test_it_holds_only_raw_arrays_and_json(folder):
    assert {file.suffix for file in folder.iterdir()} == {".bin", ".json"}


def test_preparing_again_adds_a_measure(source, folder):
    prepare(source, folder, alpha=0.01)
    prepare(folder, folder, measure="ppr")
    options = {"measure": "commute,katz,ppr", "alpha": 0.01, "method": "index"}
    assert all(map(is_mapped, set_up_arrays(folder, **options)))


def test_text_ids_sides_and_column_names_are_kept(tmp_path):
    ratings = pa.table({"user": ["007", "007", "é", "é"], "item": [1, 2, 2, 3]})
    prepare(ratings, tmp_path / "prepared", bipartite=True, sides="right:left")
    result = recommend(tmp_path / "prepared", pa.table({"user": ["é"], "item": [3]}))
    assert (result["source"].to_pylist(), result["target"].to_pylist()) == ([3], ["007"])
    assert targets_of(recommend(tmp_path / "prepared", sides="left:right")) == [[3], [1]]


@pytest.mark.parametrize(
    "flags",
    [
        {"unweighted": True},
        {"weights_are": "resistance"},
        {"duplicates": "sum"},
        {"largest_component": True},
        {"bipartite": True},
        {"weight_col": 3},
        {"source_col": "target"},
        {"format": "csv"},
    ],
    ids=str,
)
def test_a_graph_option_that_it_was_not_read_with_is_refused(folder, flags):
    flag = "--" + next(iter(flags)).replace("_", "-")
    with pytest.raises(InputError, match=f"prepared was prepared without {flag}"):
        load_graph(folder, **flags)


def test_its_own_graph_options_may_be_repeated(source, tmp_path):
    flags = {"largest_component": True, "weight_col": 3}
    prepare(source, tmp_path / "prepared", **flags)
    assert load_graph(tmp_path / "prepared", **flags).node_count == 60


@pytest.mark.parametrize("damage", ["flip", "truncate", "remove"])
def test_any_damaged_file_is_refused_by_name(folder, damage):
    for name, content in contents(folder).items():
        if not content:
            continue
        middle = len(content) // 2
        flipped = content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]
        (folder / name).write_bytes(flipped if damage == "flip" else content[:middle])
        if damage == "remove":
            (folder / name).unlink()
        with pytest.raises(InputError, match=f"{name} is damaged"):
            load_graph(folder)
        (folder / name).write_bytes(content)


def test_a_damaged_folder_is_rebuilt_with_overwrite(source, folder):
    max(folder.iterdir(), key=lambda file: file.stat().st_size).write_bytes(b"lost")
    with pytest.raises(InputError, match="--overwrite"):
        prepare(source, folder)
    prepare(source, folder, overwrite=True)
    assert load_graph(folder).node_count == len(DENSE)


def test_a_newer_format_is_refused_by_name(folder):
    arrays, meta = array_store.open_arrays(folder)
    array_store.save_arrays(folder, arrays, meta | {"version": 3})
    with pytest.raises(InputError, match=r"prepared is .* format version 3.*Upgrade"):
        load_graph(folder)


def test_another_graph_needs_overwrite_which_spares_the_users_files(folder):
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    with pytest.raises(InputError, match="another prepared graph"):
        prepare(edges("a-b"), folder)
    assert contents(folder) == before
    prepare(edges("a-b"), folder, overwrite=True)
    assert load_graph(folder).node_count == 2
    assert (folder / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["thesis.txt", "arrays.json"])
def test_it_never_overwrites_what_it_did_not_write(source, tmp_path, name):
    (mine := tmp_path / "mine").mkdir()
    (mine / name).write_text("{}")
    with pytest.raises(InputError, match=f"holds {name}"):
        prepare(source, mine, overwrite=True)
    with pytest.raises(InputError, match="is a file"):
        prepare(source, mine / name, overwrite=True)
    assert contents(mine) == {name: b"{}"}


def test_bad_input_leaves_no_folder(source, tmp_path):
    with pytest.raises(InputError, match="--alpha"):
        prepare(source, tmp_path / "prepared", alpha=5)
    assert not (tmp_path / "prepared").exists()
    with pytest.raises(InputError, match="name is empty"):
        prepare(source, "")


def test_a_job_cannot_write_its_result_into_it(folder):
    before = contents(folder)
    with pytest.raises(InputError):
        score_pairs(folder, PAIRS, out=folder, overwrite=True)
    assert contents(folder) == before
