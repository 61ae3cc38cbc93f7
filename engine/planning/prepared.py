"""A prepared folder: a graph that has been read once, with the set-up done for it so far."""

from typing import Any

import pyarrow.fs as pafs

from ..errors import InputError, JobError
from ..graph.graph import Graph
from ..named_arrays import Arrays, prefixed, without_prefix
from ..storage import array_store, places
from ..storage.places import Location

FORMAT = "walkbound-prepared"
VERSION = 1


def open_prepared(folder: Location) -> tuple[Graph, dict[str, Any]]:
    """The graph, memory-mapped and with its set-up, and the options that it was read with."""
    from .publishing import import_set_up

    arrays, meta = _open(folder)
    graph = Graph.from_arrays(without_prefix(arrays, "graph."))
    if meta["endpoint_names"] is not None:
        first, second = meta["endpoint_names"]
        graph.endpoint_names = first, second
    import_set_up(graph, without_prefix(arrays, "set_up."), meta["set_up"])
    return graph, meta["options"]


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
    from .publishing import import_set_up

    if array_store.HEADER not in places.list_folder(folder):
        return
    arrays, meta = _open(folder)
    if meta["fingerprint"] != graph.fingerprint:
        raise InputError(
            f"{places.redact(folder)} holds another prepared graph. "
            "Pass --overwrite to replace it, or choose another -o."
        )
    import_set_up(graph, without_prefix(arrays, "set_up."), meta["set_up"])


def save_prepared(graph: Graph, folder: Location, options: dict[str, Any]) -> None:
    """Write the graph and all the set-up in its cache."""
    from .publishing import export_set_up

    set_up, set_up_meta = export_set_up(graph)
    arrays = prefixed("graph.", graph.to_arrays()) | prefixed("set_up.", set_up)
    meta = {
        "format": FORMAT,
        "version": VERSION,
        "fingerprint": graph.fingerprint,
        "endpoint_names": graph.endpoint_names,
        "options": options,
        "set_up": set_up_meta,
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
    if meta.get("version") != VERSION:
        raise InputError(
            f"{shown} is a prepared graph of format version {meta.get('version')}, newer than "
            f"this walkbound reads ({VERSION}). Upgrade walkbound, or prepare the graph again."
        )
    return arrays, meta
