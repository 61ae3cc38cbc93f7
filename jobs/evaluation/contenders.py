"""The measures to compare, each with its parameter, and their lists from the real engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.arrow_arrays import to_numpy
from ...engine.graph.graph import Graph
from ...engine.graph.sides import Sides
from ...engine.observer import SILENT, Observer
from ...engine.request import parse_alpha
from ...engine.running.stream import ResultStream
from ...engine.solving.facts import resolve_alpha, spectral_radius
from ...solvers.records import Nodes
from ..building.jobs import build_job
from ..display.text import DOWN, counted, number
from .metrics import Ranking

ALPHA_SHARES = (0.1, 0.5, 0.9)  # of the limit 1/ρ


@dataclass(frozen=True)
class Contender:
    name: str  # a measure or a baseline
    label: str
    alpha: float | None = None
    damping: float | None = None


def contenders(
    training: Graph, measures: Sequence[str], alphas: Sequence[str], dampings: Sequence[float]
) -> list[Contender]:
    found = []
    for measure in measures:
        if measure == "katz":
            found += _katz(training, alphas)
        elif measure == "ppr":
            found += [Contender("ppr", f"ppr, damping {each}", damping=each) for each in dampings]
        else:
            found.append(Contender(measure, measure))
    return list(dict.fromkeys(found))


def _katz(training: Graph, alphas: Sequence[str]) -> list[Contender]:
    """Every α is derived from, and checked against, the training graph alone."""
    asked = [(each, " (hard)" if parse_alpha(each) == "hard" else "") for each in alphas]
    if not asked:
        radius = spectral_radius(training)
        asked = [(number(share / radius, DOWN), f" ({share}/ρ)") for share in ALPHA_SHARES]
        asked.append(("hard", " (hard)"))
    values = [(resolve_alpha(training, parse_alpha(each), SILENT), why) for each, why in asked]
    return [Contender("katz", f"katz, alpha {alpha}{why}", alpha=alpha) for alpha, why in values]


def recommendations(
    contender: Contender,
    training: Graph,
    sources: Nodes,
    sides: Sides,
    observer: Observer,
    **options: Any,
) -> Ranking:
    """What `walkbound recommend` lists for these sources, which must be sorted."""
    ids = training.ids
    job = build_job(
        "recommend",
        Graph(
            training.adjacency, ids, training.directed
        ),  # a cache of its own, so that its index is freed with it
        pa.Table.from_arrays([ids.take(sources, sides.source)], ["source"]),
        _Labelled(observer, contender.label),
        measure=contender.name,
        alpha=contender.alpha,
        damping=contender.damping,
        sides=sides.text,
        **options,
    )
    stream, parts = ResultStream(*job), []
    for table in stream:
        node = ids.lookup(table["target"], sides.target)
        row = np.searchsorted(sources, ids.lookup(table["source"], sides.source))
        parts.append([column[node >= 0] for column in (row, to_numpy(table["rank"]), node)])
    if loose := stream.summary.counts[f"{contender.name}_status"].get("unconverged"):
        observer.notice(
            f"{contender.label}: {counted(loose, 'row')} did not converge, and may be out of order."
        )
    return Ranking(*map(np.concatenate, zip(*parts, strict=True)))


class _Labelled(Observer):
    """Shows one contender's progress under its name, without the notices of an ordinary job."""

    def __init__(self, observer: Observer, label: str) -> None:
        self._observer, self._label = observer, label

    def stage(self, name: str, total: int | None = None, done: int = 0) -> None:
        self._observer.stage(f"{name} for {self._label}", total, done)

    def advance(self, amount: int) -> None:
        self._observer.advance(amount)
