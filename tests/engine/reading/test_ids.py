import pickle
import uuid
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from walkbound.engine.arrow_arrays import from_strings
from walkbound.engine.errors import InputError
from walkbound.engine.graph.graph import Graph
from walkbound.engine.graph.id_values import spelled_integers

from .helpers import edges_of, load, nodes_of, refusal, said, write

ODD = ["007", "NA", "null", "1e5", "#tag", "%tag", "two words", "+7", "-0", "7.0", str(2**64)]


def chain(ids):
    return pa.table({"source": ids[:-1], "target": ids[1:]})


@pytest.mark.parametrize("odd", ODD)
@pytest.mark.parametrize("row", ["{},7", "7,{}"])
def test_an_odd_id_stays_what_it_is_however_late(tmp_path, odd, row):
    lines = ["source,target", *["1000000,7"] * 120_000, row.format(odd)]
    graph = load(write(tmp_path, "\n".join(lines)))
    assert sorted(nodes_of(graph)) == sorted(["1000000", "7", odd])
    assert graph.edge_count == 2


def test_large_integers_are_exact_and_cost_no_more_memory(tmp_path):
    ids = [-(2**63), 2**53 + 1, 10**18, 10**18 + 1, 2**63 - 1]
    graph = load(write(tmp_path, "".join(f"{ids[0]},{id_}\n" for id_ in ids[1:])))
    assert nodes_of(graph) == ids
    assert sum(array.nbytes for array in graph.to_arrays().values()) < 1000


@pytest.mark.parametrize("kind", ["int8", "uint16", "int32", "int64", "uint64"])
def test_integers_come_back_in_their_own_type(kind):
    limits = np.iinfo(kind)
    ids = pa.array([limits.max, limits.min, 5], kind)
    graph = load(chain(ids))
    assert graph.ids.take(graph.ids.lookup(ids)).equals(ids)
    assert graph.ids.lookup(ids.cast(pa.string())).tolist() == [2, 0, 1]


@pytest.mark.parametrize("bipartite", [False, True])
@pytest.mark.parametrize("kind", ["int32", "int64", "uint64"])
def test_many_scattered_ids_keep_their_edges(kind, bipartite):
    random, limits = np.random.default_rng(0), np.iinfo(kind)
    ids = random.integers(limits.min, limits.max, 90_000, kind)
    source, target = random.choice(ids, (2, 100_000)).tolist()
    table = pa.table({"source": pa.array(source, kind), "target": pa.array(target, kind)})
    graph = load(table, bipartite=bipartite)
    pairs = list(zip(source, target, strict=True))
    if bipartite:
        assert nodes_of(graph) == sorted(set(source)) + sorted(set(target))
        assert set(edges_of(graph)) == set(pairs)
    else:
        assert nodes_of(graph) == sorted({*source, *target})
        assert set(edges_of(graph)) == {(min(a, b), max(a, b)) for a, b in pairs if a != b}


def test_signed_and_unsigned_ids_with_the_same_bits_differ():
    top = pa.array([2**64 - 1], pa.uint64())
    assert load([(-1, 0)]).ids.lookup(top).tolist() == [-1]
    unsigned = load(pa.table({"source": top, "target": pa.array([3], pa.int8())}))
    assert unsigned.ids.lookup(pa.array([-1, 3])).tolist() == [-1, 0]
    assert nodes_of(load(pa.table({"source": top, "target": [-1]}))) == ["-1", str(2**64 - 1)]


@pytest.mark.parametrize(
    "queries",
    [
        pa.array([7, None, 8, 10]),
        pa.array(["7", None, "007", "10"]),
        pa.array(["7", None, "", "10"], pa.string_view()),
        pa.array(["7", None, "x", "10", "7", "7"]).dictionary_encode()[:4],
        pa.array([7.0, float("nan"), 7.5, 10.0]),
        pa.array([Decimal(7), None, Decimal(8), Decimal(10)]),
        pa.chunked_array([[0, 7, None], [8, 10]])[1:],
    ],
)
@pytest.mark.parametrize("ids", [[7, 10], ["7", "10"], [7, 10, 10**18]])
def test_the_same_digits_match_in_any_type(ids, queries):
    graph = load(chain(ids))
    assert graph.ids.take(graph.ids.lookup(queries)).to_pylist() == [ids[0], None, None, ids[1]]


def test_float_ids_must_be_whole_and_exact():
    assert nodes_of(load(chain([1.0, 2.0]))) == [1, 2]
    assert "row 2: the target 2.5" in refusal(chain([1.0, 2.0, 2.5]))
    assert "exactly" in refusal(chain([1.0, 2.0**60]))


def test_ids_that_pandas_or_numpy_wrote_as_floats(tmp_path):
    graph = load(write(tmp_path, "source,target\n1,2.0\n2,3.0\n"))
    assert edges_of(graph) == {(1, 2): 1, (2, 3): 1} and "2.0" in said(graph)
    np.savetxt(tmp_path / "saved.txt", [[0, 12], [12, 345]])
    assert nodes_of(load(tmp_path / "saved.txt")) == [0, 12, 345]
    assert nodes_of(load(write(tmp_path, "1.0,1.1\n1.0,1.10\n"))) == ["1.0", "1.1", "1.10"]


def test_both_spellings_of_an_accent_are_one_node():
    composed, decomposed = "Jos\u00e9", "Jose\u0301"
    graph = load([(decomposed, "a"), (composed, "b")])
    assert edges_of(graph) == {(composed, "a"): 1, (composed, "b"): 1}
    only = load([(decomposed, "Josef")])
    assert only.ids.take(only.ids.lookup(pa.array([composed]))).to_pylist() == [decomposed]


def test_look_alike_and_stray_ids_are_pointed_out(tmp_path):
    assert "no-break" in said(load([("Ann\u00a0Lee", "Ann Lee")]))
    assert "padding" in said(load([("Ann", "Ann ")]))
    assert "'Total'" in said(load(write(tmp_path, "1,2\n2,3\nTotal,3\n")))


def test_uuids_are_text_and_lists_are_no_ids():
    ids = [uuid.UUID(int=1), uuid.UUID(int=2)]
    assert nodes_of(load([tuple(ids)])) == list(map(str, ids))
    assert "list" in refusal(chain([[1], [2]]))
    with pytest.raises(InputError, match="cannot hold node ids"):
        load([(1, 2)]).ids.lookup(pa.array([[1]]))


def test_sides_are_looked_up_apart():
    graph = load([(1, "1"), (2, "x")], bipartite=True)
    queries = pa.array(["1", "2", "x"])
    assert graph.ids.lookup(queries, "left").tolist() == [0, 1, -1]
    assert graph.ids.lookup(queries, "right").tolist() == [2, -1, 3]
    assert graph.ids.lookup(queries).tolist() == [0, 1, 3]
    assert graph.ids.take(np.array([3, -1]), "right").to_pylist() == ["x", None]
    assert graph.ids.sample("left") == [1, 2]


@pytest.mark.parametrize("ids", [[3, 1], [3, 10**18], ["é", "b"]])
def test_a_graph_survives_arrays_and_pickle(ids):
    graph = load(chain(ids), bipartite=True)
    for copy in (Graph.from_arrays(graph.to_arrays()), pickle.loads(pickle.dumps(graph))):
        assert copy.fingerprint == graph.fingerprint
        assert copy.ids.lookup(pa.array(ids)).tolist() == [0, 1]


near_limits = st.builds(
    lambda base, step: str(base + step),
    st.sampled_from([0, 2**63, -(2**63), 10**19, 2**64, 2 * 10**19, 2**64 + 10**19]),
    st.integers(-2, 2),
)


@settings(derandomize=True, deadline=None)
@given(st.lists(near_limits | st.text("-+019 .:/", max_size=21)), st.booleans())
def test_integers_are_read_exactly_as_python_prints_them(texts, unsigned):
    values, exact = spelled_integers(from_strings(texts), unsigned)
    values = values.view(np.uint64) if unsigned else values
    allowed = range(2**64) if unsigned else range(-(2**63), 2**63)
    for text, value, found in zip(texts, values.tolist(), exact, strict=True):
        plain = text.removeprefix("-").isdigit() and str(int(text)) == text
        assert found == (plain and int(text) in allowed)
        assert not found or value == int(text)
