"""Runs the guide to rasters: against a dense pseudo-inverse, and against Circuitscape's value."""

import gzip
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tests.shared_data import public_graph

from .test_guides import follow


def write_raster(name, cells, origin="corner 100"):
    header = f"ncols {cells.shape[1]}\nnrows {len(cells)}\nxll{origin}\nyll{origin}\n"
    np.savetxt(name, cells, "%d", header=f"{header}cellsize 10\nNODATA_value -9999", comments="")


def dense_resistances(cells, label_of, reach=1):
    """By pair of labels. Cells with one label are one node, and neighbours are within `reach`."""
    present = [cell for cell in np.ndindex(cells.shape) if cells[cell] > 0]
    labels = list(dict.fromkeys(map(label_of, present)))
    laplacian = np.zeros((len(labels),) * 2)
    for one, two in combinations(present, 2):
        if (distance := np.hypot(one[0] - two[0], one[1] - two[1])) <= reach:
            step = np.array(
                [(label == label_of(one)) - (label == label_of(two)) for label in labels]
            )
            laplacian += np.outer(step, step) * 2 / (cells[one] + cells[two]) / distance
    inverse = np.linalg.pinv(laplacian, hermitian=True, rcond=1e-12)
    table = np.diag(inverse)[:, None] + np.diag(inverse) - 2 * inverse
    return dict(zip(product(labels, labels), table.ravel(), strict=True))


@pytest.mark.parametrize("origin", ["corner 100", "center 105"])
def test_a_small_raster(walkbound, origin):
    cells, regions = np.random.default_rng(0).integers(1, 99, (7, 9)), np.full((7, 9), -9999)
    cells[:6, 4] = -9999  # a wall, with one gap
    regions[0, :2] = regions[1, 0] = 1
    regions[4:6, 6:8], regions[3, 2] = 2, 7
    write_raster("resistance.asc", cells, origin)
    write_raster("regions.asc", regions, origin)
    Path("points.csv").write_text("name,x,y\na,101,169\nb,189,101\nc,128,133\nwall,145,165\n")
    _, names = follow("rasters.md", walkbound)

    truth = dense_resistances(cells, lambda cell: cell[0] * 9 + cell[1])
    points = names["between"].set_index(["first", "second"])
    expected = [truth[0, 62], truth[0, 29], truth[62, 29]]
    assert points.resistance.dropna().tolist() == pytest.approx(expected, rel=1e-4)
    assert points.resistance_status["a", "wall"] == "unknown_node"

    across = names["across"]
    expected = [truth[pair] for pair in zip(across.source, across.target, strict=True)]
    assert across.resistance.tolist() == pytest.approx(expected, rel=1e-4)
    assert np.argwhere(names["pinch"] > 0.999).tolist() == [[6, 3], [6, 4], [6, 5]]

    truth = dense_resistances(
        cells, lambda cell: regions[cell].item() if regions[cell] > 0 else cell
    )
    found = pd.read_parquet("between-regions.parquet").resistance.tolist()
    assert found == pytest.approx([truth[1, 2], truth[1, 7], truth[2, 7]], rel=1e-4)

    names["join_cells"](names["cells"], diagonals=True).to_parquet("eight.parquet", index=False)
    ran = walkbound(
        "pairs eight.parquet point-pairs.parquet --measure resistance --weights-are resistance"
    )
    expected = dense_resistances(cells, tuple, reach=1.5)[(0, 0), (6, 8)]
    assert float(ran.rows[0]["resistance"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_circuitscapes_landscape(walkbound):
    packed = public_graph("landscape-1m.asc.gz").read_bytes()
    Path("resistance.asc").write_bytes(gzip.decompress(packed))
    Path("points.csv").write_text(f"name,x,y\na,100,{999 - 189}\nb,400,{999 - 599}\n")
    regions = np.full((1000, 1000), -9999)
    regions[180:200, 90:110], regions[590:610, 390:410] = 1, 2
    write_raster("regions.asc", regions)
    _, names = follow("rasters.md", walkbound)

    (point,) = names["between"].itertuples()
    assert point.resistance == pytest.approx(399.38407, rel=1e-6)
    (region,) = pd.read_parquet("between-regions.parquet").itertuples()
    assert 0 < region.resistance_lower <= region.resistance_upper < point.resistance_lower

    across = names["across"]
    joined = sparse.coo_array((across.weight, (across.source, across.target)), shape=(10**6,) * 2)
    tree_edges = 10**6 - connected_components(joined, directed=False)[0]
    assert set(across.resistance_status) == {"ok"}
    assert across.share.sum() == pytest.approx(tree_edges, rel=1e-8)
