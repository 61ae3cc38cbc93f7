"""A graph written in any form reads back the same. The writers here share no code with readers."""

import csv
import gzip
import io
import json
import unicodedata
from unittest import mock

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse
from walkbound.engine.reading.inputs.files import InputFile
from walkbound.engine.reading.inputs.options import TableOptions
from walkbound.engine.reading.tables import read_table
from walkbound.engine.reading.text.splitting import BLANK, split

from .helpers import Listener, edges_of, load

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)

words = st.sampled_from(["007", "NA", "null", "1e5", "#tag", "%d", "a b", "=1", "a,b", "é", '"'])
names = st.text(
    st.characters(codec="utf-8", exclude_categories=["Cc", "Cf"]), min_size=1, max_size=6
)
text_ids = (words | names).map(lambda name: unicodedata.normalize("NFC", name))
integer_ids = st.integers(0, 50) | st.integers(-(2**63), 2**63 - 1)
weights = st.integers(1, 5000).map(float) | st.floats(1e-9, 1e9)


@st.composite
def graphs(draw, ids=(text_ids, integer_ids)):
    nodes = draw(st.lists(draw(st.sampled_from(ids)), min_size=2, max_size=8, unique=True))
    pairs = [(a, b) for a in nodes for b in nodes if a < b]
    return draw(st.dictionaries(st.sampled_from(pairs), weights, min_size=1, max_size=12))


def as_text(edges):
    return {frozenset(map(str, pair)): weight for pair, weight in edges.items()}


def read_back(content, **options):
    return edges_of(load(io.BytesIO(content), **options))


@seeded
@given(graphs(), st.data())
def test_delimited_text(edges, data):
    def choose(*choices):
        return data.draw(st.sampled_from(choices))

    separator, end = choose(",", ";", "\t", "|", " "), choose("\n", "\r\n", "\r")
    order = data.draw(st.permutations(range(3)))
    mark, quote_all = choose(".", ",") if separator == ";" else ".", choose(False, True)

    def cell(value):
        text = repr(value).replace(".", mark) if isinstance(value, float) else str(value)
        plain = text.removeprefix("#").replace(".", "").isalnum() and not text[1:].isdigit()
        return text if plain and not quote_all else '"' + text.replace('"', '""') + '"'

    rows = [choose(("source", "target", "weight"), ("FROM", "TO", "Weight"))]
    rows += [(*choose(pair, pair[::-1]), weight) for pair, weight in edges.items()]
    joint, tail = separator + choose("", " "), choose("", separator)
    lines = [choose("", "# a remark", "Edges of a graph")]
    for row in rows:
        lines += [joint.join(cell(row[n]) for n in order) + tail, *choose([], [""], ["% x"])]
    content = end.join(lines).encode(choose("utf-8", "utf-8-sig", "utf-16"))
    content = choose(bytes, gzip.compress)(content)
    size, chunks = choose(16, 48, 1 << 20), InputFile.chunks
    with mock.patch.object(
        InputFile, "chunks", lambda *args, **given: chunks(*args, **({"size": size} | given))
    ):
        assert as_text(read_back(content)) == as_text(edges)


@seeded
@given(graphs([st.text("abcuv123", min_size=1, max_size=2), integer_ids]), st.sampled_from(",; \t"))
def test_no_row_is_lost_without_a_word(edges, separator):
    text = "".join(f"{a}{separator}{b}\n" for a, b in edges)
    listener = Listener()
    if len(read_table(io.StringIO(text), TableOptions(), listener)) != len(edges):
        assert "--no-query-header" in listener.notices[0]
    assert as_text(read_back(text.encode(), header=False)).keys() == as_text(edges).keys()


@seeded
@given(graphs(), st.sampled_from(["parquet", "arrow", "jsonl"]))
def test_typed_tables(edges, form):
    rows = [{"src": a, "dst": b, "weight": weight} for (a, b), weight in edges.items()]
    table, sink = pa.Table.from_pylist(rows), io.BytesIO()
    if form == "parquet":
        pq.write_table(table, sink, row_group_size=3)
    elif form == "arrow":
        with pa.ipc.new_file(sink, table.schema) as writer:
            writer.write_table(table, 3)
    else:
        sink.write("\n".join(map(json.dumps, rows)).encode())
    assert read_back(sink.getvalue()) == edges


def write_metis(graph, sink):
    rows = (" ".join(f"{v} {d['weight']!r}" for v, d in graph[u].items()) for u in range(1, 10))
    sink.write("\n".join([f"9 {graph.size()} 1", *rows]).encode())


def write_konect(graph, sink):
    sink.write(f"% sym posweighted\n% {graph.size()} 9 9\n".encode())
    nx.write_weighted_edgelist(graph, sink)


def write_gr(graph, sink):
    arcs = [f"a {u} {v} {1 / w!r}" for u, v, w in graph.to_directed().edges(data="weight")]
    sink.write("\n".join([f"p sp 9 {len(arcs)}", *arcs]).encode())


WRITERS = {
    "metis": write_metis,
    "konect": write_konect,
    "gr": write_gr,
    "mtx": lambda graph, sink: scipy_io.mmwrite(sink, nx.adjacency_matrix(graph, range(1, 10))),
    "npz": lambda graph, sink: sparse.save_npz(
        sink,
        sparse.block_diag([sparse.coo_array((1, 1)), nx.adjacency_matrix(graph, range(1, 10))]),
    ),
    "edgelist": nx.write_edgelist,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
}


@seeded
@given(graphs([st.integers(1, 9)]), st.sampled_from(list(WRITERS)))
def test_graph_formats(edges, form):
    graph, sink = nx.empty_graph(range(1, 10)), io.BytesIO()
    graph.add_weighted_edges_from((a, b, weight) for (a, b), weight in edges.items())
    WRITERS[form](graph, sink)
    found = read_back(sink.getvalue(), format="metis" if form == "metis" else None)
    assert found == (pytest.approx(edges, rel=1e-15) if form == "gr" else edges)


@seeded
@given(st.lists(st.lists(st.text('ab,"\r\n;é', min_size=1), min_size=1)))
def test_the_splitter_agrees_with_pythons_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    found = split(text.getvalue().encode(), ",")[0]
    assert [found.cells(row, 99) for row in range(len(found.lines))] == rows
    assert BLANK not in found.kinds
