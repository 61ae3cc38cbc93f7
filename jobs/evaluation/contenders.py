"""The measures to compare, each with its parameter, and their lists from the real engine."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine.arrow_arrays import to_numpy
from ...engine.graph.graph import Graph
from ...engine.graph.sides import Sides
from ...engine.measures import KATZ, PPR, measures_with
from ...engine.observer import Observer
from ...engine.request import Request
from ...engine.running.stream import ResultStream
from ...engine.solving.facts import resolve_alpha, spectral_norm, spectral_radius
from ...solvers.records import Nodes
from ..building.jobs import build_job
from ..display.text import DOWN, counted, number
from .metrics import Ranking
from .settings import Setting, shortest_length

ALPHA_SHARES = (0.1, 0.5, 0.9)  # of the limit 1/ρ
LOW_DAMPING = 0.2
# Pairs of hub weight and discount for the shortest walks. A hub weight calls for more discount.
SHORT_WALKS = ((None, None), (None, 0.2), (None, 0.4), (0.4, 0.1), (0.4, 0.3), (0.4, 0.5))

Values = Mapping[str, Sequence[Any]]
"""The values to try of each parameter that the user listed, by its keyword."""


@dataclass(frozen=True)
class Contender:
    setting: Setting  # with α as a number
    rule: str | None = None  # how α was derived from ρ, unless the user gave a number

    @property
    def label(self) -> str:
        return self.setting.label + (f" ({self.rule})" if self.rule else "")

    def setting_for(self, whole: Graph, training: Graph) -> Setting:
        """On the whole graph ρ is larger, so the α that was tried may be past its limit there."""
        setting = self.setting
        if setting.alpha is None or setting.max_length or whole is training:
            return setting
        if self.rule == "hard":
            return replace(setting, alpha="hard")
        alpha, norm = float(setting.alpha), spectral_norm(whole)
        if self.rule or alpha * spectral_radius(whole) > 0.99:
            alpha = float(number(alpha * spectral_norm(training) / norm, DOWN, digits=3))
        return replace(setting, alpha=alpha)


def contenders(
    training: Graph, sides: Sides, measures: Sequence[str], values: Values
) -> list[Contender]:
    """Every combination of the values. With none, the defaults and some settings that often win."""
    found: list[Contender] = []
    for measure in measures:
        names = [name for name in values if name != "alpha" and measure in measures_with(name)]
        for chosen in product(*(values[name] for name in names)):
            setting = Setting(measure, **dict(zip(names, chosen, strict=True)))
            if measure == KATZ.name:
                found += _with_alphas(setting, training, values.get("alpha", ()))
            elif measure == PPR.name:
                found.append(
                    Contender(replace(setting, damping=setting.damping or Request.damping))
                )
            else:
                found.append(Contender(setting))
    if PPR.name in measures and not values:
        short = Setting(PPR.name, max_length=shortest_length(sides))
        found.append(Contender(Setting(PPR.name, damping=LOW_DAMPING)))
        found += [Contender(replace(short, hub_weight=h, discount=g)) for h, g in SHORT_WALKS]
    return list(dict.fromkeys(found))


def _with_alphas(
    setting: Setting, training: Graph, alphas: Sequence[float | str]
) -> Iterator[Contender]:
    """Every α is derived from, and checked against, the training graph alone."""
    asked = [(each, each if isinstance(each, str) else None) for each in alphas]
    if not asked:
        norm, symbol = spectral_norm(training), "σ" if training.directed else "ρ"
        asked = [(float(number(share / norm, DOWN)), f"{share}/{symbol}") for share in ALPHA_SHARES]
        asked.append(("hard", "hard"))
    for alpha, rule in asked:
        value = resolve_alpha(training, alpha, is_finite=setting.max_length is not None)
        yield Contender(replace(setting, alpha=value), rule)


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
        Graph(training.adjacency, ids, training.directed),  # its index is then freed with it
        pa.Table.from_arrays([ids.take(sources, sides.source)], ["source"]),
        _Labelled(observer, contender.label),
        sides=sides.text,
        **contender.setting.keywords(),
        **options,
    )
    stream, parts = ResultStream(*job), []
    for table in stream:
        node = ids.lookup(table["target"], sides.target)
        row = np.searchsorted(sources, ids.lookup(table["source"], sides.source))
        parts.append([column[node >= 0] for column in (row, to_numpy(table["rank"]), node)])
    if loose := stream.summary.counts[f"{contender.setting.measure}_status"].get("unconverged"):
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
