"""What holds for every format."""

import gzip

import pytest
from walkbound.engine.reading.formats.detection import reader_of
from walkbound.engine.reading.inputs.registry import FORMATS

from ..helpers import edges_of, load, refusal, write
from ..samples import SAMPLES, UNWEIGHTED


def test_every_format_has_a_reader_and_every_text_format_a_sample():
    assert all(callable(reader_of(format_)) for format_ in FORMATS.values() if format_.reader)
    assert set(SAMPLES) == {name for name, format_ in FORMATS.items() if not format_.magic}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, name):
    weights = (1, 1) if name in UNWEIGHTED else (2, 5)
    expected = dict(zip([(1, 2), (2, 3)], weights, strict=True))
    text = SAMPLES[name]
    saved = [text.replace("\n", end).encode() for end in ("\n", "\r\n", "\r")]
    saved += [text.replace("\n", "\r\n").encode(code) for code in ("utf-8-sig", "utf-16", "utf-32")]
    for content in [*saved, text.rstrip().encode(), gzip.compress(saved[0])]:
        path = write(tmp_path, content, f"graph.{name}")
        for graph in (load(path), load(path, format=name)):
            assert (edges_of(graph), graph.read_as.format) == (expected, name), content


@pytest.mark.parametrize("name", SAMPLES)
def test_a_list_gives_arcs_and_an_undirected_format_gives_both(tmp_path, name):
    arcs = set(edges_of(load(write(tmp_path, SAMPLES[name]), format=name, directed=True)))
    listed = {(2, 1), (2, 3)} if name in UNWEIGHTED else {(1, 2), (2, 3)}
    one_way = name in UNWEIGHTED or FORMATS[name].table
    assert arcs == (listed if one_way else {(1, 2), (2, 1), (2, 3), (3, 2)})


@pytest.mark.parametrize("name", SAMPLES)
def test_an_empty_file_is_refused(tmp_path, name):
    assert "graph" in refusal(write(tmp_path, "", "graph"), format=name)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("ncols 2\nnrows 2\nxllcorner 0\ncellsize 1\n1 2\n2 1\n", "docs/rasters.md"),
        ("NROWS\t2\r\nNCOLS\t2\r\n1 2\r\n2 1\r\n", "docs/rasters.md"),
        ("II*\x00\x08\x00\x00\x00", "docs/rasters.md"),
        ("digraph G {\na -> b;\nb -> c;\n}\n", "Graphviz"),
        ("DL n=2\nformat = edgelist1\ndata:\n1 2\n", "UCINET"),
        ("function mpc = case9\nmpc.version = '2';\n", "mpc.branch"),
        ("@prefix x: <http://x/> .\nx:a x:p x:b .\n", "Turtle"),
        ("%%MatrixMarket matrix coordinate complex general\n2 2 1\n1 2 1 1\n", "magnitudes"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, text, advice):
    message = refusal(write(tmp_path, text, "input.txt"))
    assert advice in message and "--format" not in message
