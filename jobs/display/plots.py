"""The pictures of explain and evaluate. matplotlib is an extra, so it is imported late."""

import io
import os
import warnings
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...engine.errors import InputError
from ...solvers.records import Bounds

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#8c8c8c"  # told apart with any colour vision


def check_destination(path: str) -> None:
    """Refuse now what would otherwise fail after all the work."""
    file = Path(path)
    if file.suffix.lower() not in FORMATS:
        raise InputError(f"--plot {path}: the name must end in one of {', '.join(FORMATS)}.")
    if file.is_dir() or not file.parent.is_dir() or not os.access(file.parent, os.W_OK):
        raise InputError(f"--plot {path} cannot be written. Name a file in a writable folder.")
    if find_spec("matplotlib") is None:
        raise InputError("--plot needs the plot extra. Install it with: pip install matplotlib")


def save(figure: "Figure", path: str) -> None:
    picture = io.BytesIO()  # a failure while drawing then leaves an older file as it was
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=130)
    Path(path).write_bytes(picture.getvalue())


def trace_figure(bounds: Bounds, allowed: np.ndarray, measure: str, title: str) -> "Figure":
    """The interval on the left, and on the right its width falling to the tolerance."""
    figure = _figure(title, height=3.6)
    interval, width = figure.subplots(1, 2)
    steps = np.arange(1, len(bounds.lower) + 1)
    marker = "o" if len(steps) <= 60 else None
    _draw_interval(interval, steps, bounds, marker=marker, markersize=3.5)
    interval.set_ylabel(measure)
    with np.errstate(invalid="ignore"):
        widths = bounds.upper - bounds.lower
    if np.any(np.isfinite(widths) & (widths > 0)):
        width.set_yscale("log", nonpositive="mask")
    width.plot(steps, widths, color="black", marker=marker, markersize=3.5, label="upper − lower")
    width.plot(steps, allowed, color=GREY, linestyle="--", label="tolerance")
    width.set_ylabel("width")
    for axes in (interval, width):
        axes.set_xlabel("iteration")
        axes.set_xlim(0.5, len(steps) + 0.5)
        axes.locator_params("x", integer=True, min_n_ticks=1)
        axes.legend(frameon=False)
        _tidy(axes, "y")
    return figure


def quality_figure(
    title: str,
    methods: Sequence[tuple[str, bool]],
    metrics: Mapping[str, Sequence[tuple[float, float | None]]],
) -> "Figure":
    """One panel for each metric, and in it each method's mean and error as a bar.

    A method is its label, and whether it is a baseline.
    """
    from matplotlib.patches import Patch

    figure = _figure(title, height=1.5 + 0.3 * len(methods), width=12)
    panels = figure.subplots(1, len(metrics), sharey=True)
    places = range(len(methods))
    colours = [GREY if is_baseline else BLUE for _, is_baseline in methods]
    for axes, (name, estimates) in zip(panels, metrics.items(), strict=True):
        means, errors = zip(*estimates, strict=True)
        axes.barh(places, means, xerr=[error or 0 for error in errors], color=colours, capsize=2)
        axes.set_xlabel(name)
        axes.set_xlim(left=0)
        _tidy(axes, "x")
    panels[0].set_yticks(places, [label for label, _ in methods])
    panels[0].invert_yaxis()
    key = [Patch(color=BLUE, label="measure"), Patch(color=GREY, label="baseline")]
    figure.legend(handles=key, loc="outside lower right", ncols=2, frameon=False)
    return figure


def _figure(title: str, height: float, width: float = 9) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    # The title holds node ids, in which neither dollar signs nor TeX may mean anything.
    figure.suptitle(title, parse_math=False, usetex=False)
    return figure


def _draw_interval(axes: "Axes", steps: np.ndarray, bounds: Bounds, **style: Any) -> None:
    axes.plot(steps, bounds.upper, color=ORANGE, label="upper bound", **style)
    axes.plot(steps, bounds.lower, color=BLUE, label="lower bound", **style)
    value, last = bounds.lower[-1], bounds.upper[-1]
    if not np.isfinite(value):
        axes.text(0.5, 0.5, "infinite", ha="center", transform=axes.transAxes)
        return
    # Early upper bounds can be many times the value, and would flatten all that follows them.
    finite = bounds.upper[np.isfinite(bounds.upper)]
    top = max(min(finite.max(initial=value), 2 * last), value)
    bottom = bounds.lower.min()
    if top > bottom:
        margin = 0.06 * (top - bottom)
        axes.set_ylim(bottom - margin, top + margin)
        shaded = np.minimum(bounds.upper, 1e3 * top)
        axes.fill_between(steps, bounds.lower, shaded, color=GREY, alpha=0.15, linewidth=0)


def _tidy(axes: "Axes", grid: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis=grid, alpha=0.25)
    axes.set_axisbelow(True)
