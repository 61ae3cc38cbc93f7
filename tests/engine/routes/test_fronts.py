"""Meshes, paths and cycles as whole jobs: which index they get, and that every row closes."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client
from scipy import sparse
from scipy.sparse.linalg import splu
from walkbound.engine.routes import fronts as fronts_route
from walkbound.engine.set_up.set_up import SetUp
from walkbound.jobs import load_graph, score_columns, score_pairs
from walkbound.jobs.building.preparing import prepare

from ... import oracle
from ...solvers.fronts.cases import box
from ..support import plan_for, power_law

SIDE = 120
CELLS = SIDE * SIDE


def mesh(*sides, decades=0):
    indptr, indices, weights = box(*sides, decades=decades)
    return sparse.csr_array((weights if decades else np.ones(indices.size), indices, indptr))


def pairs_of(sources, targets):
    return pa.table({"source": sources, "target": targets})


def chain(size, closed=False):
    nodes = np.arange(size)
    return load_graph(np.column_stack([nodes, np.roll(nodes, -1)])[: size - (not closed)])


def assert_closed(table, measure, truth, slack=0.0):
    assert set(table[f"{measure}_status"].to_pylist()) == {"ok"}
    lower, upper = (table[f"{measure}_{end}"].to_numpy() for end in ("lower", "upper"))
    assert not oracle.misses(lower, truth, upper, slack)


@pytest.fixture(scope="module")
def raster():
    """A mesh, some of its pairs, and their resistances by SciPy."""
    matrix = mesh(SIDE, SIDE, decades=1)
    ends = np.random.default_rng(0).permutation(CELLS)[:80].reshape(2, -1)
    currents = np.subtract(*(np.arange(CELLS)[:, None] == end for end in ends), dtype=float)[1:]
    laplacian = (sparse.diags_array(matrix.sum(axis=1)) - matrix).tocsc()[1:, 1:]
    truth = (currents * splu(laplacian, "MMD_AT_PLUS_A").solve(currents)).sum(axis=0)
    return matrix, pairs_of(*ends), truth


@pytest.mark.parametrize("sides", [(400, 400), (30, 30, 30)])
@pytest.mark.parametrize(("kind", "rows"), [("pairs", 1000), ("columns", 100)])
def test_a_mesh_gets_fronts(sides, kind, rows):
    plan = plan_for(load_graph(mesh(*sides)), rows, kind, measure="resistance")
    assert plan.steps["laplacian"].route == "fronts"


def test_many_pairs_on_a_social_graph_get_a_dense_core_and_no_other_search():
    graph = power_law(8000, 30_000)
    assert plan_for(graph, 10**6, measure="resistance").steps["laplacian"].route_name == "index"
    assert not SetUp.of(graph).once("front_trees", dict)


def test_prepared_fronts_serve_pairs_and_lists(raster, tmp_path, monkeypatch):
    matrix, pairs, truth = raster
    graph = load_graph(matrix)
    score_pairs(graph, pairs, measure="resistance", method="index")
    prepare(graph, tmp_path / "prepared")
    monkeypatch.setattr(fronts_route, "build_fronts", None)
    done = score_pairs(tmp_path / "prepared", pairs, measure="resistance", out=tmp_path / "out")
    assert "in fronts" in done.why
    assert "already built" in done.why
    opened = load_graph(tmp_path / "prepared")
    assert_closed(score_pairs(opened, pairs, measure="resistance"), "resistance", truth, 1e-9)
    source, target = (column[0].as_py() for column in pairs.columns)
    listed = score_columns(opened, [source], measure="resistance", top_k="all")
    assert_closed(
        listed.filter(pa.array(listed["target"].to_numpy() == target)),
        "resistance",
        truth[:1],
        1e-9,
    )


@pytest.mark.slow
def test_worker_processes_solve_with_fronts(raster, tmp_path):
    matrix, pairs, truth = raster
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    options = {"measure": "resistance", "method": "index", "partition_rows": 10}
    with Client(n_workers=1, threads_per_worker=2, **local) as client:
        done = score_pairs(matrix, pairs, client=client, out=tmp_path / "out.parquet", **options)
    assert "in fronts" in done.why
    assert_closed(pq.read_table(tmp_path / "out.parquet"), "resistance", truth, 1e-9)


def path_times(size, sources, targets):
    """A walk to the right takes t² − s² steps."""
    sources, targets = (
        np.where(sources < targets, end, size - 1 - end) for end in (sources, targets)
    )
    return targets**2 - sources**2


def test_hitting_lists_on_a_long_path():
    size = 30_000
    table = score_columns(chain(size), list(range(0, size, 1500)), measure="hitting")
    sources, targets = table["source"].to_numpy(), table["target"].to_numpy()
    assert len(table) == 200
    assert_closed(table, "hitting", path_times(size, sources, targets))
    for source in set(sources):
        nearest = np.sort(path_times(size, source, np.delete(np.arange(size), source)))[:10]
        assert path_times(size, source, targets[sources == source]).tolist() == nearest.tolist()


@pytest.mark.parametrize("size", [100_000, pytest.param(10**6, marks=pytest.mark.slow)])
def test_hitting_times_between_near_nodes_of_a_path(size):
    sources = np.arange(3, size - 3, size // 100)
    targets = sources + np.resize([1, -1, 3, -3], sources.size)
    table = score_pairs(chain(size), pairs_of(sources, targets), measure="hitting")
    assert_closed(table, "hitting", path_times(size, sources, targets))


@pytest.mark.parametrize("size", [100_000, pytest.param(10**6, marks=pytest.mark.slow)])
def test_the_way_round_a_cycle(size):
    table = score_pairs(chain(size, closed=True), [(5, 6)], measure="resistance", exclude_edge=True)
    assert_closed(table, "resistance", np.array([size - 1]))
