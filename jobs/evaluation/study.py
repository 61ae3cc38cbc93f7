"""One evaluation: the same sources and the same hidden edges for every measure and baseline."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from ...engine.errors import InputError
from ...engine.graph.sides import Sides, side_nodes
from ...engine.observer import Observer
from ...solvers.records import Floats, Nodes
from ..display.text import counted
from .baselines import BASELINES
from .contenders import Contender, recommendations
from .holdout import Split, pattern
from .metrics import Estimate, Ranking, coverage, estimate, quality, with_error
from .settings import Setting, shortest_length

METRICS = {"recall": "recall", "ndcg": "NDCG", "mrr": "MRR"}


@dataclass(frozen=True)
class Outcome:
    name: str  # a measure or a baseline
    label: str
    contender: Contender | None  # None for a baseline
    by_source: dict[str, Floats]  # for each of METRICS
    coverage: float

    @property
    def is_baseline(self) -> bool:
        return self.contender is None


@dataclass(frozen=True)
class Study:
    split: Split
    sources: Nodes
    top_k: int
    outcomes: list[Outcome]
    blind: list[Outcome]  # baselines that cannot reach the targets' side, which only JSON lists

    def headline(self) -> str:
        held, kept = self.split.held_out.edge_count, self.split.training.edge_count
        return (
            f"{held:,} of {held + kept:,} edges held out; "
            f"mean ± standard error over {counted(len(self.sources), 'source')}"
        )

    def ranked(self) -> list[Outcome]:
        return sorted(self.outcomes, key=lambda outcome: -outcome.by_source["recall"].mean())

    def best_contender(self) -> Contender:
        return next(each.contender for each in self.ranked() if each.contender is not None)

    def verdict(self) -> str:
        """The best measure against the best baseline, compared source by source."""
        winner, *others = self.ranked()
        rival = next(other for other in others if other.is_baseline != winner.is_baseline)
        lead, error = estimate(winner.by_source["recall"] - rival.by_source["recall"])
        kind = "measure" if winner.is_baseline else "baseline"
        doubt = "" if error is not None and lead > 2 * error else " That could be chance."
        return (
            f"Best recall: {winner.label}. It leads the best {kind} "
            f"({rival.label}) by {with_error(lead, error)}.{doubt}"
        )

    def estimates(self) -> dict[str, list[Estimate]]:
        """By the title of each metric, its value for each outcome."""
        found = {
            f"{title}@{self.top_k}": [estimate(each.by_source[name]) for each in self.outcomes]
            for name, title in METRICS.items()
        }
        return found | {"coverage": [Estimate(each.coverage, None) for each in self.outcomes]}

    def to_json(self) -> dict[str, Any]:
        return {
            "top_k": self.top_k,
            "training_edges": self.split.training.edge_count,
            "held_out_edges": self.split.held_out.edge_count,
            "sources": len(self.sources),
            "results": [_outcome_json(outcome) for outcome in self.outcomes + self.blind],
        }


def choose_sources(
    split: Split, sides: Sides, sample: int | None, random: np.random.Generator, observer: Observer
) -> Nodes:
    """Sorted nodes that have an edge to find and an edge to start from; at most `sample`."""
    side = side_nodes(split.training, sides.source)
    seeking, started = (
        np.diff(graph.adjacency.indptr)[side.start : side.stop] > 0
        for graph in (split.held_out, split.training)
    )
    sources = (side.start + np.flatnonzero(seeking & started)).astype(np.int32)
    if len(sources) == 0:
        raise InputError(
            "No source has both a held-out edge and a remaining one, so there is nothing to test. "
            "Hold out other edges, or try a graph with more edges to a node."
        )
    if cold := int(np.count_nonzero(seeking & ~started)):
        observer.notice(f"Left out {counted(cold, 'source')} with every edge held out.")
    if sample is not None and sample < len(sources):
        observer.notice(f"Testing {sample:,} of {len(sources):,} sources. --sample all tests each.")
        sources = np.sort(random.choice(sources, sample, replace=False))
    return sources


def run_study(
    split: Split,
    sources: Nodes,
    sides: Sides,
    measures: Sequence[Contender],
    top_k: int,
    observer: Observer,
    **options: Any,
) -> Study:
    """`options` are passed on to each measure's `recommend` job."""
    wanted, targets = pattern(split.held_out)[sources], side_nodes(split.training, sides.target)

    def scored(name: str, label: str, contender: Contender | None, ranking: Ranking) -> Outcome:
        by_source = quality(ranking, wanted, top_k)
        return Outcome(name, label, contender, by_source, coverage(ranking, targets))

    study = Study(split, sources, top_k, [], [])
    for each in measures:
        ranking = recommendations(
            each, split.training, sources, sides, observer, top_k=top_k, **options
        )
        study.outcomes.append(scored(each.setting.measure, each.label, each, ranking))
    observer.stage("Scoring the baselines", len(BASELINES))
    edges, shortest = pattern(split.training), shortest_length(sides)
    for name, (label, lists, steps) in BASELINES.items():
        if steps in (None, shortest):
            study.outcomes.append(scored(name, label, None, lists(edges, sources, targets, top_k)))
        elif sides.source is not None:
            study.blind.append(scored(name, label, None, Ranking(*np.zeros((3, 0), int))))
        observer.advance(1)
    return study


def _outcome_json(outcome: Outcome) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": outcome.name, "baseline": outcome.is_baseline}
    values = asdict(outcome.contender.setting) if outcome.contender else {}
    entry |= {field.name: values.get(field.name) for field in fields(Setting)[1:]}
    for metric, by_source in outcome.by_source.items():
        entry[metric], entry[f"{metric}_se"] = estimate(by_source)
    return entry | {"coverage": outcome.coverage}
