"""evaluate: check the flags, split the graph, run the study, and show it."""

import json
import shlex
from typing import Any

import numpy as np

from ...engine import checks
from ...engine.errors import InputError
from ...engine.graph.graph import Graph
from ...engine.graph.sides import resolve_sides
from ...engine.measures import measures_with
from ...engine.observer import Observer
from ...engine.options import flag_name, options_of
from ...engine.reading.inputs.options import GraphOptions
from ...engine.request import Request, make_request, parse_measures, require_support
from ...engine.storage import listing, places
from ...engine.wording import listed
from ..building.graphs import open_graph, open_timed
from ..display import plots
from ..display.reporter import reporting
from ..display.tables import layout
from ..display.text import printable
from ..evaluation.contenders import Values, contenders
from ..evaluation.given_split import given_split
from ..evaluation.holdout import Split, check_sides, random_split, time_split
from ..evaluation.metrics import with_error
from ..evaluation.settings import Setting
from ..evaluation.study import Study, choose_sources, run_study
from .evaluate_flags import DEFAULT_MEASURES, Evaluate
from .flags import AccuracyFlags, GraphFlags, MachineFlags, keywords
from .status import Status

DEFAULT_HOLDOUT = 0.1
PARAMETERS = ("alpha", "damping", "max_length", "hub_weight", "discount")


def evaluate(command: Evaluate) -> Status:
    _check(command)
    values = _values(command)
    sample = None if command.sample == "all" else checks.count(command.sample, "--sample")
    random = np.random.default_rng(command.seed)
    with reporting(command.quiet) as observer:
        graph, split = _split(command, random, observer)
        check_sides(sides := resolve_sides(graph, command.sides))
        sources = choose_sources(split, sides, sample, random, observer)
        field = contenders(split.training, sides, _measures(command, graph), values)
        options = keywords(command, AccuracyFlags, MachineFlags)
        study = run_study(split, sources, sides, field, command.top_k, observer, **options)
        best = study.best_contender().setting_for(graph, split.training)
    if command.json:
        settings = {"seed": command.seed, "time_col": command.time_col, "test": command.test}
        report = {**settings, "sides": sides.text, **study.to_json(), "best": best.keywords()}
        print(json.dumps(report, indent=2))
    else:
        print(f"{study.headline()}\n\n{_table(study)}\n\n{study.verdict()}")
        print(f"Next: {printable(_next_command(command, best))}")
    if command.plot is not None:
        methods = [(each.label, each.is_baseline) for each in study.outcomes]
        plots.save(plots.quality_figure(study.headline(), methods, study.estimates()), command.plot)
    return Status.DONE


def _check(command: Evaluate) -> None:
    if command.holdout is not None and not 0 < command.holdout < 1:
        raise InputError(f"--holdout must be a share above 0 and below 1, not {command.holdout:g}.")
    checks.count(command.top_k, "--top-k")
    parse_measures(command.measure or DEFAULT_MEASURES)
    if command.test is not None:
        _check_test(command, command.test)
    if command.plot is not None:
        plots.check_destination(command.plot)


def _check_test(command: Evaluate, test: str) -> None:
    for name in ("holdout", "time_col"):
        if getattr(command, name) is not None:
            raise InputError(f"--test and {flag_name(name)} both pick the hidden edges. Drop one.")
    if test == command.graph == "-":
        raise InputError("Only one input can be read from standard input (-). Name the other.")
    if test != "-" and places.is_local(test):
        listing.expand(test)  # a misspelt name should not wait for a large graph to load


def _values(command: Evaluate) -> Values:
    """The lists that were given, checked as a job would check each value. None is "off"."""
    measures, values = parse_measures(command.measure or DEFAULT_MEASURES), {}
    for name in PARAMETERS:
        if not (texts := getattr(command, name)):
            continue
        option, owners = options_of(Request)[name], measures_with(name)
        if not set(owners) & set(measures):
            raise InputError(
                f"{option.flag} belongs to {listed(owners, 'and')}. "
                f"Add {listed(owners)} to --measure."
            )
        check: Any = checks.count_or_all if name == "max_length" else option.check
        values[name] = [check(text, option.flag) or None for text in texts]
    if 1 in values.get("max_length", ()):
        raise InputError("--max-length 1 reaches only neighbours, which are never listed. Use 2.")
    return values


def _measures(command: Evaluate, graph: Graph) -> tuple[str, ...]:
    if not graph.directed:
        return parse_measures(command.measure or DEFAULT_MEASURES)
    request = make_request("pairs", measure=command.measure or measures_with("directed"))
    require_support(request, "directed")
    return request.measures


def _split(
    command: Evaluate, random: np.random.Generator, observer: Observer
) -> tuple[Graph, Split]:
    """The graph as it was given, and its split."""
    flags, share = keywords(command, GraphFlags), command.holdout or DEFAULT_HOLDOUT
    if command.time_col is not None:
        rows = open_timed(command.graph, command.time_col, observer, **flags)
        return rows.graph, time_split(rows, share)
    graph = open_graph(command.graph, observer, **flags)
    if command.test is None:
        return graph, random_split(graph, share, random)
    # A prepared folder remembers the flags that its edges were read with.
    options = dict(graph.origin.options) | keywords(command, GraphFlags, without=("sides",))
    options |= {"bipartite": graph.left_count is not None, "directed": graph.directed}
    return graph, given_split(graph, command.test, GraphOptions(**options), observer)


def _next_command(command: Evaluate, setting: Setting) -> str:
    """The `recommend` that runs this setting on the whole graph, as a shell takes it."""
    path = command.graph
    words = [
        "walkbound",
        "recommend",
        f"./{path}" if path.startswith("-") and path != "-" else path,
    ]
    length = {} if command.top_k == Request.top_k else {"top_k": command.top_k}
    for name, value in (keywords(command, GraphFlags) | setting.keywords() | length).items():
        if isinstance(value, bool):
            words.append(flag_name(name if value else f"no_{name}"))
        elif str(value).startswith("-"):
            words.append(f"{flag_name(name)}={value}")
        else:
            words += [flag_name(name), str(value)]
    return shlex.join([*words, "-o", "picks.parquet"])


def _table(study: Study) -> str:
    columns = study.estimates()
    rows = [
        [outcome.label, *(with_error(*estimate) for estimate in estimates)]
        for outcome, *estimates in zip(study.outcomes, *columns.values(), strict=True)
    ]
    return layout(["method", *columns], rows, [0])
