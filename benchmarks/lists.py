"""Lists at the default tolerance, beside SciPy and beside the release at commit 0857b95.

ratings  Top 20 by PPR at damping 0.5, on one worker, for each further user
kinds    The same for Katz, for one side and for weights, with no index (not run by default)
genes    PPR top 10 for every left node of a large, sparse bipartite graph: the whole command

Both versions are timed as commands, and their intervals must overlap. SciPy starts with its matrix
in memory, proves nothing and writes nothing.
"""

import argparse
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from scipy import sparse
from threadpoolctl import threadpool_limits

from . import common
from .cheap.support import pattern, read_ends, read_lists, require

RELEASE = "0857b95"
DAMPING, TOP, BLOCK, STEPS = 0.5, 20, 64, 17
FEW, FURTHER = 64, {"walkbound": 4096, RELEASE: 1024}


def released_code(given: Path | None) -> Path:
    """A folder that holds the release as a package. It is kept, for its compiled kernels."""
    folder = common.scratch() / f"release-{RELEASE}"
    if given is not None:
        folder = given.resolve().parent
        if given.resolve().name != "walkbound":
            raise SystemExit("--release must be a folder named walkbound, as it is the package.")
    elif not folder.exists():
        partial = Path(tempfile.mkdtemp(dir=common.scratch()))
        export = ["git", "archive", "--prefix=walkbound/", "-o", partial / "code.tar", RELEASE]
        if subprocess.run(export, cwd=common.ROOT, check=False).returncode:
            raise SystemExit(f"git has no commit {RELEASE} here. Pass its checkout as --release.")
        with tarfile.open(partial / "code.tar") as archive:
            archive.extractall(partial, filter="data")
        partial.rename(folder)
    if not (folder / "walkbound" / "solvers").is_dir():
        raise SystemExit(f"{given or folder} is not a checkout of walkbound.")
    return folder


class Versions:
    def __init__(self, release: Path, folder: Path) -> None:
        self.folder = folder
        self.prefixes = {"walkbound": [], RELEASE: ["env", f"PYTHONPATH={release}"]}

    def seconds(self, version: str, *words: object) -> float:
        """A whole command, every row of which must meet its tolerance."""
        program = *self.prefixes[version], Path(sys.executable).with_name("walkbound")
        out = "-o", self.folder / version, "--overwrite", "--strict"
        return common.run_command(*program, *words, *out).seconds

    def each_further(self, sources: np.ndarray, *words: object) -> dict[str, float]:
        """By version: the difference between recommending for many sources and for a few."""
        found = {}
        for version, further in FURTHER.items():
            times = []
            for count in (FEW, FEW + further):
                some = common.write_columns(self.folder / "for.parquet", source=sources[:count])
                command = "recommend", *words, "--for", some, "--top-k", TOP, "--workers", 1
                times.append(min(self.seconds(version, *command) for _ in range(2)))
            if times[1] <= times[0]:
                raise SystemExit("The further sources took too little time to measure.")
            found[version] = (times[1] - times[0]) / (sources[:count].size - FEW)
        return found

    def require_agreement(self, measure: str, sources: np.ndarray) -> dict[str, np.ndarray]:
        """The last results, rank by rank. Nodes that all but tie may come in either order."""
        ours, theirs = (read_lists(self.folder / name, measure, sources) for name in self.prefixes)
        require(np.array_equal(ours["source"], theirs["source"]), "the lists' lengths differ")
        for one, other in ((ours, theirs), (theirs, ours)):
            require((one["lower"] <= other["upper"] * (1 + 2e-4) + 2e-12).all(), "scores differ")
        return ours


def shuffled(nodes: np.ndarray) -> np.ndarray:
    return np.random.default_rng(0).permutation(np.unique(nodes))


def power_iteration(
    rated: sparse.csr_array, step: sparse.csr_array, users: np.ndarray
) -> np.ndarray:
    """For a block of users: the scores of the best items that each has not rated, falling."""
    lanes, scores = np.arange(users.size), np.zeros((step.shape[0], users.size))
    scores[users, lanes] = 1 - DAMPING
    for _ in range(STEPS):
        scores = step @ scores
        scores[users, lanes] += 1 - DAMPING
    items = np.ascontiguousarray(scores[rated.shape[0] :].T)
    items[rated[users].nonzero()] = 0
    return -np.sort(np.partition(-items, TOP, axis=1)[:, :TOP], axis=1)


def ratings(options: argparse.Namespace, versions: Versions) -> None:
    path = common.find_graph(options.data, options.ratings)
    ends = read_ends(path)
    users, flags = shuffled(ends[0]), ["--bipartite", "--measure", "ppr", "--damping", DAMPING]
    times = versions.each_further(users, path, *flags)
    lists = versions.require_agreement("ppr", users[:BLOCK])

    rated = pattern(ends, tuple(ends.max(axis=1) + 1))
    adjacency = sparse.block_array([[None, rated], [rated.T, None]], format="csr")
    step = sparse.csr_array(adjacency * (DAMPING / np.maximum(adjacency.sum(0), 1)))
    best = []
    with threadpool_limits(1):
        peer = common.best_time(lambda: best.append(power_iteration(rated, step, users[:BLOCK])))
    agreed = np.allclose(best[0][best[0] > 0], lists["lower"], rtol=2e-3, atol=0)
    require(agreed, "SciPy's scores differ")
    print(f"PPR top {TOP} on {options.ratings}, one worker, for each further user\n")
    peers = {
        f"SciPy, {STEPS} steps on a block of {BLOCK}": peer / BLOCK,
        f"Commit {RELEASE}": times[RELEASE],
    }
    ours = times["walkbound"]
    rows = [
        [name, *map(common.duration, (ours, each)), each / ours] for name, each in peers.items()
    ]
    common.print_table(["Peer", "walkbound", "The peer", "Ratio"], rows)


def kinds(options: argparse.Namespace, versions: Versions) -> None:
    rated = common.find_graph(options.data, options.ratings)
    adjacency, plain = common.public_graph(options.data, options.social)
    edges, nodes = pq.read_table(plain), shuffled(np.arange(adjacency.shape[0]))
    weighted = common.write_columns(
        versions.folder / "weighted.parquet",
        **{name: edges[name].to_numpy() for name in edges.column_names},
        weight=np.random.default_rng(0).lognormal(size=len(edges)),
    )
    name, rows = common.full_name(options.social), []
    for title, measure, sources, *words in (
        (options.ratings, "katz", shuffled(read_ends(rated)[0]), rated, "--bipartite"),
        (name, "ppr", nodes, plain),
        (f"{name}, log-normal weights", "ppr", nodes, weighted),
    ):
        times = versions.each_further(sources, *words, "--measure", measure, "--memory", "1MB")
        versions.require_agreement(measure, sources[:FEW])
        ratio = times[RELEASE] / times["walkbound"]
        rows.append([title, measure, *map(common.duration, times.values()), ratio])
    print(f"Top {TOP} with no index, one worker, for each further source\n")
    common.print_table(["Graph", "Measure", "walkbound", f"Commit {RELEASE}", "Ratio"], rows)


def genes(options: argparse.Namespace, versions: Versions) -> None:
    path = common.find_graph(options.data, options.sparse)
    flags = "--bipartite", "--measure", "ppr", "--top-k", 10
    tiny = common.write_columns(versions.folder / "tiny.parquet", a=[0, 0, 1], b=[0, 1, 1])
    times = {}
    for version in versions.prefixes:
        for method in ("index", "auto"):  # these compile the kernels
            versions.seconds(version, "recommend", tiny, *flags, "--method", method)
        runs = range(1 if version == RELEASE else 2)
        times[version] = min(versions.seconds(version, "recommend", path, *flags) for _ in runs)
    sources = np.unique(read_ends(path)[0])
    versions.require_agreement("ppr", sources)
    print(f"PPR top 10 for {sources.size:,} sources, the whole command\n")
    row = [*map(common.duration, times.values()), times[RELEASE] / times["walkbound"]]
    header = ["Graph", "walkbound", f"Commit {RELEASE}", "Ratio"]
    common.print_table(header, [[options.sparse, *row]])


PARTS = {"ratings": ratings, "genes": genes, "kinds": kinds}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=["ratings", "genes"])
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="default: from git")
    parser.add_argument("--ratings", default="gowalla-train", metavar="NAME", help="user, item")
    parser.add_argument("--sparse", default="gene-papers", metavar="NAME", help="left, right")
    parser.add_argument("--social", default="epinions", metavar="NAME", help="any edge list")
    options = parser.parse_args()
    release = released_code(options.release)
    print(common.hardware(), end="\n\n")
    for part in options.parts:
        with tempfile.TemporaryDirectory(dir=common.scratch()) as folder:
            PARTS[part](options, Versions(release, Path(folder)))


if __name__ == "__main__":
    main()
