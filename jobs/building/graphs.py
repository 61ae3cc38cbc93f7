"""Whatever stands for a graph, opened: a file, a Python object, a prepared folder or a Graph."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...engine.errors import InputError
from ...engine.graph.sides import parse_sides, resolve_sides
from ...engine.observer import SILENT, Observer
from ...engine.options import Identity, checked, flag_name, in_use, option
from ...engine.reading.inputs.options import GraphOptions

if TYPE_CHECKING:
    from ...engine.graph.graph import Graph
    from ...engine.reading.timed_edges import TimedEdges


@dataclass(frozen=True)
class SideOptions:
    sides: str | None = option(
        None,
        takes=str,
        metavar="SIDE:SIDE",
        check=lambda value, _: parse_sides(value).text,
        help="The sides of sources and targets. Default left:right.",
        group="Graph",
        identity=Identity.BY_EFFECT,
    )


GRAPH_RECORDS = (GraphOptions, SideOptions)
"""Their fields are the keywords of `load_graph`, which every job takes too."""

# These also describe a job's other files, so a loaded graph never refuses them.
_NOT_ONLY_THE_GRAPHS = ("encoding", "header")


def open_graph(source: Any, observer: Observer = SILENT, **flags: Any) -> Graph:
    """The graph that `source` stands for. A flag that is None counts as left out."""
    options, sides = check_flags(flags), flags.get("sides")

    from ...engine.graph.graph import Graph
    from ...engine.reading.formats.delta import pin
    from ...engine.reading.graphs import read_graph
    from ...engine.storage.array_store import is_array_store
    from ...engine.storage.places import place_of

    if isinstance(source, Graph):
        _refuse_conflicts(source, options, "This graph was loaded")
        resolve_sides(source, sides)
        return source
    place = place_of(source)
    if place is None or not is_array_store(source):
        source = pin(source)
        return _with_origin(read_graph(source, options, observer), source, options, sides)

    from ...engine.planning.prepared import open_prepared

    observer.stage("Opening the prepared graph")
    graph = open_prepared(source)
    _refuse_conflicts(graph, options, f"{place} was prepared")
    graph.origin = graph.origin._replace(place=place, sides=_sides(graph, sides))
    return graph


def open_timed(source: Any, column: str | int, observer: Observer, **flags: Any) -> TimedEdges:
    """The graph of a file or table, with its rows and the time of each."""
    from ...engine.graph.graph import Graph
    from ...engine.reading.formats.delta import pin
    from ...engine.reading.timed_edges import read_timed_edges
    from ...engine.storage.array_store import is_array_store
    from ...engine.storage.places import place_of

    options = check_flags(flags)
    if isinstance(source, Graph) or (place_of(source) and is_array_store(source)):
        kind = "loaded" if isinstance(source, Graph) else "prepared"
        raise InputError(f"A {kind} graph keeps no times. With --time-col, give the original file.")
    source = pin(source)
    rows = read_timed_edges(source, options, str(column), observer)
    _with_origin(rows.graph, source, options, flags.get("sides"))
    return rows


def check_flags(flags: dict[str, Any]) -> GraphOptions:
    """Refuse what is wrong whatever the graph."""
    checked(SideOptions, flags)
    given = {name: value for name, value in flags.items() if value is not None and name != "sides"}
    return GraphOptions(**given)


def _with_origin(graph: Graph, source: Any, options: GraphOptions, sides: str | None) -> Graph:
    from ...engine.graph.graph import Origin
    from ...engine.storage.places import place_of

    graph.origin = Origin(place_of(source), in_use(options), False, _sides(graph, sides))
    return graph


def _sides(graph: Graph, sides: str | None) -> str | None:
    return graph.origin.sides if sides is None else resolve_sides(graph, sides).text


def _refuse_conflicts(graph: Graph, options: GraphOptions, how: str) -> None:
    """A graph that has been read cannot be read another way, but its flags may be repeated."""
    shape = {"bipartite": graph.left_count is not None, "directed": graph.directed}
    used = {**graph.origin.options, **shape}
    for name, wanted in in_use(options).items():
        had, flag = used.get(name), flag_name(name)
        if name in _NOT_ONLY_THE_GRAPHS or str(wanted) == str(had):
            continue
        asked = flag if wanted is True else f"{flag} {wanted}"
        was = f"without {flag}" if had in (None, False) else f"with {flag} {had}"
        raise InputError(
            f"{how} {was}, so {asked} cannot apply. "
            "Leave it out, or read the original edges again with it."
        )
