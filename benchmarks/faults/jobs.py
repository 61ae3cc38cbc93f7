"""Jobs on a tiny graph, in enough partitions to be caught half done."""

from pathlib import Path

import numpy as np

from .. import common

NODES = 500
PARTITION_ROWS = 16
KINDS = {
    "pairs": ["pairs", "--measure", "katz,commute", "--method", "mmq"],
    "lists": ["columns", "--measure", "katz", "--method", "push", "--top-k", "5"],
    "directed": ["pairs", "--measure", "ppr", "--directed"],
}


def write_inputs(folder: Path, partitions: int, seed: int = 0) -> list[Path]:
    generator = np.random.default_rng(seed)
    source, target = generator.integers(NODES, size=(2, 4 * NODES))
    first, second = generator.integers(NODES, size=(2, partitions * PARTITION_ROWS))
    return [
        common.write_columns(folder / "graph.parquet", source=source, target=target),
        common.write_columns(folder / "pairs.parquet", source=first, target=second),
        common.write_columns(folder / "columns.parquet", source=first),
    ]


def arguments(kind: str, place: object, name: str) -> list[object]:
    """The words after `walkbound`, for inputs that lie in `place` and a result that goes there."""
    command, *flags = KINDS[kind]
    files = [f"{place}/graph.parquet", f"{place}/{command}.parquet", "-o", f"{place}/{name}"]
    return [command, *files, *flags, "--partition-rows", PARTITION_ROWS]
