"""One evaluation: the same sources and the same hidden edges for every measure and baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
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
from .metrics import estimate, quality

METRICS = {"recall": "recall", "ndcg": "NDCG", "mrr": "MRR"}


@dataclass(frozen=True)
class Outcome:
    contender: Contender
    by_source: dict[str, Floats]  # for each of METRICS

    @property
    def is_baseline(self) -> bool:
        return self.contender.name in BASELINES


@dataclass(frozen=True)
class Study:
    split: Split
    sources: Nodes
    top_k: int
    outcomes: list[Outcome]

    def headline(self) -> str:
        held, kept = self.split.held_out.edge_count, self.split.training.edge_count
        return (
            f"{held:,} of {held + kept:,} edges held out; "
            f"mean ± standard error over {counted(len(self.sources), 'source')}"
        )

    def verdict(self) -> str:
        """The best measure against the best baseline, compared source by source."""
        ranked = sorted(self.outcomes, key=lambda outcome: -outcome.by_source["recall"].mean())
        winner = ranked[0]
        rival = next(other for other in ranked if other.is_baseline != winner.is_baseline)
        lead, error = estimate(winner.by_source["recall"] - rival.by_source["recall"])
        kind = "measure" if winner.is_baseline else "baseline"
        doubt = "" if error is not None and lead > 2 * error else " That could be chance."
        return (
            f"Best recall: {winner.contender.label}. It leads the best {kind} "
            f"({rival.contender.label}) by {with_error(lead, error)}.{doubt}"
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "top_k": self.top_k,
            "training_edges": self.split.training.edge_count,
            "held_out_edges": self.split.held_out.edge_count,
            "sources": len(self.sources),
            "results": [_outcome_json(outcome) for outcome in self.outcomes],
        }


def with_error(mean: float, error: float | None) -> str:
    return f"{mean:.3f}" if error is None else f"{mean:.3f} ± {error:.3f}"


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
            "Try another --holdout, or a graph with more edges to a node."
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
    wanted, outcomes = pattern(split.held_out)[sources], []
    for contender in measures:
        ranking = recommendations(
            contender, split.training, sources, sides, observer, top_k=top_k, **options
        )
        outcomes.append(Outcome(contender, quality(ranking, wanted, top_k)))
    observer.stage("Scoring the baselines", len(BASELINES))
    edges, targets = pattern(split.training), side_nodes(split.training, sides.target)
    for name, baseline in BASELINES.items():
        label = "Adamic-Adar" if name == "adamic_adar" else name.replace("_", " ")
        ranking = baseline(edges, sources, targets, top_k)
        outcomes.append(Outcome(Contender(name, label), quality(ranking, wanted, top_k)))
        observer.advance(1)
    return Study(split, sources, top_k, outcomes)


def _outcome_json(outcome: Outcome) -> dict[str, Any]:
    contender = outcome.contender
    entry: dict[str, Any] = {
        "name": contender.name,
        "baseline": outcome.is_baseline,
        "alpha": contender.alpha,
        "damping": contender.damping,
    }
    for metric, values in outcome.by_source.items():
        entry[metric], entry[f"{metric}_se"] = estimate(values)
    return entry
