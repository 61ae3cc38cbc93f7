"""What fuzzing has found, and a short seeded run of the same check."""

import random

import pyarrow as pa
import pytest

from .fuzz import FORMATS, SEEDS, check
from .helpers import refusal, write

TOKENS = [b",", b";", b"\n", b"\r", b'"', b" ", b"#", b"%", b"0", b"-", b"[", b"\xe9", b"9" * 20]


def test_a_damaged_column_name_in_an_arrow_file(tmp_path):
    table, sink = pa.table({"source": [1], "target": [2]}), pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)
    damaged = sink.getvalue().to_pybytes().replace(b"target", b"targ\xadt")
    assert "damaged" in refusal(write(tmp_path, damaged))


@pytest.mark.parametrize("seed", range(len(SEEDS)))
def test_mutated_files_are_read_soundly_or_refused(tmp_path, seed):
    choice, original = SEEDS[seed]
    draw = random.Random(seed)
    for _ in range(40):
        content = bytearray(original)
        start = draw.randrange(len(content))
        content[start : start + draw.randrange(4)] = draw.choice(TOKENS)
        check(bytes(content), tmp_path, FORMATS[choice], draw.randrange(256))
