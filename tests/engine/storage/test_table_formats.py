"""Delta tables are read by their log. What has a log that is not read is refused."""

import base64
import json
import struct
import sys
import uuid
import zlib
from datetime import UTC, date, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake
from walkbound.engine.errors import InputError
from walkbound.engine.reading.inputs.options import TableOptions
from walkbound.engine.reading.tables import read_table
from walkbound.engine.results.manifest import read_manifest
from walkbound.engine.storage import listing, places
from walkbound.engine.storage.stores import StorageError
from walkbound.jobs import recommend, score_columns, score_pairs
from walkbound.jobs.api.verify import verify

CYCLE = pa.table({"source": [1, 2, 3, 1], "target": [2, 3, 4, 4]})
ENDS = "source = 1 and target = 4"


def commute(graph):
    """6 on the cycle, and 18 on the path that is left without its last edge."""
    return round(score_pairs(graph, [(1, 4)], measure="commute")["commute"][0].as_py())


def rows_of(source):
    return sorted(read_table(source, TableOptions()).to_pylist(), key=lambda row: row["target"])


def commit(folder, version, *actions):
    text = "\n".join(map(json.dumps, actions))
    (folder / "_delta_log" / f"{version:020}.json").write_text(text)


def first_action(folder, kind):
    lines = (folder / "_delta_log" / f"{0:020}.json").read_text().splitlines()
    return next(action[kind] for action in map(json.loads, lines) if kind in action)


@pytest.fixture
def table(tmp_path):
    folder = tmp_path / "a table"
    write_deltalake(folder, CYCLE, partition_by=["source"])
    DeltaTable(folder).delete(ENDS)
    return folder


def test_deleted_rows_are_gone_and_an_earlier_version_has_them(table):
    assert commute(table) == commute(f"{table}/") == commute(f"{table}@v1") == 18
    assert commute(f"{table}@v0") == 6
    with pytest.raises(InputError, match=r"@v7: this Delta table cannot be read"):
        commute(f"{table}@v7")


def test_the_version_is_part_of_the_job_and_verify_reads_that_one(table, tmp_path):
    out = tmp_path / "out"
    score_pairs(table, table, measure="commute", out=out)
    manifest = read_manifest(out)
    assert (manifest.identity["graph_version"], manifest.identity["queries_version"]) == (1, 1)
    assert manifest.rows == 3
    write_deltalake(table, CYCLE.slice(3), mode="append")
    report = verify(out)
    assert not report.faults and not any("graph" in text for text in report.unchecked)
    with pytest.raises(InputError, match=r"graph_version was 1 and is now 2.* put @v1 after"):
        score_pairs(table, table, measure="commute", out=out)
    pinned = f"{table}@v1"
    for graph in (pinned, CYCLE.slice(0, 3)):
        assert score_pairs(graph, pinned, measure="commute", out=out).resumed_partitions == 1


def test_an_unfinished_job_goes_on_with_its_own_version(table, tmp_path):
    out, job = tmp_path / "out", {"measure": "commute", "partition_rows": 1}
    score_pairs(CYCLE, table, out=out, **job)
    whole = pq.read_table(out, columns=["source", "target"])
    for name in ("_SUCCESS", "part-00001.parquet"):
        (out / name).unlink()
    write_deltalake(table, CYCLE.slice(3), mode="overwrite")
    assert score_pairs(CYCLE, f"{table}@v1", out=out, **job).resumed_partitions == 2
    assert pq.read_table(out, columns=["source", "target"]) == whole


def test_seed_sets_and_filters_are_read_by_the_log_too(table):
    sets = score_columns(CYCLE, table, group_by="source", measure="ppr", top_k=3)
    assert sets.num_rows == 3 * 3  # the deleted row would be a second seed, and so not be listed
    square = [(1, 2), (2, 4), (4, 3), (3, 1)]
    assert recommend(square, [1], deny=table, measure="ppr")["target"].to_pylist() == [4]


@pytest.mark.parametrize("mapping", [{}, {"delta.columnMapping.mode": "name"}])
def test_partitions_and_nested_columns_keep_their_types(tmp_path, mapping):
    rows = pa.table(
        {
            "source": [1, 2, 3],
            "target": [2, 3, 4],
            "key": ["a b/%2F", "007", None],
            "day": [date(9999, 12, 31)] * 3,
            "at": [datetime(9999, 1, 1, tzinfo=UTC)] * 3,
            "record": [{"tags": [{"name": "x"}, None]}, None, {"tags": None}],
            "lookup": pa.array(
                [[("a", {"n": 1})], None, []], pa.map_(pa.string(), pa.struct({"n": pa.int8()}))
            ),
        }
    )
    write_deltalake(tmp_path, rows, partition_by=["key", "day"], configuration=mapping)
    assert rows_of(tmp_path) == rows.to_pylist()


def test_a_column_that_was_added_later_is_null_before(tmp_path):
    write_deltalake(tmp_path, CYCLE.slice(0, 1))
    later = CYCLE.slice(1, 1).append_column("note", [["new"]])
    write_deltalake(tmp_path, later, mode="append", schema_mode="merge")
    DeltaTable(tmp_path).create_checkpoint()
    assert [row["note"] for row in rows_of(tmp_path)] == [None, "new"]


def test_a_table_with_no_rows_left(tmp_path):
    write_deltalake(tmp_path, CYCLE, partition_by=["source"])
    DeltaTable(tmp_path).delete()
    assert rows_of(tmp_path) == []


def write_deletion_vector(folder, rows):
    """As the Delta protocol lays one out, since `deltalake` writes none: a Roaring bitmap."""
    bitmap = struct.pack("<IQIIIHHI", 1681511377, 1, 0, 12346, 1, 0, len(rows) - 1, 16)
    bitmap += struct.pack(f"<{len(rows)}H", *rows)
    name = uuid.UUID(int=7)
    framed = struct.pack(">BI", 1, len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap))
    (folder / f"deletion_vector_{name}.bin").write_bytes(framed)
    z85 = base64.b85encode(name.bytes).decode()  # the two alphabets share their digits
    sizes = {"offset": 1, "sizeInBytes": len(bitmap), "cardinality": len(rows)}
    return {"storageType": "u", "pathOrInlineDv": z85, **sizes}


@pytest.mark.parametrize("deleted", [[3], [0, 2]])
def test_deletion_vectors_are_honoured(tmp_path, monkeypatch, deleted):
    monkeypatch.setattr("walkbound.engine.reading.formats.delta.BLOCK_ROWS", 2)
    folder, rows = tmp_path / "a table", CYCLE.append_column("key", [["a b%"] * 4])
    vectors = {"delta.enableDeletionVectors": "true"}
    write_deltalake(folder, rows, partition_by=["key"], configuration=vectors)
    added = first_action(folder, "add")
    marked = {**added, "deletionVector": write_deletion_vector(folder, deleted)}
    commit(folder, 1, {"remove": {"path": added["path"], "dataChange": True}}, {"add": marked})
    kept = [row for place, row in enumerate(rows.to_pylist()) if place not in deleted]
    assert read_table(folder, TableOptions()).to_pylist() == kept


def test_mapping_by_id_and_unknown_features_are_refused(tmp_path):
    write_deltalake(tmp_path, CYCLE, configuration={"delta.columnMapping.mode": "name"})
    facts = first_action(tmp_path, "metaData")
    facts["configuration"]["delta.columnMapping.mode"] = "id"
    commit(tmp_path, 1, {"metaData": facts})
    with pytest.raises(InputError, match="column mapping by id"):
        rows_of(tmp_path)
    features = {"readerFeatures": ["novel"], "writerFeatures": ["novel"]}
    commit(tmp_path, 1, {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, **features}})
    with pytest.raises(InputError, match="novel"):
        rows_of(tmp_path)


def test_without_the_extra_a_table_is_refused(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "deltalake", None)
    for graph, queries in [(table, [(1, 4)]), (CYCLE, table)]:
        with pytest.raises(InputError, match=r"walkbound\[delta\]"):
            score_pairs(graph, queries)


LOGS = {
    "Delta": f"_delta_log/{0:020}.json",
    "Iceberg": "metadata/00001-abc.metadata.json",
    "Hudi": ".hoodie/hoodie.properties",
}


@pytest.mark.parametrize("kind", LOGS)
@pytest.mark.parametrize("on_s3", [False, True])
def test_no_way_into_a_logged_table_reads_its_files_as_they_lie(tmp_path, request, kind, on_s3):
    root = request.getfixturevalue("bucket") if on_s3 else str(tmp_path)
    for name in [f"t/{LOGS[kind]}", "t/data/k=1/a.parquet", "plain/metadata/b.parquet"]:
        places.make_folder(places.split(f"{root}/lake/{name}")[0])
        places.write_bytes(f"{root}/lake/{name}", b"1")
    ways = ["", "/t/data", "/t/data/k=1", "/t/data/*/*.parquet", "/**/*.parquet"]
    for way in ways + ["/t"] * (kind != "Delta"):
        with pytest.raises(InputError, match=f"{kind} table {root}/lake/t,"):
            listing.expand(f"{root}/lake{way}")
    assert listing.expand(f"{root}/lake/p*") == [f"{root}/lake/plain/metadata/b.parquet"]


@pytest.mark.parametrize("kind", LOGS)
def test_a_log_that_may_not_be_listed_is_not_taken_for_absent(store, bucket, kind):
    for name in (LOGS[kind], "a.parquet"):
        places.write_bytes(f"{bucket}/t/{name}", b"1")
    store.behave(one_in=1, faults=["denied"], match=f"prefix=t(/|%2F){LOGS[kind].split('/')[0]}")
    with pytest.raises(InputError, match=r"cannot be read.*ACCESS_DENIED"):
        listing.expand(f"{bucket}/t")


def test_graphs_and_queries_are_both_guarded(table):
    for graph, queries in [(table / "*" / "*.parquet", [(1, 4)]), (CYCLE, table / "source=1")]:
        with pytest.raises(InputError, match="Name the table's own folder"):
            score_pairs(graph, queries)


def test_a_file_that_is_named_like_a_version_is_a_file(tmp_path):
    pq.write_table(CYCLE, tmp_path / "edges@v2")
    score_pairs(tmp_path / "edges@v2", CYCLE, measure="commute", out=tmp_path / "out")
    assert "graph_version" not in read_manifest(tmp_path / "out").identity


def test_a_table_on_a_store_that_fails_now_and_then(table, store, bucket, monkeypatch):
    for file in filter(lambda path: path.is_file(), table.rglob("*")):
        places.write_bytes(f"{bucket}/a table/{file.relative_to(table)}", file.read_bytes())
    store.behave(one_in=20, region="eu-west-1")
    assert commute(f"{bucket}/a table") == 18 and commute(f"{bucket}/a table@v0") == 6
    assert {fault for _, fault in store.log()} - {None, "moved"}

    monkeypatch.setenv("WALKBOUND_STORAGE_WAIT", "0.1s")
    for fault in ("slow down", "denied"):
        store.behave(one_in=1, faults=[fault], match=r"GET .*\.json")
        with pytest.raises(StorageError, match="would not serve"):
            commute(f"{bucket}/a table")
