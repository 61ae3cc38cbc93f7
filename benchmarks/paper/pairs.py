"""Pairs: how the bounds close, and how many matrix products they take beside CG."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from walkbound.engine.request import Request
from walkbound.engine.solving.trace import trace_pair

from .. import common
from ..baselines import Cholmod, PublishedCommute, PublishedKatz
from ..plots import panels, save
from .subjects import Subject

TOLERANCE = 1e-4
MEASURES = ("commute", "katz")
PLOTTED = 4  # the convergence plot shows the last few graphs


class PairMethods:
    """Every way to score a pair on one graph, for one measure. Katz takes the hard α."""

    def __init__(self, subject: Subject, measure: str) -> None:
        self.subject, self.measure, self.katz = subject, measure, measure == "katz"
        self.alpha = subject.alpha if self.katz else None
        self.products_per_step = 2 if self.katz else 1
        self.published: PublishedCommute | PublishedKatz
        if self.katz:
            self.published = PublishedKatz(subject.adjacency, subject.alpha, TOLERANCE)
            self.matrix, self.unit = aslinearoperator(self.published.matrix), 1.0
        else:
            self.published = PublishedCommute(subject.adjacency, TOLERANCE)
            self.matrix = LinearOperator(subject.adjacency.shape, self.published.product)
            self.unit = self.published.volume
        self.direct = Cholmod(subject.adjacency, self.alpha)

    def walkbound(self, source: int, target: int, **tolerances: float) -> np.ndarray:
        """Lower and upper bounds after each step of MMQ, as two columns."""
        measure = "katz" if self.katz else "resistance"
        request = Request("pairs", (measure,), self.alpha, **tolerances)
        bounds = trace_pair(self.subject.graph, request, measure, int(source), int(target))
        return self.unit * np.column_stack(bounds)

    def cg(self, source: int, target: int) -> Iterator[tuple[float, float]]:
        """The paper's baseline: the score and the residual's norm after each product."""
        residual, reader = np.zeros((2, self.subject.nodes))
        if self.katz:
            reader[source] = residual[target] = 1
        else:
            reader[[source, target]] = residual[[source, target]] = 1, -1
        direction, square, score = residual.copy(), residual @ residual, 0.0
        while square > 0:
            image = self.matrix.matvec(direction)
            step = square / (direction @ image)
            score += step * (
                reader[source] * direction[source] + reader[target] * direction[target]
            )
            residual -= step * image
            previous, square = square, residual @ residual
            yield self.unit * score, square**0.5
            direction = residual + square / previous * direction

    def cg_stops(self, source: int, target: int) -> tuple[int, float, int, float]:
        """Products and score under the paper's stated rule, then under the residual alone."""
        settled, previous = None, 0.0
        for count, (score, residual) in enumerate(self.cg(source, target), 1):
            if residual < TOLERANCE:
                return (*(settled or (count, score)), count, score)
            if not settled and abs(score - previous) < TOLERANCE * abs(score):
                settled = count, score
            previous = score
        raise AssertionError("CG ends only on a zero residual")

    def sample(self) -> tuple[np.ndarray, np.ndarray]:
        """The paper's pairs: random ones, and all those within a sample by degree."""
        random = self.subject.random_sample(200 if self.katz else 40).reshape(-1, 2)
        nodes = self.subject.degree_sample() if self.katz else self.subject.degree_sample((1, 5))
        return tuple(np.vstack([random, list(itertools.combinations(nodes, 2))]).T)


def _steps_to(errors: np.ndarray) -> int:
    """The first step after which a relative error stays within the tolerance."""
    return int(np.flatnonzero(np.r_[True, errors > TOLERANCE])[-1]) + 1


def _error_curves(methods: PairMethods) -> dict[str, np.ndarray]:
    """Relative errors by step for the nodes of the 5th and 10th largest degree."""
    source, target = methods.subject.ranked([5, 10])
    exact = methods.direct.pairs(np.array([source]), np.array([target]))[0]
    target_width = TOLERANCE**2 * exact
    printed = itertools.takewhile(
        lambda bounds: bounds[1] - bounds[0] > target_width, methods.published.trace(source, target)
    )
    ours = methods.walkbound(source, target, rtol=TOLERANCE**2, atol=0.0)
    traces = {"walkbound": ours, "as printed": np.array(list(printed))}
    errors = {}
    for name, bounds in traces.items():
        if np.any(bounds[:, 0] > exact * (1 + 1e-9)) or np.any(bounds[:, 1] < exact * (1 - 1e-9)):
            raise SystemExit(f"a bound of '{name}' misses on {methods.subject.name}")
        errors[f"{name}, lower"], errors[f"{name}, upper"] = abs(bounds / exact - 1).T
    steps = itertools.islice(methods.cg(source, target), len(traces["as printed"]))
    return errors | {"CG": np.array([abs(score / exact - 1) for score, _ in steps])}


def convergence(subjects: Sequence[Subject], plots: Path) -> None:
    """Steps until a pair of hubs is within a relative 1e-4: lower / upper bound."""
    shown = subjects[-PLOTTED:]
    figure, axes = panels(2 * len(shown), columns=len(shown), size=(2.4, 2.2))
    rows = []
    for subject in subjects:
        rows.append([subject.name])
        for line, measure in enumerate(MEASURES):
            curves = _error_curves(PairMethods(subject, measure))
            steps = [_steps_to(curve) for curve in curves.values()]
            rows[-1] += [f"{steps[0]} / {steps[1]}", f"{steps[2]} / {steps[3]}", steps[4]]
            if subject in shown:
                axis = axes[line * len(shown) + shown.index(subject)]
                for (label, curve), style in zip(
                    curves.items(), ("k-", "k--", "C0-", "C0--", "C1:"), strict=True
                ):
                    axis.semilogy(np.arange(len(curve)) + 1, curve, style, label=label)
                axis.set(title=subject.name, xlabel="step", ylim=(1e-9, 1e5))
    for axis, measure in zip(axes[:: len(shown)], MEASURES, strict=True):
        axis.set_ylabel(f"{measure}: relative error")
    header = ["Commute: walkbound", "as printed", "CG", "Katz: walkbound", "as printed", "CG"]
    common.print_table(["Graph", *header], rows)
    save(figure, plots / "paper-convergence.png")


def _product_row(methods: PairMethods) -> list[object]:
    sources, targets = methods.sample()
    pairs = list(zip(sources, targets, strict=True))
    stated, stated_score, residual, _ = np.array([methods.cg_stops(*pair) for pair in pairs]).T
    printed = methods.published.pairs(sources, targets).products
    same, default = (
        methods.products_per_step * np.array([len(methods.walkbound(*p, **given)) for p in pairs])
        for given in ({"rtol": 0.0, "atol": TOLERANCE}, {})
    )
    error = abs(stated_score - methods.direct.pairs(sources, targets)) / methods.unit
    counts = [
        f"{count.mean():.0f} ({np.median(1 - count / residual):+.2f})"
        for count in (printed, same, default)
    ]
    early = f"{stated.mean():.0f}, {np.mean(error > TOLERANCE):.0%} wrong"
    return [methods.subject.name, len(pairs), f"{residual.mean():.0f}", early, *counts]


def products(subjects: Sequence[Subject], plots: Path) -> None:
    """Mean matrix products for a pair, and in brackets the median of (CG − method) / CG."""
    header = ["Pairs", "CG", "CG, early stop", "As printed", "walkbound", "walkbound, relative"]
    for measure in MEASURES:
        rows = [_product_row(PairMethods(subject, measure)) for subject in subjects]
        common.print_table([measure.capitalize(), *header], rows)
