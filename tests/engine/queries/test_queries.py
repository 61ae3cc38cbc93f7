"""Cutting queries into partitions, whatever their files and row groups."""

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from walkbound.engine.errors import InputError, JobError
from walkbound.engine.queries import parquet_queries, spill, spool
from walkbound.engine.queries.packing import pack
from walkbound.engine.queries.parquet_queries import GroupReader, ParquetQueries, RowRange
from walkbound.engine.queries.spool import Spool

from ..running import toy


def rows_of(queries, start, stop):
    pieces = map(GroupReader().read, queries.pieces(start, stop))
    return [row for piece in pieces for row in piece["source"].to_pylist()]


@settings(max_examples=30)
@given(
    files=st.lists(st.tuples(st.integers(0, 40), st.integers(1, 40)), min_size=1, max_size=4),
    ranges=st.lists(st.tuples(st.integers(0, 160), st.integers(0, 60)), max_size=6),
)
def test_any_range_of_any_layout_reads_back(tmp_path_factory, files, ranges):
    folder, total = tmp_path_factory.mktemp("layout"), 0
    for number, (rows, group_rows) in enumerate(files):
        table = pa.table({"source": np.arange(total, total + rows)})
        pq.write_table(table, folder / f"{number}.parquet", row_group_size=group_rows)
        total += rows
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parquet_queries, "LARGE_GROUP_ROWS", 15)
        patch.setattr(parquet_queries, "_BATCH_ROWS", 4)
        patch.setattr(spool, "CHUNK_ROWS", 7)
        patch.setattr(spill, "MEMORY_BYTES", 100)
        parquet = ParquetQueries(sorted(map(str, folder.iterdir())))
        spooled = Spool(
            pa.RecordBatchReader.from_batches(parquet.schema, parquet.batches(["source"]))
        )
        for start, rows in ranges:
            start, stop = min(start, total), min(start + rows, total)
            assert rows_of(parquet, start, stop) == list(range(start, stop))
            assert rows_of(spooled, start, stop) == list(range(start, stop))
        spooled.close()


@pytest.mark.parametrize("large", [False, True])
def test_one_row_group_makes_many_tasks_and_is_decoded_once(tmp_path, monkeypatch, large):
    decoded = []

    def counted(read):
        def counting(self, *arguments, **options):
            decoded.append(arguments[2] if len(arguments) > 2 else options.get("columns"))
            return read(self, *arguments, **options)

        return counting

    for name in ("read_row_group", "iter_batches"):
        monkeypatch.setattr(pq.ParquetFile, name, counted(getattr(pq.ParquetFile, name)))
    if large:
        monkeypatch.setattr(parquet_queries, "LARGE_GROUP_ROWS", 1000)
    source = toy.write_queries(tmp_path / "q.parquet", 5000)
    assert toy.run(source, tmp_path / "out").partitions == 50
    assert decoded.count(None) == 1  # the check reads only the id column
    assert pq.read_table(tmp_path / "out").equals(toy.expected(5000))
    (piece,) = ParquetQueries([str(source)]).pieces(0, 100)
    assert isinstance(piece, RowRange) != large


def test_a_relayed_slice_travels_without_the_rest_of_its_table():
    assert len(pack(toy.queries(100_000).slice(500, 10))) < 1000


def test_files_of_a_folder_follow_their_numbers(tmp_path):
    (tmp_path / "q").mkdir()
    for number in range(12):
        pq.write_table(
            toy.queries(360).slice(30 * number, 30), tmp_path / "q" / f"part.{number}.parquet"
        )
    (tmp_path / "q" / "_SUCCESS").touch()
    for name, source in [("folder", tmp_path / "q"), ("glob", tmp_path / "q" / "part.*")]:
        toy.run(source, tmp_path / name)
        assert pq.read_table(tmp_path / name).equals(toy.expected(360))


def test_text_queries_spill_to_disk_and_resume(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "CHUNK_ROWS", 64)
    monkeypatch.setattr(spill, "MEMORY_BYTES", 2000)
    pyarrow.csv.write_csv(toy.queries(2000), tmp_path / "q.csv")
    toy.interrupt(tmp_path / "q.csv", tmp_path / "out", after=500)
    assert toy.run(tmp_path / "q.csv", tmp_path / "out").resumed_partitions >= 5
    expected = toy.expected(2000)
    assert pq.read_table(tmp_path / "out").cast(expected.schema).equals(expected)


def test_a_fingerprint_does_not_depend_on_how_rows_arrive(monkeypatch):
    monkeypatch.setattr(spool, "CHUNK_ROWS", 16)
    table = pa.table(
        {"source": [f"n{row}" for row in range(101)], "flag": [True, None] * 50 + [False]}
    )
    prints = {Spool(table.to_reader(size)).fingerprint() for size in (1, 7, 16, 200)}
    assert len(prints) == 1
    assert Spool(table.take([1, 0, *range(2, 101)]).to_reader()).fingerprint() not in prints


def test_a_query_file_that_changes_in_mid_job_stops_it(tmp_path):
    source = toy.write_queries(tmp_path / "q.parquet", 3000, row_group_size=100)

    def rewrite(done):
        if done == 500:
            pq.write_table(toy.queries(6000).slice(3000), source, row_group_size=100)

    with pytest.raises(JobError, match=r"q\.parquet changed"):
        toy.run(source, tmp_path / "out", observer=toy.Recorder(rewrite))
    toy.wait_for_solvers()
    assert max(pq.read_table(tmp_path / "out")["source"].to_pylist()) < 3000


def test_a_truncated_query_file_is_named(tmp_path):
    source = toy.write_queries(tmp_path / "q.parquet", 3000)
    source.write_bytes(source.read_bytes()[:-50])
    with pytest.raises(InputError, match=r"q\.parquet"):
        toy.run(source, tmp_path / "out")
    assert not (tmp_path / "out").exists()
