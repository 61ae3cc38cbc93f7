"""Cheap scores beside PyTorch Geometric, similaripy and SciPy, and on the largest graphs.

push      PPR top 32 at --epsilon 1e-5, for each further source
ratings   Top 20 for every user at --max-length 3: the whole command
pairs     A million Katz pairs at --max-length 3: the whole command
growth    A source at --epsilon 1e-4 among 8 and among 56 million edges (not run by default)
cluster   Lists for a million nodes on two Dask worker processes (not run by default)
"""

import tempfile
from pathlib import Path

from .. import common
from . import large, push, walks

PARTS = {
    "push": push.further_sources,
    "ratings": walks.ratings,
    "pairs": walks.pairs,
    "growth": large.growth,
    "cluster": large.cluster,
}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS)[:3])
    parser.add_argument("--web", default="web-NotreDame", metavar="NAME", help="a graph of links")
    parser.add_argument(
        "--ratings", default="gowalla-train", metavar="NAME", help="a Parquet file of user, item"
    )
    options = parser.parse_args()
    print(common.hardware(), end="\n\n")
    for part in options.parts:
        with tempfile.TemporaryDirectory(dir=common.scratch()) as folder:
            PARTS[part](options, Path(folder))


if __name__ == "__main__":
    main()
