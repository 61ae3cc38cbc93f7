"""evaluate: check the flags, split the graph, run the study, and show it."""

import json

import numpy as np

from ...engine import checks
from ...engine.errors import InputError
from ...engine.graph.sides import Sides, resolve_sides
from ...engine.observer import Observer
from ...engine.reading.inputs.options import GraphOptions
from ...engine.reading.timed_edges import read_timed_edges
from ...engine.request import Request, parse_alpha, parse_measures
from ...engine.storage.array_store import is_array_store
from ..building.graphs import open_graph
from ..display import plots
from ..display.reporter import reporting
from ..display.tables import layout
from ..evaluation.contenders import contenders
from ..evaluation.holdout import Split, random_split, time_split
from ..evaluation.metrics import estimate
from ..evaluation.study import METRICS, Study, choose_sources, run_study, with_error
from .evaluate_flags import Evaluate
from .flags import AccuracyFlags, GraphFlags, MachineFlags, keywords
from .status import Status

# Resistance is left out, since it ranks a source's targets exactly as commute time does.
DEFAULT_MEASURES = ("katz", "ppr", "commute", "hitting")


def evaluate(command: Evaluate) -> Status:
    _check(command)
    measures = parse_measures(command.measure or DEFAULT_MEASURES)
    dampings = [checks.chance(each, "--damping") for each in command.damping or []] or [
        Request.damping
    ]
    sample = None if command.sample == "all" else checks.count(command.sample, "--sample")
    random = np.random.default_rng(command.seed)
    with reporting(command.quiet) as observer:
        split, sides = _split(command, random, observer)
        sources = choose_sources(split, sides, sample, random, observer)
        field = contenders(split.training, measures, command.alpha or [], dampings)
        options = keywords(command, AccuracyFlags, MachineFlags)
        study = run_study(split, sources, sides, field, command.top_k, observer, **options)
    if command.json:
        settings = {"seed": command.seed, "time_col": command.time_col, "sides": sides.text}
        print(json.dumps({**settings, **study.to_json()}, indent=2))
    else:
        print(f"{study.headline()}\n\n{_table(study)}\n\n{study.verdict()}")
    if command.plot is not None:
        plots.save(plots.study_figure(study), command.plot)
    return Status.DONE


def _check(command: Evaluate) -> None:
    if not 0 < command.holdout < 1:
        raise InputError(f"--holdout must be a share above 0 and below 1, not {command.holdout:g}.")
    checks.count(command.top_k, "--top-k")
    for alpha in command.alpha or []:
        parse_alpha(alpha)
    for flag, measure, values in (
        ("--alpha", "katz", command.alpha),
        ("--damping", "ppr", command.damping),
    ):
        if values and measure not in parse_measures(command.measure or DEFAULT_MEASURES):
            raise InputError(f"{flag} belongs to {measure}. Add {measure} to --measure.")
    if command.plot is not None:
        plots.check_destination(command.plot)


def _split(
    command: Evaluate, random: np.random.Generator, observer: Observer
) -> tuple[Split, Sides]:
    flags = keywords(command, GraphFlags, without=("sides",))
    if command.time_col is None:
        graph = open_graph(command.graph, observer, **flags)
        split = random_split(graph, command.holdout, random)
    elif is_array_store(command.graph):
        raise InputError(
            "A prepared graph keeps no times. With --time-col, give the original file."
        )
    else:
        rows = read_timed_edges(command.graph, GraphOptions(**flags), command.time_col, observer)
        graph, split = rows.graph, time_split(rows, command.holdout)
    sides = resolve_sides(graph, command.sides)
    if sides.source is not None and sides.source == sides.target:
        raise InputError(
            f"--sides {sides.text} cannot be evaluated: no edge joins a side to itself, so there "
            "is none to find. Use left:right or right:left."
        )
    return split, sides


def _table(study: Study) -> str:
    rows = [
        [each.contender.label, *(with_error(*estimate(each.by_source[name])) for name in METRICS)]
        for each in study.outcomes
    ]
    return layout(["method", *(f"{title}@{study.top_k}" for title in METRICS.values())], rows, [0])
