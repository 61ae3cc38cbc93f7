"""explain: one pair's interval after each iteration."""

import numpy as np

from ...engine.arrow_arrays import from_strings
from ...engine.errors import InputError
from ...engine.graph.graph import Graph
from ...engine.graph.sides import Side, resolve_sides
from ...engine.request import Request, make_request
from ...engine.solving.trace import are_apart, trace_pair
from ...solvers.records import Bounds
from ..building.graphs import open_graph
from ..building.jobs import resolve_request
from ..display import plots
from ..display.reporter import reporting
from ..display.tables import layout
from ..display.text import DIGITS, DOWN, UP, counted, number, printable
from .flags import GraphFlags, keywords
from .grammar import Explain
from .status import Status

MOST_ROWS = 60


def explain(command: Explain) -> Status:
    request = make_request("pairs", **keywords(command, Explain))
    if len(request.measures) > 1:
        raise InputError("explain follows one measure at a time. Give --measure one name.")
    if command.plot is not None:
        plots.check_destination(command.plot)
    measure = request.measures[0]
    with reporting(command.quiet) as observer:
        graph = open_graph(command.graph, observer, **keywords(command, GraphFlags))
        sides = resolve_sides(graph, command.sides)
        source = _node(graph, command.source, sides.source)
        target = _node(graph, command.target, sides.target)
        request = resolve_request(graph, request, observer)
        observer.stage("Iterating")
        bounds = trace_pair(graph, request, measure, source, target)
    title = _title(request, command.source, command.target)
    allowed = _allowed_width(request, bounds)
    verdict = _verdict(bounds, allowed, connected=not are_apart(graph, source, target))
    print(f"{title}\n\n{_table(bounds)}\n\n{verdict}")
    if command.plot is not None:
        plots.save(plots.trace_figure(bounds, allowed, measure, title), command.plot)
    return Status.DONE


def _node(graph: Graph, name: str, side: Side) -> int:
    # Bytes that were not valid in the shell's encoding match no id, and must not crash the lookup.
    node = int(graph.ids.lookup(from_strings([name.encode(errors="replace").decode()]), side)[0])
    if node < 0:
        where = f"the graph's {side} side" if side else "the graph"
        known = ", ".join(map(repr, graph.ids.sample(side)))
        raise InputError(f"{name!r} is not a node of {where}, whose ids look like {known}.")
    return node


def _title(request: Request, source: str, target: str) -> str:
    measure, parameter = request.measure.name, request.measure.matrix.parameter
    setting = f", {parameter} {getattr(request, parameter)}" if parameter else ""
    return printable(f"{measure} from {source} to {target}{setting}")


def _allowed_width(request: Request, bounds: Bounds) -> np.ndarray:
    finite = np.where(np.isfinite(bounds.lower), bounds.lower, 0)
    return np.maximum(request.atol_for(request.measures[0]), request.rtol * finite)


def _width(bounds: Bounds, at: int) -> float:
    lower, upper = float(bounds.lower[at]), float(bounds.upper[at])
    return 0.0 if lower == upper else upper - lower


def _ends(bounds: Bounds, at: int) -> list[str]:
    """Both bounds, with digits enough to show how narrow the last interval is."""
    width, value = _width(bounds, -1), float(bounds.lower[-1])
    needed = int(np.log10(value / width)) + 3 if 0 < width < value else 0
    digits = min(max(DIGITS, needed), 12)
    return [number(bounds.lower[at], DOWN, digits), number(bounds.upper[at], UP, digits)]


def _table(bounds: Bounds) -> str:
    """Every iteration or, where there are many, an even spread from the first to the last."""
    count = len(bounds.lower)
    shown = np.linspace(0, count - 1, min(count, MOST_ROWS)).round().astype(int).tolist()
    rows = [[str(at + 1), *_ends(bounds, at), number(_width(bounds, at), UP, 2)] for at in shown]
    return layout(["iteration", "lower", "upper", "width"], rows, [])


def _verdict(bounds: Bounds, allowed: np.ndarray, connected: bool) -> str:
    lower, upper = _ends(bounds, -1)
    if not connected:
        return f"disconnected: no path joins the two nodes, so the value is exactly {lower}."
    status = "ok" if _width(bounds, -1) <= allowed[-1] else "unconverged"
    steps = counted(len(bounds.lower), "iteration")
    return f"{status} after {steps}: the true value lies between {lower} and {upper}."
