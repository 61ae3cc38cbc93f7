import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from walkbound.engine.errors import InputError
from walkbound.engine.reading.inputs.columns import find_endpoints
from walkbound.engine.reading.inputs.options import TableOptions
from walkbound.engine.reading.tables import read_table, stream_table

from .helpers import Listener, load, write

NODES = ["Ann Lee", "Lee, Bo", "bob", "carl", "#tag", "id", "1.0", "7"]


def read(source, listener=None, **options):
    graph = load([(node, "hub") for node in NODES])
    table = read_table(
        source,
        TableOptions(**options),
        listener or Listener(),
        known=lambda values: graph.ids.lookup(values) >= 0,
    )
    return table.to_pydict()


@pytest.mark.parametrize(
    ("text", "sources"),
    [
        ("bob\ncarl\n", ["bob", "carl"]),
        ("bob\n", ["bob"]),
        ("nobody\nbob\n", ["nobody", "bob"]),
        ("Ann Lee\n", ["Ann Lee"]),
        ("Ann Lee\nLee, Bo\nbob\n", ["Ann Lee", "Lee, Bo", "bob"]),
        ("source\nAnn Lee\nCy Ray\nDi Fox\n", ["Ann Lee", "Cy Ray", "Di Fox"]),
        ("node\nbob\n", ["bob"]),
        ("id\nbob\n", ["id", "bob"]),
        ("bob\n1\n2\n", ["bob", "1", "2"]),
        ("NA\n1\n2\n", ["NA", "1", "2"]),
        ("0x1f\n1\n2\n", ["0x1f", "1", "2"]),
        ("member\n1\n2\n", [1, 2]),
        ("#tag\nbob\n", ["#tag", "bob"]),
        ("# wanted\n#my list\nbob\n", ["bob"]),
        ("7\n8\n", [7, 8]),
        ("7,\n8,\n", [7, 8]),
        ("7\n007\n", ["7", "007"]),
        ("7.0\n8.0\n", [7, 8]),
        ("1.0\n", ["1.0"]),
        (",user_id\n0,7\n1,8\n", [7, 8]),
        ("source\n", []),
        ("", []),
    ],
)
def test_lists_of_nodes(tmp_path, text, sources):
    table = read(write(tmp_path, text))
    assert table[find_endpoints(list(table), None, 1, "")[0]] == sources


def test_known_ids_settle_a_first_row_without_a_notice(tmp_path):
    listener = Listener()
    assert read(write(tmp_path, "bob carl\n"), listener) == {"source": ["bob"], "target": ["carl"]}
    assert listener.notices == []
    assert len(read(write(tmp_path, "x,y\nbob,carl\n"), listener)["source"]) == 2
    assert "--query-header" in listener.notices[0]
    assert read(write(tmp_path, "x,y\nbob,carl\n"), id_columns=("y", "x"))["x"] == ["bob"]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1", "", "-3"], [1, None, -3]),
        (["0.5", "4.0", "-2", ""], [0.5, 4.0, -2.0, None]),
        (["1.10", "1.1"], ["1.10", "1.1"]),
        (["007", "7"], ["007", "7"]),
        (["1e5", "1"], ["1e5", "1"]),
        (["NA", "null", "true"], ["NA", "null", "true"]),
        (["9007199254740993", "0.5"], ["9007199254740993", "0.5"]),
        (["2024-01-01", ""], ["2024-01-01", None]),
    ],
)
def test_passed_through_columns_keep_their_values(tmp_path, cells, values):
    path = write(tmp_path, "source,target,note\n" + "".join(f"1,2,{cell}\n" for cell in cells))
    assert repr(read(path)["note"]) == repr(values)


def test_one_schema_holds_for_a_value_that_comes_late(tmp_path):
    path = write(tmp_path, "source,target,note\n" + "1000,2000,3\n" * 200_000 + "007,2,0.5\n")
    batches = list(stream_table(path, TableOptions()))
    assert len(batches) > 1
    assert {tuple(map(str, batch.schema.types)) for batch in batches} == {
        ("string", "int64", "double")
    }
    assert batches[-1].to_pylist()[-1] == {"source": "007", "target": 2, "note": 0.5}


def test_a_late_fault_is_raised_before_the_first_batch(tmp_path):
    with pytest.raises(InputError, match="line 200001: short row"):
        stream_table(write(tmp_path, "1000,2000\n" * 200_000 + "3\n"), TableOptions())


def test_an_empty_id_costs_only_its_row(tmp_path):
    listener = Listener()
    assert read(write(tmp_path, "source,target\n1,2\n3,\n"), listener)["target"] == [2, None]
    assert "line 3" in listener.notices[0]


def test_seed_weights_follow_the_files_decimal_mark(tmp_path):
    assert read(write(tmp_path, "source;weight\nbob;0,50\ncarl;1.000\n"))["weight"] == [0.5, 1000]


@pytest.mark.parametrize(
    ("names", "endpoints"),
    [
        ("userId movieId from to", "userId movieId"),
        ("u v Target Source", "Source Target"),
        ("source_id target_id source target", "source target"),
        ("a b start end", "a b"),
        ("weight a b", "a b"),
        ("id user", "user"),
        ("movieId name", "movieId"),
    ],
)
def test_endpoints_are_found_by_name(names, endpoints):
    assert find_endpoints(names.split(), None, len(endpoints.split()), "") == endpoints.split()


def test_repeated_names_are_told_apart(tmp_path):
    assert list(read(write(tmp_path, "source,target,x,x\n1,2,3,4\n")))[2:] == ["x", "x.1"]


def test_the_files_of_a_folder_are_lined_up(tmp_path):
    write(tmp_path, "source,target\n1,2\n", "q/part-2.csv")
    write(tmp_path, "TARGET;Source\n4;x\n", "q/part-10.csv")
    write(tmp_path, "5,6\n", "q/part-11.csv")
    write(tmp_path, "", "q/part-12.csv")
    pq.write_table(pa.table({"source": [7], "target": pa.array([8], "int8")}), tmp_path / "q/z.pq")
    assert read(tmp_path / "q") == {"source": ["1", "x", "5", "7"], "target": [2, 4, 6, 8]}
    write(tmp_path, "movie,title,year\n1,Up,2009\n", "q/titles.csv")
    with pytest.raises(InputError, match=r"titles\.csv has the columns"):
        read(tmp_path / "q")


def test_hive_folders_add_a_column(tmp_path):
    table = pa.table({"source": [1, 2], "target": [3, 4]})
    pq.write_to_dataset(table, tmp_path / "hive", partition_cols=["source"])
    assert read(tmp_path / "hive") == read(f"{tmp_path}/hive/*/*.parquet") == table.to_pydict()


def test_a_graph_file_is_no_query_file(tmp_path):
    with pytest.raises(InputError, match="Give the graph first"):
        read(write(tmp_path, "2 1\n2\n1\n", "a.graph"))


def test_reading_files_does_not_import_pandas(tmp_path):
    path = write(tmp_path, "source;target;weight\né;1;0,5\n#tag;2;1\n")
    pq.write_table(pa.table({"source": [1], "target": [2]}), tmp_path / "a.parquet")
    script = f"""
import sys
from walkbound.engine.reading import graphs
from walkbound.engine.reading.inputs import options
from walkbound.engine.reading import tables
for path in ({str(path)!r}, {str(tmp_path / "a.parquet")!r}):
    graph = graphs.read_graph(path, options.GraphOptions())
    graph.ids.take(graph.ids.lookup(tables.read_table(path, options.TableOptions())["source"]))
sys.exit("pandas" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
