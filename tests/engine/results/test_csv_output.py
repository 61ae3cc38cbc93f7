import csv
import io
import math

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from walkbound.engine.results.csv_output import write_csv

from ..running.toy import Recorder


def written(table, raw_text=False, observer=None):
    sink = io.BytesIO()
    write_csv([table], table.schema, sink, raw_text, observer or Recorder())
    return sink.getvalue().decode()


def parsed(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def test_plain_values_are_not_quoted():
    table = pa.table({"id": ["a b", "", None], "n": [-1, 2**62, None], "x": [0.1, math.inf, None]})
    assert written(table) == f'id,n,x\na b,-1,0.1\n"",{2**62},inf\n,,\n'
    assert written(table.slice(0, 0)) == "id,n,x\n"
    assert written(table.slice(2)) == "id,n,x\n,,\n"


@given(st.lists(st.tuples(st.text(), st.floats(allow_nan=False))))
def test_raw_text_and_every_bit_of_a_score_read_back(rows):
    schema = pa.schema({"id": pa.string(), "x": pa.float64()})
    table = pa.Table.from_pylist([{"id": name, "x": x} for name, x in rows], schema)
    assert [(name, float(x)) for name, x in parsed(written(table, raw_text=True))[1:]] == rows


@pytest.mark.parametrize(
    "kind", [pa.string(), pa.large_string(), pa.binary(), pa.dictionary(pa.int32(), pa.string())]
)
def test_formulas_get_an_apostrophe_and_a_notice(kind):
    formulas = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\tx", "\rx", " =1", '=A("a,b")']
    harmless = ["a=b", "+5", "-0.5e3", "007", "'quoted"]
    table = pa.table({"=name": pa.array(formulas + harmless).cast(kind), "n": [-1] * 13})
    observer = Recorder()
    rows = parsed(written(table, observer=observer))
    assert [row[0] for row in rows] == ["'=name", *("'" + text for text in formulas), *harmless]
    assert rows[1][1] == "-1"
    assert observer.said("9 CSV values") and observer.said("--raw-text")

    observer = Recorder()
    assert [row[0] for row in parsed(written(table, True, observer))] == [
        "=name",
        *formulas,
        *harmless,
    ]
    assert not observer.notices


def test_values_with_no_csv_form_are_spelt_out():
    table = pa.table({"list": [[1, 2], None], "bytes": [b"\xff", None], "flag": [True, False]})
    assert parsed(written(table))[1:] == [["[1, 2]", "ff", "true"], ["", "", "false"]]
