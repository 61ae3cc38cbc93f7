"""Where settings are compared: the same hidden edges and sources for each, within a budget.

The budget counts work and not time, so that a result depends on neither the machine nor its load.
"""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...engine.graph.sides import Sides, side_nodes
from ...engine.measures import KATZ
from ...engine.request import Request
from ...solvers.records import Adjacency, Flags, Floats, Nodes
from ...solvers.tuning.trials import Puzzle, Walks, count_hits
from ...solvers.vectors import LANES
from .holdout import Split, pattern
from .metrics import Estimate, estimate
from .settings import Setting

MOST_TRIALS = 30_000  # enough to tell recalls apart that differ by about 0.002
MOST_EDGES = 5_000_000  # no further split is kept once the splits hold this many together
WORK = 1_000_000_000  # for a round, in edges followed and candidates compared
NODES_IN_CACHE = 100_000  # past this, each unit of work waits for memory, so the budget shrinks
LONGEST = 9  # longer walks are tried at this length
_FIRST_WAVE = 8
_FEWEST_TO_DROP = 200  # trials; the standard error of fewer is not to be trusted


@dataclass(frozen=True)
class Result:
    """A setting's recall in each trial, as `_credit` smooths it. A trial is a source in a split."""

    setting: Setting
    recall: Floats  # of the first trials, as many as its round could afford

    def lead_over(self, other: "Result") -> Estimate:
        """The gap in recall, paired over the trials that both took."""
        shared = min(len(self.recall), len(other.recall))
        return estimate(self.recall[:shared] - other.recall[:shared])


class _Fold(NamedTuple):
    puzzle: Puzzle
    sources: Nodes  # in random order, so that any first few are a fair sample
    wanted: Floats  # by node: its hidden neighbours that may be listed


class Arena:
    """Every round tries each of `discounts`, since they all read the same walks."""

    def __init__(
        self,
        splits: Iterable[Split],
        sides: Sides,
        allowed: Flags,
        top_k: int,
        discounts: Sequence[float | None],
        random: np.random.Generator,
    ) -> None:
        self._discounts = discounts
        self._folds: list[_Fold] = []
        self._usual_budget = WORK / min(max(len(allowed) / NODES_IN_CACHE, 1), 4)
        self._budget = 2 * self._usual_budget  # the first round most often settles the choice
        for split in splits:
            self._folds.append(_fold(split, sides, allowed, top_k, discounts, random))
            edges = len(self._folds) * split.training.edge_count
            if self.trials >= MOST_TRIALS or edges >= MOST_EDGES:
                break

    @property
    def trials(self) -> int:
        return min(sum(len(fold.sources) for fold in self._folds), MOST_TRIALS)

    def play(self, settings: Sequence[Setting], pool: Executor, threads: int) -> list[Result]:
        """One round: up to eight settings of one length, each with every discount.

        A discount that is plainly losing drops out on the way, and has no result.
        """
        walks, running = _walks(settings), np.arange(len(self._discounts))
        recall, spent = np.zeros((0, len(running), LANES)), 0
        for puzzle, sources, wanted in self._folds:
            while len(sources) and (size := self._affordable(len(recall), spent)):
                wave, sources = sources[:size], sources[size:]
                count = partial(count_hits, puzzle._replace(factors=puzzle.factors[running]), walks)
                shares = np.array_split(wave, min(threads, len(wave)))
                hits, work = zip(*pool.map(count, shares), strict=True)
                recall = np.concatenate([recall, np.concatenate(hits) / wanted[wave, None, None]])
                kept = _contending(recall)
                running, recall, spent = running[kept], recall[:, kept], spent + sum(work)
        self._budget = self._usual_budget
        return [
            Result(replace(setting, discount=self._discounts[which]), recall[:, place, lane].copy())
            for lane, setting in enumerate(settings)
            for place, which in enumerate(running.tolist())
        ]

    def _affordable(self, done: int, spent: int) -> int:
        """The next wave's trials. Waves grow by steps, as a few trials misjudge the mean cost."""
        if done == 0:
            return _FIRST_WAVE
        if spent > 0.9 * self._budget:
            return 0
        within_budget = int(done * (self._budget - spent) / max(spent, 1))
        return min(within_budget, 2 * done, MOST_TRIALS - done)


def weighted(adjacency: Adjacency) -> sparse.csr_array:
    indptr, indices, weights = adjacency
    entries = weights if len(weights) else np.ones(len(indices))
    return sparse.csr_array((entries, indices, indptr), (len(indptr) - 1,) * 2)


def _fold(
    split: Split,
    sides: Sides,
    allowed: Flags,
    top_k: int,
    discounts: Sequence[float | None],
    random: np.random.Generator,
) -> _Fold:
    training = split.training.adjacency
    matrix, wanted = weighted(training), pattern(split.held_out) @ allowed
    out, into = (np.where(sums > 0, sums, 1.0) for sums in (matrix.sum(1), matrix.sum(0)))
    factors = into ** -np.array([[discount or 0.0] for discount in discounts])
    side = side_nodes(split.training, sides.source)
    able = (wanted > 0) & (np.diff(training.indptr) > 0)
    sources = (side.start + np.flatnonzero(able[side.start : side.stop])).astype(np.int32)
    puzzle = Puzzle(training, split.held_out.adjacency, out, allowed, factors, _credit(top_k))
    return _Fold(puzzle, random.permutation(sources), wanted)


def _credit(k: int) -> Floats:
    """By rank, for the mean of recall over list lengths from k/2 to 3k/2.

    That is close to recall at k, but a gap in it is far less noisy: it does not hang on the few
    hidden nodes that happen to fall just either side of rank k.
    """
    lengths = np.arange(k - k // 2, k + k // 2 + 1)
    credit: Floats = (np.arange(lengths[-1])[:, None] < lengths).mean(1)
    return credit


def _contending(recall: Floats) -> Flags:
    """By discount: whether any lane is within three standard errors of the leader."""
    if len(recall) < _FEWEST_TO_DROP:
        return np.ones(recall.shape[1], np.bool_)
    flat = recall.reshape(len(recall), -1)
    gap = flat[:, flat.mean(0).argmax(), None, None] - recall
    close: Flags = (gap.mean(0) <= 3 * gap.std(0) / np.sqrt(len(recall))).any(1)
    return close


def _walks(settings: Sequence[Setting]) -> Walks:
    """Lanes past the last setting stay at zero, and list nothing."""
    plain, spread, hub_weight = np.zeros((3, LANES))
    for lane, setting in enumerate(settings):
        if setting.measure == KATZ.name:
            plain[lane] = setting.alpha
        else:
            spread[lane] = setting.damping or Request.damping
        hub_weight[lane] = setting.hub_weight or 0
    length = min(settings[0].max_length or LONGEST, LONGEST)
    return Walks(plain, spread, hub_weight, length, float(settings[0].epsilon or 0))
