"""`recommend --tune`: the setting that best finds edges hidden from the user's own graph.

Walks are lengthened for as long as that helps. A longer one costs many times more in the job that
follows, so it has to win by more than chance would, and by enough to matter.
"""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ...engine.graph.graph import Graph
from ...engine.graph.sides import Sides, side_nodes
from ...engine.machine import usable_cores
from ...engine.measures import KATZ, PPR
from ...engine.observer import Observer
from ...engine.reading.timed_edges import TimedEdges
from ...engine.request import parse_measures
from ...engine.solving.facts import resolve_alpha, spectral_norm
from ...solvers.records import Flags
from ..display.text import counted
from .arena import Arena, Result, weighted
from .grid import Grid
from .holdout import Split, check_sides, random_splits, time_split
from .metrics import estimate, with_error
from .settings import Setting, shortest_length

# A larger share would tune for a thinner graph than the job's. Small graphs repeat the split.
HIDDEN_SHARE = 0.1
FEWEST_TRIALS = 20
WORTHWHILE = 0.01  # the least gain in recall, as a share of it, that pays for a longer walk
LONGEST_LIST = 100  # in lists that hold nearly everything, all settings would tie
MOST_THREADS = 4  # each has three vectors for every node

Round = Callable[[Sequence[Setting], Setting], Result]


def tune(
    graph: Graph,
    sides: Sides,
    given: dict[str, Any],
    top_k: int | None,
    observer: Observer,
    timed: TimedEdges | None = None,
    workers: int | None = None,
) -> dict[str, Any]:
    """Keywords for `recommend`, the `given` ones among them. The same input gives the same choice.

    A given None keeps that option off. With `timed`, the latest edges are hidden.
    """
    grid = _grid(graph, sides, given)
    given = {name: value for name, value in given.items() if value is not None}
    if not set(grid.measures) <= {KATZ.name, PPR.name}:
        observer.notice(f"--tune has nothing to choose: {grid.measures[0]} has no parameter.")
        return given
    check_sides(sides)
    observer.stage("Hiding edges to tune on")
    random, k = np.random.default_rng(0), min(top_k or LONGEST_LIST, LONGEST_LIST)
    splits, listable = _splits(graph, timed, random), _listable(graph, sides)
    arena = Arena(splits, sides, listable, k, grid.discounts, random)
    threads = min(workers or usable_cores(), MOST_THREADS)
    best = _search(arena, grid, threads, observer) if arena.trials >= FEWEST_TRIALS else None
    if best is not None and best.recall.any():
        observer.notice(
            f"Tuned on {'the latest' if timed else 'random'} hidden edges, where "
            f"{counted(len(best.recall), 'list')} of about {k} had a recall of "
            f"{with_error(*estimate(best.recall))}."
        )
        return best.setting.keywords() | given
    why = "too few edges can be hidden" if best is None else "no setting found a hidden edge"
    observer.notice(f"--tune takes a setting that suits most graphs, since {why}.")
    return grid.couplings(grid.lengths[0])[0].keywords() | given


def _search(arena: Arena, grid: Grid, threads: int, observer: Observer) -> Result:
    with ThreadPoolExecutor(threads) as pool:

        def play(settings: Sequence[Setting], usual: Setting) -> Result:
            length = settings[0].max_length
            observer.stage(f"Trying walks of {f'up to {length} steps' if length else 'any length'}")
            return _choose(arena.play(settings, pool, threads), usual)

        return _climb(play, grid)


def _climb(play: Round, grid: Grid) -> Result:
    """The shortest walks afford the most trials, so each length starts from the one before."""
    plain, *others = grid.couplings(grid.shortest)
    last = opening = play([*grid.hub_weights(plain), *others], plain)
    best = opening if grid.shortest in grid.lengths else None
    for length in grid.lengths:
        if length == grid.shortest:
            continue
        result = play(grid.couplings(length, last.setting.hub_weight), last.setting)
        if best is None or _leads(result, best, errors=2, share=WORTHWHILE):
            best = result
        if last.recall.any() and not _leads(result, last, errors=1, share=WORTHWHILE):
            break
        last = result
    assert best is not None
    if best is opening or "hub_weight" in grid.fixed:
        return best
    return play(grid.hub_weights(best.setting), best.setting)


def _choose(results: list[Result], usual: Setting) -> Result:
    """The best result, but with each `usual` value that loses less than one standard error."""
    for name in ("hub_weight", "discount"):
        same = [each for each in results if getattr(each.setting, name) == getattr(usual, name)]
        if same and not _leads(_highest(results), _highest(same), errors=1):
            results = same
    return _highest(results)


def _highest(results: list[Result]) -> Result:
    return max(results, key=lambda result: result.recall.mean())


def _leads(result: Result, other: Result, errors: int, share: float = 0.0) -> bool:
    """Whether the gap passes so many standard errors, and this share of the other's recall."""
    if min(len(result.recall), len(other.recall)) < FEWEST_TRIALS:
        return False
    lead, error = result.lead_over(other)
    return error is not None and lead > max(errors * error, share * other.recall.mean())


def _splits(graph: Graph, timed: TimedEdges | None, random: np.random.Generator) -> Iterable[Split]:
    edges = graph.edge_count - graph.loop_count
    if edges < FEWEST_TRIALS:
        return []
    if timed is not None:
        return [time_split(timed, HIDDEN_SHARE)]
    return random_splits(graph, int(HIDDEN_SHARE * edges), random)


def _listable(graph: Graph, sides: Sides) -> Flags:
    side, listable = side_nodes(graph, sides.target), np.zeros(graph.node_count, np.bool_)
    listable[side.start : side.stop] = True
    return listable


def _grid(graph: Graph, sides: Sides, given: dict[str, Any]) -> Grid:
    fixed = dict(given)
    if "measure" in given:
        fixed["measure"] = parse_measures(given["measure"])[0]
    if isinstance(given.get("alpha"), str):
        fixed["alpha"] = resolve_alpha(graph, given["alpha"], is_finite=True)
    # Walks of every length converge only for an α below 1/ρ, and ρ may pass the mean growth.
    is_unlimited = "max_length" in given and given["max_length"] is None
    growth = spectral_norm(graph) if is_unlimited else _growth(graph)
    return Grid(fixed, shortest_length(sides), growth or 1.0)


def _growth(graph: Graph) -> float:
    """The mean degree at the end of a random edge."""
    degree = weighted(graph.adjacency).sum(1)
    return float(degree @ (degree / degree.sum())) if degree.any() else 0.0
