"""recommend --tune: settings from the tuner, or from the manifest of the job that is resumed."""

from __future__ import annotations

import shlex
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ...engine.errors import InputError
from ...engine.graph.sides import resolve_sides
from ...engine.measures import MEASURES
from ...engine.observer import Observer
from ...engine.options import JobKind, flag_name, options_of
from ...engine.request import Request
from ..building.graphs import open_graph, open_timed
from ..building.jobs import Job, JobOptions, build_job, check_job

if TYPE_CHECKING:
    from ...engine.graph.graph import Graph
    from ...engine.reading.timed_edges import TimedEdges

TUNED = ("measure", "alpha", "damping", "max_length", "discount", "hub_weight", "epsilon")


def make_job(kind: JobKind, graph: Any, queries: Any, observer: Observer, **keywords: Any) -> Job:
    """`build_job`, after tuning if that is asked for."""
    if kind != "recommend" or not keywords.get("tune"):
        return build_job(kind, graph, queries, observer, **keywords)
    if keywords.get("measure") is None and (only := _only_measure(keywords)):
        keywords["measure"] = only
    options = check_job(kind, graph, queries, **keywords)
    timed, column = None, options.inputs.time_col
    if column is not None:
        timed = open_timed(graph, column, observer, **options.graph)
    opened = timed.graph if timed else open_graph(graph, observer, **options.graph)
    asked = {
        "fixed": _fixed(options.request, keywords),
        "top_k": options.request.top_k,
        "time_col": column,
        "sides": resolve_sides(opened, options.graph.get("sides")).text,
    }
    chosen = _earlier_choice(opened, options, asked) or _tune(
        opened, asked, timed, options.running.workers, observer
    )
    observer.notice(f"Tuned: {as_flags(chosen)}")
    if options.request.min_score:
        observer.caution(
            "--min-score applies to the tuned scores, whose size depends on that choice. "
            "If lists come out short, look at the scores without it."
        )
    job = build_job(kind, opened, queries, observer, **keywords | chosen)
    job.work.tuning = {"asked": asked, "chosen": chosen}
    return job


def as_flags(settings: dict[str, Any]) -> str:
    return shlex.join(str(word) for name in settings for word in (flag_name(name), settings[name]))


def _only_measure(keywords: dict[str, Any]) -> str | None:
    """The measure that the other options leave no choice of."""
    used = {name for name in TUNED if keywords.get(name) is not None}
    able = [m.name for m in MEASURES.values() if used <= {*m.options, m.matrix.parameter}]
    return able[0] if len(able) == 1 else None


def _fixed(request: Request, keywords: dict[str, Any]) -> dict[str, Any]:
    """What the tuner may not change. None holds an option at its absence."""
    declared = options_of(Request)
    given = [name for name in TUNED if keywords.get(name) is not None]
    fixed = {name: getattr(request, declared[name].field) for name in given}
    if "measure" in fixed:
        fixed["measure"] = request.measure.name
    if request.method != "auto":
        fixed["max_length"] = None
    if request.include_source:
        fixed["hub_weight"] = 0.0
    return fixed


def _earlier_choice(
    graph: Graph, options: JobOptions, asked: dict[str, Any]
) -> dict[str, Any] | None:
    from ...engine.results.manifest import read_manifest

    if options.running.out is not None:
        with suppress(InputError):  # what is wrong with the output, the job itself will say
            manifest = read_manifest(options.running.out)
            tuning = manifest.sources.get("tuning", {})
            is_same = (
                tuning.get("asked") == asked and manifest.identity["graph"] == graph.fingerprint
            )
            if is_same and not (options.running.overwrite and manifest.complete):
                return dict(tuning["chosen"])
    return None


def _tune(
    graph: Graph,
    asked: dict[str, Any],
    timed: TimedEdges | None,
    workers: int | None,
    observer: Observer,
) -> dict[str, Any]:
    from ..evaluation.tuning import tune

    sides, fixed = resolve_sides(graph, asked["sides"]), dict(asked["fixed"])
    chosen = tune(graph, sides, fixed, asked["top_k"], observer, timed, workers=workers)
    return {name: chosen[name] for name in TUNED if chosen.get(name)}
