"""Fuzz the readers with atheris: pip install atheris, then

    python -m tests.engine.reading.fuzz CORPUS_FOLDER -max_total_time=300

Any outcome but a sound result or an InputError is a finding; add it to test_fuzz_findings.py.
Kernels run as plain Python, so that their branches guide the search and every index is checked.
Set FUZZ_COMPILED=1 to run them compiled.
"""

import importlib
import os
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

from .samples import SAMPLES

FORMATS = [None] * 4 + ["csv", "tsv", "edgelist", "metis", "gr", "konect", "mtx", "jsonl"]
FORMATS += [name for name in SAMPLES if name not in FORMATS]
SEEDS = [
    (0, b'title\n\nsource,target,weight\n"a, b",#c,1.5\r\n# x\n#c,d,"1,234.5"\n'),
    (0, "sep=;\nFrom;To;Weight\né;007;1,5\n".encode("utf-16")),
    (0, b"# FromNodeId\tToNodeId\n1\t2\n2\t3\n"),
    (0, b"1 2 {'weight': 2}\n2 3 {'weight': 1e-3} # c\n"),
    (0, b",0,1\n0,1.0,2.0\n1,2.0,9223372036854775808\n"),
    (0, b"node\nAnn Lee\nb\xe9\n"),
    (7, b"% c\n3 2 011 1\n4 2 1\n4 1 1 3 2\n4 2 2\n"),
    (8, b"c x\np sp 3 2\na 1 2 4\na 2 3 5\n"),
    (9, b"% bip posweighted\n% 2 2 2\n1 1 2\n2 1 3\n"),
    (10, b"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 2 1\n"),
    (10, b"%%MatrixMarket matrix array integer general\n2 2\n0\n1\n1\n0\n"),
    (11, b'{"source": 1, "target": "a", "weight": 2}\n{"source": 2, "target": 1, "weight": 1.5}\n'),
    (11, b'[[1, 2, {"weight": 2}], [2, 3, {"x": [null]}]]'),
    (0, b"A likes B\nB knows C\nC likes D\nD likes E\n"),
    (0, b"1::10::5::100\n1::20::4::101\n"),
    (0, b"0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0\n"),
    (0, b"*Vertices 3 1\n*Matrix\n1 2\n*Arcslist\n1 2 3\n"),
    (9, b"% sym dynamic\n% 3 3 3\n1 2 1 1\n2 3 1 2\n1 2 -1 3\n"),
    *((FORMATS.index(name), text.encode()) for name, text in SAMPLES.items()),
]


def check(content, folder, format_=None, flags=0):
    """Read the bytes as a graph and as a table. Raises only if a reader is at fault."""
    from walkbound.engine.errors import InputError
    from walkbound.engine.reading.inputs.options import TableOptions
    from walkbound.engine.reading.inputs.registry import TABLE_FORMATS
    from walkbound.engine.reading.tables import read_table

    from .helpers import edges_of, load, write

    path = write(folder, content, "input")
    header = [None, None, True, False][flags & 3]
    with suppress(InputError):
        graph = load(
            path,
            format=format_,
            header=header,
            bipartite=bool(flags & 4),
            duplicates="parallel" if flags & 8 else None,
            directed=bool(flags & 128),
            weights_are="resistance" if flags & 16 else None,
            weight_col=3 if flags & 96 == 96 else None,
        )
        assert len(edges_of(graph)) == graph.edge_count
        sides = zip(graph.ids.columns, ("left", "right"), strict=False)
        found = [node for column, side in sides for node in graph.ids.lookup(column, side)]
        assert found == list(range(graph.node_count))
    if format_ is None or format_ in TABLE_FORMATS:
        with suppress(InputError):
            read_table(path, TableOptions(format_, header=header)).validate(full=True)


def main():
    import atheris
    from walkbound.solvers import compiled, vectors

    if os.environ.get("FUZZ_COMPILED"):  # numba cannot compile instrumented code
        for module in ("graph.edge_sorting", "graph.id_kernels", "reading.text.splitting"):
            importlib.import_module(f"walkbound.engine.{module}")
    else:
        compiled.kernel = compiled.inline = lambda function: function
        vectors.prefetch_item = lambda array, position: None
        warnings.filterwarnings("ignore", "overflow encountered in scalar")  # hashes wrap
    with atheris.instrument_imports(include=["walkbound"]):
        for module in ("graphs", "tables"):
            importlib.import_module(f"walkbound.engine.reading.{module}")
        from walkbound.engine.reading.formats.detection import reader_of
        from walkbound.engine.reading.inputs import limits, registry

        for format_ in registry.FORMATS.values():
            if format_.reader:
                reader_of(format_)
    limits.MAX_NODES = 500  # a header that claims millions is legal, and slow
    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    for number, (choice, content) in enumerate(SEEDS):
        (corpus / f"seed-{number}").write_bytes(bytes([choice, 0]) + content)
    with tempfile.TemporaryDirectory() as folder:

        def one_input(data):
            if len(data) >= 2:
                check(data[2:], Path(folder), FORMATS[data[0] % len(FORMATS)], data[1])

        atheris.Setup([*sys.argv, "-max_len=200"], one_input)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
