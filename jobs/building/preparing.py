"""prepare: read a graph once, and store it with its set-up."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from ...engine.measures import MEASURES
from ...engine.observer import SILENT, Observer
from ...engine.request import make_request
from .graphs import open_graph
from .jobs import resolve_request

if TYPE_CHECKING:
    from ...engine.graph.graph import Graph

REQUEST_OPTIONS = ("measure", "alpha", "damping", "memory")


def prepare(
    graph: Any,
    out: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    observer: Observer = SILENT,
    **flags: Any,
) -> Graph:
    """Store a graph in the folder `out`, with the set-up of each measure named.

    `flags` are REQUEST_OPTIONS and the graph's. A folder that already holds the same graph keeps
    its set-up, and gains the new.
    """
    from ...engine.planning import prepared

    given = {name: flags.pop(name, None) for name in REQUEST_OPTIONS}
    if given["measure"] is None:  # to give a measure's parameter is to ask for that measure
        implied = [m.name for m in MEASURES.values() if given.get(m.matrix.parameter or "")]
        given["measure"] = implied or None
    request = make_request("pairs", **given)
    prepared.check_destination(out)

    opened = open_graph(graph, observer, **flags)
    if not overwrite:
        prepared.adopt_set_up(opened, out)
    if given["measure"]:
        prepared.prepare_set_up(opened, resolve_request(opened, request, observer), observer)
    observer.stage("Writing the prepared graph")
    prepared.save_prepared(opened, out)
    return opened
