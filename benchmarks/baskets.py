"""Whether the client's memory stays flat as `--group-by` is given ten times the baskets.

    python -m benchmarks.baskets

The rows of the baskets are shuffled, which is the hardest order. The graph is small, so that the
memory is that of the baskets. Partitions are of one size: the workers share the client's process,
and their memory goes with that size, which a larger job would raise. The peer only gathers
the baskets, with pandas.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from .common import hardware, parser, print_table, run_command, run_walkbound, write_columns

NODES, SEEDS, PARTITION_ROWS = 64, 10, 20_000

_PANDAS = """
import sys, pandas
rows = pandas.read_parquet(sys.argv[1])
seeds = rows.groupby(["basket", "item"], sort=False).size()
pandas.DataFrame({"source": seeds.index.get_level_values(0).unique()}).to_parquet(sys.argv[2])
"""


def write_baskets(path: Path, baskets: int) -> Path:
    random = np.random.default_rng(0)
    owners = random.permutation(baskets * SEEDS) // SEEDS
    labels = pa.array(owners * 7919 + 10**9).cast(pa.string())
    return write_columns(path, basket=labels, item=random.integers(NODES, size=owners.size))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--baskets", type=int, default=150_000, help="the smaller number")
    smaller = options.parse_args().baskets
    print(hardware(), end="\n\n")
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder, ring = Path(name), np.arange(NODES)
        graph = write_columns(folder / "ring.parquet", source=ring, target=(ring + 1) % NODES)
        job = ["--group-by", "basket", "--measure", "ppr", "--top-k", 1, "--overwrite"]
        job += ["--partition-rows", PARTITION_ROWS]
        for baskets in (smaller, smaller, 10 * smaller):  # the first compiles the kernels
            queries, out = write_baskets(folder / "baskets.parquet", baskets), folder / "out"
            ours = run_walkbound("columns", graph, queries, *job, "-o", out)
            peer = run_command(sys.executable, "-c", _PANDAS, queries, folder / "peer.parquet")
            labels = pq.read_table(out, columns=["source"])["source"]
            if not labels.equals(
                pq.read_table(folder / "peer.parquet")["source"].cast(labels.type)
            ):
                raise SystemExit("The baskets, or their order, differ from those of pandas.")
            rows.append((baskets, ours.peak_bytes / 1e6, ours.seconds, peer.peak_bytes / 1e6))
    small, large = rows[1:]
    growth = ["ratio", *(more / less for less, more in zip(small[1:], large[1:], strict=True))]
    print_table(["Baskets", "walkbound, MB", "walkbound, s", "pandas, MB"], [small, large, growth])


if __name__ == "__main__":
    main()
