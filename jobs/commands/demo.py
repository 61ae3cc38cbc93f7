"""demo: the main job from Parquet to Parquet, on a graph that is made up on the spot."""

import shlex
import shutil
import tempfile
from pathlib import Path
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...engine.arrow_arrays import from_numpy
from ...engine.errors import InputError
from ...engine.measures import COMMUTE, KATZ
from ..display.tables import result_table
from .grammar import Demo, Pairs
from .parser import parse
from .scoring import score
from .status import Status

NODES, EDGES, PAIRS, SHOWN = 5_000, 25_000, 100_000, 5
MEASURES = [KATZ.name, COMMUTE.name]


def demo(command: Demo) -> Status:
    if command.out is not None:
        return _demo_in(_new_folder(command.out), command.quiet)
    with tempfile.TemporaryDirectory(prefix="walkbound-demo-") as scratch:
        status = _demo_in(Path(scratch), command.quiet)
    print("The files were temporary. To keep them: walkbound demo -o FOLDER")
    return status


def _new_folder(name: str) -> Path:
    folder = Path(name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{name} is not empty. Give -o a new folder.")
    except OSError as error:
        raise InputError(f"{name} cannot be made: {error.strerror}. Give -o another.") from None
    return folder


def _demo_in(folder: Path, quiet: bool) -> Status:
    graph, queries, out = (str(folder / name) for name in ("graph.parquet", "pairs.parquet", "out"))
    random = np.random.default_rng(0)
    _write_pairs(graph, *_social_edges(random))
    _write_pairs(queries, *random.integers(NODES, size=(2, PAIRS)))
    words = ["walkbound", "pairs", graph, queries, "--measure", ",".join(MEASURES), "-o", out]
    print(f"Made a graph of {NODES:,} nodes, and {PAIRS:,} pairs to score. Now running:\n")
    print(f"    {shlex.join(words)}\n", flush=True)

    status = score(cast(Pairs, parse(words[1:] + ["--quiet"] * quiet)))

    with pq.ParquetFile(Path(out, "part-00000.parquet")) as part:
        head = part.read().slice(0, SHOWN)
    print(f"\n{result_table(head, MEASURES, shutil.get_terminal_size().columns)}\n")
    print("Each true score lies between its lower and upper bound.")
    return status


def _social_edges(random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A connected graph with a few hubs and many small nodes, and no repeated edge or loop."""
    later = np.concatenate([np.arange(1, NODES), random.integers(1, NODES, EDGES - NODES + 1)])
    earlier = (later * random.random(EDGES) ** 3).astype(np.int64)
    return np.divmod(np.unique(earlier * NODES + later), NODES)


def _write_pairs(path: str, sources: np.ndarray, targets: np.ndarray) -> None:
    columns = [from_numpy(sources), from_numpy(targets)]
    pq.write_table(pa.Table.from_arrays(columns, ["source", "target"]), path)
