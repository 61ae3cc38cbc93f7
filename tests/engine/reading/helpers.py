"""Graphs as plain Python values, for comparing with what a test wrote."""

import re
from weakref import WeakKeyDictionary

import pytest
from walkbound.engine.errors import InputError
from walkbound.engine.observer import Observer
from walkbound.engine.reading.graphs import read_graph
from walkbound.engine.reading.inputs.options import GraphOptions

_HEARD = WeakKeyDictionary()


class Listener(Observer):
    def __init__(self):
        self.notices, self.stages, self.done = [], [], 0

    def notice(self, text):
        self.notices.append(text)

    def stage(self, name, total=None, done=0):
        self.stages.append((name, total))

    def advance(self, amount):
        self.done += amount


def write(folder, content, name="edges.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def load(source, **options):
    listener = Listener()
    graph = read_graph(source, GraphOptions(**options), listener)
    _HEARD[graph] = listener
    return graph


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        load(source, **options)
    return str(caught.value)


def nodes_of(graph):
    return [id_ for column in graph.ids.columns for id_ in column.to_pylist()]


def entries_of(graph):
    """{(row, column): weight} by node number. Also checks that the CSR is sound."""
    indptr, indices, weights = graph.adjacency
    assert indptr[0] == 0 and indptr[-1] == len(indices) and len(weights) in (0, len(indices))
    entries = {}
    for node in range(graph.node_count):
        row = indices[indptr[node] : indptr[node + 1]].tolist()
        assert row == sorted(set(row))
        for at, other in enumerate(row, indptr[node]):
            entries[node, other] = float(weights[at]) if len(weights) else 1.0
    assert all(weight > 0 for weight in entries.values())
    return entries


def edges_of(graph):
    """{(id, id): weight}: each arc, or each edge with its lower-numbered node first."""
    entries, ids = entries_of(graph), nodes_of(graph)
    if not graph.directed:
        assert all(entries[b, a] == weight for (a, b), weight in entries.items())
    return {(ids[a], ids[b]): w for (a, b), w in entries.items() if graph.directed or a <= b}


def said(graph):
    return "\n".join(_HEARD[graph].notices)


def advised(message):
    """The first flags that an error advises, as options."""
    flags = re.search(r"give ((?:--[a-z-]+ \w+ ?)+)", message)[1].split()
    return {flag[2:].replace("-", "_"): v for flag, v in zip(flags[::2], flags[1::2], strict=True)}
