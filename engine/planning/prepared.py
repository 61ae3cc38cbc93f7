"""A prepared folder: a graph that has been read once, with the set-up done for it so far."""

from dataclasses import replace
from typing import Any

import pyarrow.fs as pafs

from ..errors import InputError, JobError
from ..graph.graph import Graph, Origin
from ..named_arrays import Arrays, prefixed, without_prefix
from ..observer import SILENT, Observer
from ..request import Request
from ..set_up.set_up import SetUp
from ..storage import array_store, places
from ..storage.places import Location
from .planner import make_plan
from .publishing import publish

FORMAT = "walkbound-prepared"
VERSION = 2
"""Version 2 may hold a direction or self-loops. A graph with neither is written as version 1."""

SET_UP_VERSION = 1
"""Of the set-up's arrays. A new or changed part takes a new name, and so needs no new version."""

_PREPARED_FOR = 10_000_000  # pairs; one who prepares a graph means to query it heavily


def open_prepared(folder: Location) -> Graph:
    """The graph, memory-mapped and with its set-up."""
    arrays, meta = _open(folder)
    graph = Graph.from_arrays(without_prefix(arrays, "graph."))
    if meta["endpoint_names"] is not None:
        first, second = meta["endpoint_names"]
        graph.endpoint_names = first, second
    options = dict(meta["options"])
    graph.origin = Origin(None, options, True, options.pop("sides", None))
    _adopt(graph, arrays, meta)
    return graph


def prepare_set_up(graph: Graph, request: Request, observer: Observer = SILENT) -> None:
    """Set the request's measures up for heavy use: with an index wherever one fits."""
    request = replace(request, kind="pairs", method="auto")
    observer.stage("Planning")
    plan = make_plan(graph, request, _PREPARED_FOR, 2)
    observer.notice(f"Preparing {plan.why}.")
    publish(graph, request, plan, observer)


def _adopt(graph: Graph, arrays: Arrays, meta: dict[str, Any]) -> None:
    """Set-up of another version is passed over. It derives from the graph, and is made again."""
    if meta["set_up"].get("version") == SET_UP_VERSION:
        SetUp.of(graph).adopt(without_prefix(arrays, "set_up."))


def check_destination(folder: Location) -> None:
    """Refuse any place but a new folder, an empty one, or one that was prepared before."""
    shown = places.redact(folder)
    if not shown:
        raise InputError("The output's name is empty. Give a folder for the prepared graph.")
    try:
        kind = places.describe(folder).type
        if kind == pafs.FileType.NotFound:
            return
        if kind != pafs.FileType.Directory:
            raise InputError(f"{shown} is a file. A prepared graph is a folder: choose another -o.")
        others = set(array_store.foreign_names(folder))
        names = set(places.list_folder(folder))
    except OSError as error:
        raise InputError(f"{shown}: cannot be read: {error}") from None
    # Only the array files show who wrote a folder: anyone may call a file arrays.json.
    if names and not names - others - {array_store.HEADER}:
        raise InputError(
            f"{shown} holds {min(names)}, which `walkbound prepare` did not write and will not "
            "replace. Choose a new or empty folder."
        )


def adopt_set_up(graph: Graph, folder: Location) -> None:
    """Keep what a folder already holds for this graph. Refuse one that holds another graph."""
    if array_store.HEADER not in places.list_folder(folder):
        return
    arrays, meta = _open(folder)
    if meta["fingerprint"] != graph.fingerprint:
        raise InputError(
            f"{places.redact(folder)} holds another prepared graph. "
            "Pass --overwrite to replace it, or choose another -o."
        )
    _adopt(graph, arrays, meta)


def save_prepared(graph: Graph, folder: Location) -> None:
    """Write the graph and all the set-up that it holds."""
    set_up, origin = SetUp.of(graph), graph.origin
    set_up.structure()
    arrays = prefixed("graph.", graph.to_arrays()) | prefixed("set_up.", set_up.to_arrays())
    meta = {
        "format": FORMAT,
        "version": VERSION if graph.directed or graph.loop_count else 1,
        "fingerprint": graph.fingerprint,
        "endpoint_names": graph.endpoint_names,
        "options": {**origin.options, **({"sides": origin.sides} if origin.sides else {})},
        "set_up": {"version": SET_UP_VERSION},
    }
    try:
        array_store.save_arrays(folder, arrays, meta)
    except OSError as error:
        raise JobError(
            f"{places.redact(folder)}: cannot be written: {error}. "
            "Check its permissions and free space, then run the same command again."
        ) from None


def _open(folder: Location) -> tuple[Arrays, dict[str, Any]]:
    arrays, meta = array_store.open_arrays(folder)
    shown = places.redact(folder)
    if meta.get("format") != FORMAT:
        raise InputError(f"{shown} is not a prepared graph. Make one with `walkbound prepare`.")
    if meta.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"{shown} is a prepared graph of format version {meta.get('version')}, newer than "
            f"this walkbound reads ({VERSION}). Upgrade walkbound, or prepare the graph again."
        )
    return arrays, meta
