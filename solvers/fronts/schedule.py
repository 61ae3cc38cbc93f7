"""Sharing a pass over the fronts among threads, and laying out their triangles.

Each thread first takes whole subtrees. The large fronts above those are then shared by strips.
Either way an entry sees the same operations in the same order, so threads never change a result.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..records import Floats, Nodes, Offsets
from .panels import Share, strips_of
from .tree import Tree, path_sums, sizes

_WORTH_THREADS = 2e7  # this and the next two are nominal nanoseconds
_WORTH_SHARING = 1.5e6
_ROUND = 4e8  # between reports of progress, and chances to interrupt
_ALL_PHASES = 7

Progress = Callable[[float], None]  # told the fraction that is done
_Round = list[tuple[Offsets, Share]]


class Schedule(NamedTuple):
    """Arrays are by front. Places and sizes on the stack count vectors."""

    threads: int
    cost: Floats
    owner: Offsets  # a thread, or `threads` for a front above the subtrees
    triangles: Offsets  # where each is on the stack
    stack: int  # for the triangles; a panel for each thread follows them
    panel: int  # the largest
    widest: int

    @property
    def size(self) -> int:
        return self.stack + self.threads * self.panel


def front_costs(tree: Tree) -> Floats:
    """Nominal nanoseconds to factor each front."""
    pivots, border = (size.astype(np.float64) for size in sizes(tree))
    width = pivots + border
    return (
        300 + 0.026 * pivots * width * width + 0.5 * border * border + pivots * (60 + 2.5 * width)
    )


def make_schedule(tree: Tree, threads: int) -> Schedule:
    cost, (pivots, border) = front_costs(tree), sizes(tree)
    running = np.concatenate([[0.0], np.cumsum(cost)])
    threads = max(min(threads, int(running[-1] / _WORTH_THREADS)), 1)
    owner = np.zeros(cost.size, np.int64)
    if threads > 1:
        subtree = running[1:] - running[tree.begin]
        upper = subtree > running[-1] / (6 * threads)
        roots = np.flatnonzero(~upper & np.append(upper, True)[tree.parent])
        owner[upper] = threads
        _deal(
            roots[np.argsort(-subtree[roots], kind="stable")], subtree, tree.begin, threads, owner
        )
    # A front and its children use different stacks, so that it can form while they still exist.
    stack = 2 * owner + path_sums(tree.parent, np.ones(cost.size)).astype(np.int64) % 2
    lower, strips = strips_of(border), strips_of(pivots) + strips_of(border)
    places, peaks = _stack_places(tree.parent, stack, 4 * lower * (lower + 1), 2 * threads + 2)
    places += (np.cumsum(peaks) - peaks)[stack]
    panel, widest = int((strips * pivots).max(initial=0)), 8 * int(strips.max(initial=0))
    return Schedule(threads, cost, owner, places, int(peaks.sum()), panel, widest)


def run(
    schedule: Schedule, work: Callable[[Offsets, Share], None], down: bool, progress: Progress
) -> None:
    """Call `work` on every front, children first unless `down`."""
    rounds = [*_subtree_rounds(schedule), *_upper_rounds(schedule)]
    done, total = 0.0, max(schedule.cost.sum(), 1.0)
    with ThreadPoolExecutor(max(schedule.threads - 1, 1)) as pool:
        for calls in reversed(rounds) if down else rounds:
            if down:
                calls = [(fronts[::-1].copy(), share) for fronts, share in calls]
            shared = calls[0][1].parts > 1
            for phases in (1, 2, 4) if shared else (_ALL_PHASES,):
                own, *others = [(fronts, share._replace(phases=phases)) for fronts, share in calls]
                waiting = [pool.submit(work, *call) for call in others]
                work(*own)
                for future in waiting:
                    future.result()
            done += sum(schedule.cost[fronts].sum() / share.parts for fronts, share in calls)
            progress(min(done / total, 1.0))


def _share(schedule: Schedule, thread: int, part: int = 0, parts: int = 1) -> Share:
    room = schedule.stack + thread * schedule.panel
    return Share(_ALL_PHASES, part, parts, room, schedule.widest)


def _cut(fronts: Offsets, cost: Floats, count: int) -> list[Offsets]:
    """So many runs of about equal cost."""
    running = np.cumsum(cost[fronts])
    marks = running.max(initial=0) * np.arange(1, count) / count
    return np.split(fronts, np.searchsorted(running, marks))


def _subtree_rounds(schedule: Schedule) -> Iterator[_Round]:
    threads, cost = range(schedule.threads), schedule.cost
    count = math.ceil(cost[schedule.owner < schedule.threads].sum() / schedule.threads / _ROUND)
    runs = [_cut(np.flatnonzero(schedule.owner == thread), cost, count) for thread in threads]
    for at in range(count):
        yield [(runs[thread][at], _share(schedule, thread)) for thread in threads]


def _upper_rounds(schedule: Schedule) -> Iterator[_Round]:
    fronts, parts = np.flatnonzero(schedule.owner == schedule.threads), schedule.threads
    large = np.flatnonzero(schedule.cost[fronts] > _WORTH_SHARING)
    for at, group in enumerate(np.split(fronts, np.stack([large, large + 1], axis=1).ravel())):
        if at % 2:
            yield [(group, _share(schedule, 0, part, parts)) for part in range(parts)]
        elif group.size:
            for piece in _cut(group, schedule.cost, math.ceil(schedule.cost[group].sum() / _ROUND)):
                yield [(piece, _share(schedule, 0))]


@kernel
def _deal(roots: Offsets, subtree: Floats, begin: Nodes, threads: int, owner: Offsets) -> None:
    """Give each subtree in turn to the thread that has least."""
    loads = np.zeros(threads)
    for root in roots:
        least = 0
        for thread in range(threads):
            least = thread if loads[thread] < loads[least] else least
        loads[least] += subtree[root]
        for front in range(begin[root], root + 1):
            owner[front] = least


@kernel
def _stack_places(
    parent: Nodes, stack: Offsets, size: Offsets, stacks: int
) -> tuple[Offsets, Offsets]:
    """Each triangle's place on its stack, and each stack's peak. Only its own thread frees one."""
    places, freed = np.empty(parent.size, np.int64), np.zeros(parent.size, np.int64)
    heights, peaks = np.zeros(stacks, np.int64), np.zeros(stacks, np.int64)
    for front in range(parent.size):
        own = stack[front]
        places[front] = heights[own]
        heights[own] += size[front]
        peaks[own] = max(peaks[own], heights[own])
        heights[own ^ 1] -= freed[front]
        if parent[front] >= 0 and stack[parent[front]] == own ^ 1:
            freed[parent[front]] += size[front]
    return places, peaks
