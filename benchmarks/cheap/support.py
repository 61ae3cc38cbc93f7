"""Reading graphs and results, and timing commands once their kernels are compiled."""

from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from scipy import sparse

from .. import common


def read_ends(path: Path) -> np.ndarray:
    """The first two columns of an edge list of integers, as two rows."""
    if path.suffix == ".parquet":
        return np.stack([column.to_numpy() for column in pq.read_table(path).columns[:2]])
    return np.loadtxt(path, dtype=np.int64, usecols=(0, 1), ndmin=2).T


def pattern(ends: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    """A matrix of ones."""
    entries = np.ones(ends.shape[1], np.bool_), tuple(ends.astype(np.int32))
    return sparse.csr_array(entries, shape=shape).astype(np.float64)


def seconds(out: Path, *words: object, repeats: int = 2) -> float:
    """The best time of a whole command, every row of which must meet its tolerance."""
    command = *words, "-o", out, "--overwrite", "--strict"
    return min(common.run_walkbound(*command).seconds for _ in range(repeats))


def each_further_source(
    folder: Path, graph: Path, sources: np.ndarray, few: int, *flags: object
) -> float:
    """The difference between lists for all `sources` and for a few, which stay in folder/few."""
    times = []
    for name, some in (("few", sources[:few]), ("many", sources)):
        queries = common.write_columns(folder / f"{name}.parquet", source=some)
        times.append(seconds(folder / name, "columns", graph, queries, *flags))
    return (times[1] - times[0]) / (sources.size - few)


def read_lists(out: Path, measure: str, sources: np.ndarray) -> dict[str, np.ndarray]:
    """The rows of some sources' lists, by column: source, target, lower and upper."""
    names = ["source", "target", f"{measure}_lower", f"{measure}_upper"]
    table = pq.read_table(out, columns=names, filters=[("source", "in", sources.tolist())])
    columns = (column.to_numpy() for column in table.drop_null().columns)
    return dict(zip(("source", "target", "lower", "upper"), columns, strict=True))


def require(agreed: object, what: str) -> None:
    if not agreed:
        raise SystemExit(f"The two sides disagree: {what}.")
