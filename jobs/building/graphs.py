"""Whatever stands for a graph, opened: a file, a Python object, a prepared folder or a Graph."""

from __future__ import annotations

import os
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypedDict

from ...engine.errors import InputError
from ...engine.graph.sides import parse_sides, resolve_sides
from ...engine.observer import SILENT, Observer
from ...engine.reading.inputs.options import GraphOptions
from ...engine.request import parse_switch

if TYPE_CHECKING:
    from ...engine.graph.graph import Graph


class GraphFlags(TypedDict, total=False):
    """The keywords of `load_graph`, which every job takes too."""

    format: str | None
    encoding: str | None
    header: bool | None
    source_col: str | int | None
    target_col: str | int | None
    weight_col: str | int | None
    unweighted: bool
    weights_are: str | None
    duplicates: str | None
    largest_component: bool
    bipartite: bool
    sides: str | None


# These also describe a job's other files, or the job itself, so a loaded graph never refuses them.
_NOT_ONLY_THE_GRAPHS = ("encoding", "header", "sides")


def open_graph(source: Any, observer: Observer = SILENT, **flags: Any) -> Graph:
    """The graph that `source` stands for. A flag that is None counts as left out."""
    given = {name: value for name, value in flags.items() if value is not None}
    options, sides = check_flags(given), given.pop("sides", None)

    from ...engine.graph.graph import Graph
    from ...engine.reading.graphs import read_graph
    from ...engine.scoring.origin import place_of
    from ...engine.storage.array_store import is_array_store

    if isinstance(source, Graph):
        _refuse_conflicts(source, options, given, "This graph was loaded")
        resolve_sides(source, sides)
        return source
    place = place_of(source)
    if place is not None and is_array_store(source):
        graph = _open_folder(source, observer)
        _refuse_conflicts(graph, options, given, f"{place} was prepared")
        graph.cache["origin"] = {"place": place, "options": {}}
    else:
        graph = read_graph(source, options, observer)
        graph.cache["options"] = _not_default(options)
        graph.cache["origin"] = {"place": place, "options": _not_default(options)}
    if sides is not None:
        graph.cache["sides"] = resolve_sides(graph, sides).text
    return graph


def check_flags(given: dict[str, Any]) -> GraphOptions:
    """Refuse what is wrong whatever the graph."""
    for name in given.keys() & {"header", "unweighted", "largest_component", "bipartite"}:
        parse_switch(given[name], flag_name(name))
    if "sides" in given:
        parse_sides(given["sides"])
    return GraphOptions(**{name: value for name, value in given.items() if name != "sides"})


def read_with(graph: Graph) -> dict[str, Any]:
    """The flags that shaped a graph, as a prepared folder keeps them."""
    sides = {"sides": graph.cache["sides"]} if "sides" in graph.cache else {}
    return {**graph.cache.get("options", {}), **sides}


def flag_name(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _open_folder(folder: str | os.PathLike[str], observer: Observer) -> Graph:
    from ...engine.planning.prepared import open_prepared

    observer.stage("Opening the prepared graph")
    graph, options = open_prepared(folder)
    if "sides" in options:
        graph.cache["sides"] = options.pop("sides")
    graph.cache["options"] = options
    return graph


def _not_default(options: GraphOptions) -> dict[str, Any]:
    values = {field: getattr(options, field.name) for field in fields(options)}
    return {field.name: value for field, value in values.items() if value != field.default}


def _refuse_conflicts(graph: Graph, options: GraphOptions, given: dict[str, Any], how: str) -> None:
    """A graph that has been read cannot be read another way, but its flags may be repeated."""
    used = {**graph.cache.get("options", {}), "bipartite": graph.left_count is not None}
    for name in given:
        wanted, had = getattr(options, name), used.get(name, getattr(GraphOptions(), name))
        if name in _NOT_ONLY_THE_GRAPHS or wanted is False or str(wanted) == str(had):
            continue
        flag = flag_name(name)
        asked = flag if wanted is True else f"{flag} {wanted}"
        was = f"with {flag} {had}" if used.get(name) not in (None, False) else f"without {flag}"
        raise InputError(
            f"{how} {was}, so {asked} cannot apply. "
            "Leave it out, or read the original edges again with it."
        )
