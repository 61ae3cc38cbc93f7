"""Graphs as plain Python values, for comparing with what a test wrote."""

import pytest
from walkbound.engine.errors import InputError
from walkbound.engine.observer import Observer
from walkbound.engine.reading.graphs import read_graph
from walkbound.engine.reading.inputs.options import GraphOptions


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
    return read_graph(source, GraphOptions(**options))


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        load(source, **options)
    return str(caught.value)


def nodes_of(graph):
    return [id_ for column in graph.ids.columns for id_ in column.to_pylist()]


def edges_of(graph):
    """{(id, id): weight}, the lower-numbered node first. Also checks that the CSR is sound."""
    indptr, indices, weights = graph.adjacency
    entries = {}
    for node in range(graph.node_count):
        row = indices[indptr[node] : indptr[node + 1]].tolist()
        assert row == sorted(set(row) - {node})
        for at, other in enumerate(row, indptr[node]):
            entries[node, other] = float(weights[at]) if len(weights) else 1.0
    assert all(entries[b, a] == weight > 0 for (a, b), weight in entries.items())
    ids = nodes_of(graph)
    return {(ids[a], ids[b]): weight for (a, b), weight in entries.items() if a < b}


def said(graph):
    return "\n".join(graph.notices)
