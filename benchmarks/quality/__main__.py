"""How well `recommend --tune` finds edges that neither it nor its tuning ever saw.

`split` scores every user of a published split, beside similaripy's RP3β, implicit's ALS and the
published figures. walkbound's time is its whole command's: start-up, reading, tuning, proved lists
and writing. A peer's is from a matrix in memory to its lists, with its settings already chosen.
So walkbound runs again with the flags that it chose. Ratios are to that run, and the gap between
its two runs is the time that tuning takes.

`links` hides a tenth of each one-sided graph's edges, and compares with Adamic-Adar.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from scipy import sparse

from .. import common
from . import recommenders
from .scoring import mean_and_error, recall_and_ndcg

SPLIT_K, LINKS_K = 20, 10

# Each did best of a few on a tenth that was hidden from gowalla-train, but for RP3β's second
# setting, which did best of four on gowalla-test itself.
RP3BETA, ALS = [(0.6, 0.35, 500), (1, 0.1, 500)], (128, 40, 60)

# Recall and NDCG at 20 on the splits of He et al., "LightGCN", SIGIR 2020.
BARS, BSPM = "the BARS leaderboard", "Choi et al., arXiv 2211.09324"
PUBLISHED = {
    "gowalla": [
        ("EASE", 0.1765, 0.1467, BARS),
        ("LightGCN", 0.1820, 0.1547, BARS),
        ("GF-CF", 0.1849, 0.1518, BARS),
        ("BSPM-LM", 0.1901, 0.1570, BSPM),
        ("BSPM-EM", 0.1920, 0.1597, BSPM),
    ],
    "yelp2018": [
        ("EASE", 0.0657, 0.0552, BARS),
        ("LightGCN", 0.0653, 0.0532, BARS),
        ("GF-CF", 0.0697, 0.0571, BARS),
        ("BSPM-LM", 0.0713, 0.0584, BSPM),
    ],
    "amazon-book": [
        ("EASE", 0.0710, 0.0567, BARS),
        ("LightGCN", 0.0411, 0.0318, BARS),
        ("GF-CF", 0.0710, 0.0584, BARS),
        ("BSPM-LM", 0.0733, 0.0610, BSPM),
    ],
}


def read_pairs(path: Path) -> np.ndarray:
    """Parquet's first two columns; or text in which each line is a user and then their items."""
    if path.suffix == ".parquet":
        return np.stack([column.to_numpy() for column in pq.read_table(path).columns[:2]])
    lines = map(str.split, path.read_text().splitlines())
    return np.array([(int(line[0]), int(item)) for line in lines for item in line[1:]]).T


def read_split(train: Path, test: Path) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Two matrices of users by items, with the same numbering."""
    halves = read_pairs(train), read_pairs(test)
    users, items = (np.unique(ids, return_inverse=True)[1] for ids in np.hstack(halves))
    users, items = users.astype(np.int32), items.astype(np.int32)
    shape, count = (users.max() + 1, items.max() + 1), halves[0].shape[1]
    known, hidden = (
        sparse.csr_array((np.ones(len(users[rows])), (users[rows], items[rows])), shape).sign()
        for rows in (slice(count), slice(count, None))
    )
    return known, hidden


def split_table(arguments: argparse.Namespace) -> None:
    name = arguments.split
    known, hidden = read_split(
        arguments.train or common.find_graph(arguments.data, f"{name}-train"),
        arguments.test or common.find_graph(arguments.data, f"{name}-test"),
    )

    def row(method: str, lists: np.ndarray, seconds: float, setting: str) -> list[object]:
        recall, ndcg = recall_and_ndcg(lists, hidden)
        times = [seconds, seconds / again.seconds]
        return [method, mean_and_error(recall), f"{ndcg.mean():.4f}", *times, setting]

    job = known, SPLIT_K, np.flatnonzero(known.sum(1)), "--bipartite"
    ours = recommenders.walkbound(*job, "--tune")
    again = recommenders.walkbound(*job, *ours.flags.split())
    if not np.array_equal(ours.lists, again.lists):
        raise SystemExit(f"The flags that --tune printed gave other lists: {ours.flags}")
    rows = [
        row("walkbound recommend --tune", ours.lists, ours.seconds, ours.flags),
        row("walkbound recommend", again.lists, again.seconds, "those flags"),
    ]
    peers = [
        ("similaripy's RP3β", recommenders.rp3beta, dict(alpha=alpha, beta=beta, kept=int(kept)))
        for alpha, beta, kept in arguments.rp3beta or RP3BETA
    ]
    factors, confidence, penalty = arguments.als
    als = dict(factors=int(factors), alpha=confidence, penalty=penalty)
    for method, recommend, setting in [*peers, ("implicit's ALS", recommenders.als, als)]:
        start = time.perf_counter()
        lists = recommend(known, SPLIT_K, **setting)
        seconds = time.perf_counter() - start
        rows.append(row(method, lists, seconds, ", ".join(f"{a} {b}" for a, b in setting.items())))
    for model, recall, ndcg, source in PUBLISHED.get(name, []):
        rows.append([model, f"{recall:.4f}", f"{ndcg:.4f}", None, None, source])
    print(f"{name}: {np.count_nonzero(hidden.sum(1)):,} users, {hidden.nnz:,} test edges\n")
    metrics = [f"Recall@{SPLIT_K}", f"NDCG@{SPLIT_K}"]
    common.print_table(["Method", *metrics, "Seconds", "Time ratio", "Setting, or source"], rows)


def links_row(name: str, arguments: argparse.Namespace) -> list[object]:
    whole = common.load_component(common.find_graph(arguments.data, name))
    edges = sparse.triu(whole, format="coo")
    held = np.random.default_rng(arguments.seed).random(edges.nnz) < 0.1
    known, hidden = (
        common.adjacency_of(edges.row[rows], edges.col[rows], whole.shape[0])
        for rows in (~held, held)
    )
    tested = (known.sum(1) > 0) & (hidden.sum(1) > 0)
    hidden, sources = sparse.csr_array(hidden * tested[:, None]), np.flatnonzero(tested)
    hidden.eliminate_zeros()
    run = recommenders.walkbound(known, LINKS_K, sources, "--tune")
    ours, theirs = (
        recall_and_ndcg(lists, hidden)[0]
        for lists in (run.lists, recommenders.adamic_adar(known, LINKS_K, sources))
    )
    recalls = [f"{ours.mean():.4f}", f"{theirs.mean():.4f}", mean_and_error(ours - theirs)]
    return [common.full_name(name), len(sources), *recalls, run.seconds, run.flags]


def parse() -> argparse.Namespace:
    parser = common.parser(__doc__, graphs=["enron", "condmat", "grqc", "wikivote"])
    parser.add_argument("--only", choices=["split", "links"], help="one of the two tables")
    parser.add_argument("--split", metavar="NAME", help="NAME-train and NAME-test (gowalla)")
    for half in ("train", "test"):
        parser.add_argument(f"--{half}", type=Path, metavar="FILE", help="a half, by its path")
    peer = {"nargs": 3, "type": float}
    names, text = ("ALPHA", "BETA", "KEPT"), f"may be repeated (default: {RP3BETA})"
    parser.add_argument("--rp3beta", action="append", metavar=names, help=text, **peer)
    names, text = ("FACTORS", "ALPHA", "PENALTY"), "default: %(default)s"
    parser.add_argument("--als", default=ALS, metavar=names, help=text, **peer)
    parser.add_argument("--seed", type=int, default=1, help="picks the edges that links hides")
    arguments = parser.parse_args()
    if bool(arguments.train) != bool(arguments.test):
        parser.error("--train and --test go together")
    arguments.split = arguments.split or (str(arguments.train) if arguments.train else "gowalla")
    return arguments


def main() -> None:
    arguments = parse()
    print(common.hardware(), end="\n\n")
    if arguments.only != "links":
        split_table(arguments)
    if arguments.only != "split":
        recalls = [f"Tuned, recall@{LINKS_K}", "Adamic-Adar", "Lead"]
        rows = [links_row(name, arguments) for name in arguments.graphs]
        common.print_table(["Graph", "Sources", *recalls, "Seconds", "Setting"], rows)


if __name__ == "__main__":
    main()
