"""Resistance on rasters, a cube and roads, as whole commands at default settings, beside CHOLMOD.

raster        the 36 pairs of 9 cells in a full raster: eight neighbours, resistances from 1 to 1e8
landscape-6m  20,000 random pairs, four neighbours
landscape-1m  20,000 random pairs, eight neighbours
cube          1,000 random pairs on a 60³ grid, then 10 lists
FLA           a million random pairs; with --earlier, that walkbound is the peer
graphs        only with --earlier: a million pairs on each graph of `benchmarks.index`

CHOLMOD orders by AMD. It is charged its factor, and one column for each distinct source, which is
extrapolated from a few blocks of columns. It also checks the first pairs. The cube's jobs are set
against its factor alone.
"""

import argparse
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow.parquet as pq
from scipy import sparse
from threadpoolctl import threadpool_limits

from . import baselines, common, graphs
from .baselines.cholmod import loaded_blas, time_columns
from .index import DEFAULT_GRAPHS, Result, score

Rows = Iterator[list[object]]

HEADER = ["Job", "walkbound", "Peak, MB", "Peer", "Its time", "Speed-up", "Target"]
HEADER += ["Unconverged", "Largest difference"]
_CHECKED = 8  # pairs
_WIDTHS = (4, 8, 16)  # wider blocks of five million rows take gigabytes, and are no faster


def raster(arguments: argparse.Namespace) -> Rows:
    random, side = np.random.default_rng(0), 1000
    cells = 10 ** random.uniform(0, 8, (side, side))
    graph = _mesh_file("full-raster", lambda: graphs.raster_graph(cells, diagonals=True))
    points = random.choice(side * side, 9, replace=False)
    pairs = points[np.stack(np.triu_indices(points.size, 1))]
    yield _beside_cholmod("36 pairs, a full raster", graph, pairs, "0.333", arguments)


def landscape(name: str, diagonals: bool, target: str, arguments: argparse.Namespace) -> Rows:
    def read() -> sparse.csr_array:
        cells = np.loadtxt(_data_file(arguments, f"{name}.asc.gz"), skiprows=6)
        return graphs.raster_graph(np.where(cells > 0, cells, np.nan), diagonals)

    neighbours = 8 if diagonals else 4
    graph = _mesh_file(f"{name}-{neighbours}", read)
    pairs = np.stack(common.random_pairs(_node_count(graph), 20_000))
    job = f"20,000 pairs, {name}, {neighbours} neighbours"
    yield _beside_cholmod(job, graph, pairs, target, arguments)


def cube(arguments: argparse.Namespace) -> Rows:
    adjacency = graphs.cube_graph(60)
    graph = common.write_graph(adjacency, common.scratch() / "cube-60.parquet")
    sources, targets = common.random_pairs(adjacency.shape[0], 1000)
    pairs = _score("pairs", graph, arguments, source=sources, target=targets)
    lists = _score("columns", graph, arguments, source=sources[:10])
    peer = _factor(adjacency)
    against = "CHOLMOD's factor", peer.factor_seconds, "0.2"
    yield _row("1,000 pairs, a 60³ grid", pairs, *against, _direct(peer, sources, targets))
    yield _row("10 lists, a 60³ grid", lists, *against, None)


def roads(arguments: argparse.Namespace) -> Rows:
    sources, targets = common.random_pairs(1_070_376, 1_000_000)
    graph = _data_file(arguments, "FLA.gr.xz")
    yield _beside_earlier("FLA", graph, sources + 1, targets + 1, arguments)


def index_graphs(arguments: argparse.Namespace) -> Rows:
    for name in DEFAULT_GRAPHS["pairs"] if arguments.earlier else ():
        adjacency, graph = common.public_graph(arguments.data, name)
        pairs = common.random_pairs(adjacency.shape[0], 1_000_000)
        yield _beside_earlier(common.full_name(name), graph, *pairs, arguments)


JOBS: dict[str, Callable[[argparse.Namespace], Rows]] = {
    "raster": raster,
    "landscape-6m": partial(landscape, "landscape-6m", False, "20"),
    "landscape-1m": partial(landscape, "landscape-1m", True, "60"),
    "cube": cube,
    "FLA": roads,
    "graphs": index_graphs,
}


def _data_file(arguments: argparse.Namespace, name: str) -> Path:
    if not (path := Path(arguments.data, name)).is_file():
        raise SystemExit(f"{path} is missing. benchmarks/README.md says where it is published.")
    return path


def _mesh_file(name: str, make: Callable[[], sparse.csr_array]) -> Path:
    """The largest component, with its conductances, written once."""
    path = common.scratch() / f"{name}.parquet"
    if not path.exists():
        upper = sparse.triu(common.largest_component(make()), format="coo")
        common.write_columns(path, source=upper.row, target=upper.col, weight=upper.data)
    return path


def _node_count(graph: Path) -> int:
    return int(pq.read_table(graph, columns=["target"])[0].to_numpy().max()) + 1


def _matrix(graph: Path) -> sparse.csr_array:
    rows, columns, weights = (column.to_numpy() for column in pq.read_table(graph).columns)
    upper = sparse.csr_array((weights, (rows, columns)), shape=(_node_count(graph),) * 2)
    return upper + upper.T


def _score(kind: str, graph: Path, arguments: argparse.Namespace, **columns: np.ndarray) -> Result:
    queries = common.write_columns(common.scratch() / "mesh-queries.parquet", **columns)
    result = score(kind, graph, queries, "resistance", repeats=arguments.repeats)
    print(f"{graph.name}: {result.plan['why']}\n", flush=True)
    return result


def _factor(adjacency: sparse.csr_array) -> baselines.Cholmod:
    with threadpool_limits(os.cpu_count()):
        return baselines.Cholmod(adjacency, mode="supernodal", ordering="amd")


def _direct(peer: baselines.Cholmod, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return peer.pairs(sources[:_CHECKED], targets[:_CHECKED]) / peer.volume


def _beside_cholmod(
    job: str, graph: Path, pairs: np.ndarray, target: str, arguments: argparse.Namespace
) -> list[object]:
    ours = _score("pairs", graph, arguments, source=pairs[0], target=pairs[1])
    peer = _factor(_matrix(graph))
    column = min(time_columns(peer, count, 0.1, _WIDTHS) for count in {1, os.cpu_count() or 1})[0]
    name = f"CHOLMOD: {common.duration(peer.factor_seconds)}, then {common.duration(column)} each"
    theirs = peer.factor_seconds + np.unique(pairs[0]).size * column
    return _row(job, ours, name, theirs, target, _direct(peer, *pairs))


def _beside_earlier(
    name: str, graph: Path, sources: np.ndarray, targets: np.ndarray, arguments: argparse.Namespace
) -> list[object]:
    job = f"A million pairs, {name}"
    ours = _score("pairs", graph, arguments, source=sources, target=targets)
    if not arguments.earlier:
        return _row(job, ours, None, None, None, None)
    with mock.patch.dict(os.environ, PYTHONPATH=str(arguments.earlier)):
        theirs = _score("pairs", graph, arguments, source=sources, target=targets)
    return _row(job, ours, "--earlier", theirs.run.seconds, "1", (theirs.lower + theirs.upper) / 2)


def _row(
    job: str,
    ours: Result,
    peer: str | None,
    seconds: float | None,
    target: str | None,
    values: np.ndarray | None,
) -> list[object]:
    """`values` are the peer's for the first pairs."""
    row: list[object] = [job, common.duration(ours.run.seconds), ours.run.peak_bytes / 1e6, peer]
    row += [seconds and common.duration(seconds), seconds and seconds / ours.run.seconds, target]
    difference = None
    if values is not None:
        middle = ((ours.lower + ours.upper) / 2)[: values.size]
        difference = f"{np.abs(middle / values - 1).max():.0e}"
    return [*row, ours.unconverged, difference]


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--jobs", nargs="+", choices=list(JOBS), default=list(JOBS))
    parser.add_argument(
        "--earlier",
        type=Path,
        metavar="FOLDER",
        help="one that holds another checkout of this project, named walkbound",
    )
    parser.add_argument("--repeats", type=int, default=2, help="of each command; the best counts")
    arguments = parser.parse_args()
    if arguments.earlier and not (arguments.earlier / "walkbound" / "jobs").is_dir():
        parser.error(f"{arguments.earlier} holds no checkout named walkbound")
    print(f"{common.hardware()}. CHOLMOD on {loaded_blas()}.\n")
    common.print_table(HEADER, [row for job in arguments.jobs for row in JOBS[job](arguments)])


if __name__ == "__main__":
    main()
