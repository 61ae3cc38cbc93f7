"""What a job does with an output that already holds something."""

import json
import shutil

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from walkbound.engine.errors import InputError, JobError
from walkbound.engine.results.integrity import check_result
from walkbound.engine.results.manifest import read_manifest
from walkbound.engine.results.part_writer import PartWriter
from walkbound.engine.results.result_folder import ResultFolder

from ..running import toy

ROWS = 2000
every_kind = pytest.mark.parametrize("name", ["out", "out.parquet", "out.csv"])


@pytest.fixture
def source(tmp_path):
    return toy.write_queries(tmp_path / "queries.parquet", ROWS, row_group_size=500)


def holds(out, rows=ROWS, scale=2.0):
    expected = toy.expected(rows, scale)
    table = pyarrow.csv.read_csv(out) if out.suffix == ".csv" else pq.read_table(out)
    return table.cast(expected.schema).equals(expected) and check_result(out) == []


@every_kind
@pytest.mark.parametrize("overwrite", [False, True])
def test_an_interrupted_job_solves_only_what_is_missing(source, tmp_path, name, overwrite):
    out, log = tmp_path / name, tmp_path / "log"
    toy.interrupt(source, out, after=700, overwrite=overwrite)
    assert not out.is_file() and not (out / "_SUCCESS").exists()
    finished = {100 * int(part.stem[5:]) for part in tmp_path.rglob("part-*.parquet")}
    assert 7 <= len(finished) < 20

    work = toy.Work(solver=toy.Solver(log=str(log)), partition_rows=333)
    summary = toy.run(source, out, work, workers=3, overwrite=overwrite)
    solved = sorted(int(line.split()[0]) for line in log.read_text().splitlines())
    assert solved == sorted(set(range(0, ROWS, 100)) - finished)
    assert summary.resumed_partitions == len(finished) and holds(out)
    assert summary.counts == {"score_status": {"ok": 1800, "unconverged": 200}}
    assert not [path for path in tmp_path.rglob(".*") if path.suffix != ".json"]


@every_kind
def test_a_finished_job_says_so_and_touches_nothing(source, tmp_path, name):
    first = toy.run(source, tmp_path / name)
    before, work, observer = toy.snapshot(tmp_path), toy.Work(), toy.Recorder()
    again = toy.run(source, tmp_path / name, work, observer)
    assert observer.said("it is done") and work.set_ups == 0
    assert (again.rows, again.counts, again.resumed_partitions) == (ROWS, first.counts, 20)
    assert toy.snapshot(tmp_path) == before


@every_kind
@pytest.mark.parametrize("finished", [False, True])
def test_a_changed_job_is_refused_until_overwritten(source, tmp_path, name, finished):
    out = tmp_path / name
    toy.run(source, out) if finished else toy.interrupt(source, out, after=700)
    other = toy.write_queries(tmp_path / "other.parquet", 250)
    before = toy.snapshot(tmp_path)
    with pytest.raises(InputError, match=r"scale was 2\.0 and is now 3\.0.*--overwrite"):
        toy.run(source, out, toy.Work(scale=3.0))
    with pytest.raises(InputError, match="the queries differ"):
        toy.run(other, out)
    assert toy.snapshot(tmp_path) == before
    toy.run(other, out, toy.Work(scale=3.0), overwrite=True)
    assert holds(out, 250, 3.0)


def test_queries_are_known_by_content_and_not_by_name_or_size(source, tmp_path):
    table = toy.queries(ROWS)
    pq.write_table(table, source, compression="none", use_dictionary=False)
    toy.run(source, tmp_path / "out")
    moved = shutil.copy(source, tmp_path / "moved.parquet")
    assert toy.run(moved, tmp_path / "out").resumed_partitions == 20
    swapped = table.take([1, 0, *range(2, ROWS)])
    pq.write_table(swapped, source, compression="none", use_dictionary=False)
    assert source.stat().st_size == moved.stat().st_size
    with pytest.raises(InputError, match="the queries differ"):
        toy.run(source, tmp_path / "out")


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)


DAMAGE = {
    "truncated": lambda part: part.write_bytes(part.read_bytes()[:-100]),
    "is truncated": lambda part: part.write_bytes(b""),
    "checksum": flip_a_bit,
    "copy of another part": lambda part: shutil.copy(part.with_name("part-00000.parquet"), part),
    "rewritten": lambda part: pq.write_table(toy.expected(100), part),
    "missing": lambda part: part.unlink(),
}


@pytest.mark.parametrize("words", DAMAGE)
def test_a_damaged_part_is_found_and_redone(source, tmp_path, words):
    out = tmp_path / "out"
    toy.run(source, out)
    DAMAGE[words](out / "part-00003.parquet")
    (fault,) = check_result(out)
    assert fault.startswith("part-00003.parquet") and words in fault
    assert toy.run(source, out).resumed_partitions == 19 and holds(out)


def test_every_byte_of_a_part_is_checked(tmp_path):
    toy.run(toy.queries(2), tmp_path / "out")
    part = tmp_path / "out" / "part-00000.parquet"
    content = part.read_bytes()
    for place in range(len(content)):
        part.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        assert check_result(tmp_path / "out"), place


def test_faults_of_the_folder_as_a_whole_are_found(source, tmp_path):
    out = tmp_path / "out"
    toy.run(source, out)
    record = json.loads((out / "_manifest.json").read_text())
    for change, words in [
        ({"rows": 5}, "hold 2,000 rows"),
        ({"counts": {}}, "by status"),
        ({"identity": {}}, "another job"),
        ({"partitions": 3}, "damaged"),
        ({"complete": False}, "not finished"),
    ]:
        (out / "_manifest.json").write_text(json.dumps(record | change))
        assert words in check_result(out)[0]
    (out / "_manifest.json").write_text(json.dumps(record))
    shutil.copy(source, out / "extra.parquet")
    assert "extra.parquet is no part" in check_result(out)[0]
    with pytest.raises(InputError, match="no walkbound result"):
        check_result(tmp_path / "nowhere")


@pytest.mark.parametrize("name", ["out.parquet", "out.csv"])
def test_a_changed_file_is_a_fault_and_needs_overwrite(source, tmp_path, name):
    toy.run(source, tmp_path / name)
    flip_a_bit(tmp_path / name)
    assert "checksum" in check_result(tmp_path / name)[0]
    with pytest.raises(InputError, match=r"was changed.*--overwrite"):
        toy.run(source, tmp_path / name)
    toy.run(source, tmp_path / name, overwrite=True)
    assert holds(tmp_path / name)


def test_csv_keeps_its_manifest_where_there_are_no_extended_attributes(
    source, tmp_path, monkeypatch
):
    monkeypatch.delattr("os.setxattr")
    toy.run(source, tmp_path / "out.csv")
    assert (tmp_path / ".out.csv.walkbound.json").exists()
    assert toy.run(source, tmp_path / "out.csv").resumed_partitions == 20
    with pytest.raises(InputError, match="without --raw-text"):
        toy.run(source, tmp_path / "out.csv", raw_text=True)


def test_a_copied_csv_result_can_be_overwritten(source, tmp_path):
    out = tmp_path / "out.csv"
    out.write_text("source,target,katz,katz_lower,katz_upper,katz_status\n")
    with pytest.raises(InputError, match="--overwrite"):
        toy.run(source, out)
    toy.run(source, out, overwrite=True)
    assert holds(out)


def test_a_newer_manifest_is_refused_by_name(source, tmp_path):
    toy.run(source, tmp_path / "out")
    file = tmp_path / "out" / "_manifest.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"version": 3}))
    with pytest.raises(InputError, match=r"_manifest\.json has format version 3"):
        toy.run(source, tmp_path / "out", overwrite=True)


@pytest.mark.parametrize("content", [None, "{"])
def test_a_result_without_its_manifest_needs_overwrite(source, tmp_path, content):
    out = tmp_path / "out"
    toy.run(source, out, partition_rows=50)
    (out / "_manifest.json").write_text(content) if content else (out / "_manifest.json").unlink()
    with pytest.raises(InputError, match="missing or damaged"):
        toy.run(source, out)
    toy.run(source, out, overwrite=True)
    assert holds(out)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("out", "out"),
        ("out", "out/notes.txt"),
        ("out", "out/part-00000.parquet"),
        ("out", "out/_manifest.json"),
        ("out.csv", "out.csv"),
        ("out.parquet", "out.parquet"),
        ("out.parquet", "out.parquet/part-0.parquet"),
        ("file/out", "file"),
    ],
)
@pytest.mark.parametrize("overwrite", [False, True])
def test_what_walkbound_did_not_write_is_never_touched(source, tmp_path, name, file, overwrite):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    shutil.copy(source, tmp_path / file)
    before = toy.snapshot(tmp_path)
    with pytest.raises(InputError, match=name):
        toy.run(source, tmp_path / name, overwrite=overwrite)
    assert toy.snapshot(tmp_path) == before


def test_overwrite_keeps_other_files_beside_a_result(source, tmp_path):
    out = tmp_path / "out"
    toy.run(source, out)
    kept = [out / "notes.txt", out / ".walkbound-notes", out / "plots" / "part-00000.parquet"]
    for file in kept:
        file.parent.mkdir(exist_ok=True)
        file.write_text("mine")
    assert toy.run(source, out, overwrite=True, partition_rows=1000).resumed_partitions == 0
    assert [file.read_text() for file in kept] == ["mine"] * 3
    assert len(list(out.glob("part-*"))) == 2


@every_kind
def test_bad_input_leaves_the_old_result_even_with_overwrite(source, tmp_path, name):
    def refuse():
        raise InputError("the index cannot fit")

    out = tmp_path / name
    toy.run(source, out)
    (tmp_path / "short.csv").write_text("source,target\n" + "1,2\n" * 200_000 + "3\n")
    content = bytearray(source.read_bytes())
    page = pq.read_metadata(source).row_group(3).column(1).data_page_offset
    content[page : page + 20] = b"\xff" * 20
    (tmp_path / "damaged.parquet").write_bytes(content)
    before = toy.snapshot(tmp_path)
    for queries, work in [
        (pa.table({"other": [1]}), toy.Work()),
        (tmp_path / "short.csv", toy.Work()),
        (tmp_path / "damaged.parquet", toy.Work()),
        (source, toy.Work(before_set_up=refuse)),
        (out, toy.Work()),
    ]:
        with pytest.raises(InputError):
            toy.run(queries, out, work, overwrite=True)
        assert toy.snapshot(tmp_path) == before


@every_kind
def test_a_second_client_is_turned_away(source, tmp_path, name):
    refusals = []

    def second_client(done):
        if done == 500:
            with pytest.raises(InputError, match="being written by another") as refusal:
                toy.run(source, tmp_path / name, toy.Work(scale=3.0), overwrite=True)
            refusals.append(refusal)

    toy.run(source, tmp_path / name, observer=toy.Recorder(second_client))
    assert refusals and holds(tmp_path / name)


def test_a_job_that_arrived_during_set_up_is_not_mixed_in(source, tmp_path):
    out = tmp_path / "out"
    work = toy.Work(before_set_up=lambda: toy.run(source, out, toy.Work(scale=3.0)))
    with pytest.raises(InputError, match="a different job"):
        toy.run(source, out, work)
    assert holds(out, scale=3.0)


@pytest.mark.parametrize("moment", [500, ROWS])
def test_without_locks_the_replaced_job_is_shut_out(source, tmp_path, monkeypatch, moment):
    monkeypatch.setattr(ResultFolder, "_take_lock", lambda self: None)
    out = tmp_path / "out"

    def second_client(done):
        if done == moment:
            toy.run(source, out, toy.Work(scale=3.0), overwrite=True)

    with pytest.raises(JobError, match="by someone else"):
        toy.run(source, out, observer=toy.Recorder(second_client))
    toy.wait_for_solvers()
    assert holds(out, scale=3.0)


def test_a_task_that_outlives_its_job_cannot_write(source, tmp_path, monkeypatch):
    out = tmp_path / "out"
    toy.interrupt(source, out, after=100)
    writer = PartWriter(str(out), read_manifest(out).token, 20)
    toy.run(source, out, toy.Work(scale=3.0), overwrite=True)
    monkeypatch.setattr(PartWriter, "is_open", lambda self: True)  # it looked just before
    with pytest.raises(FileNotFoundError):
        writer.write(0, pa.py_buffer(b"stale"))
    assert holds(out, scale=3.0)


def test_a_part_lost_while_the_job_runs_is_redone_before_the_seal(source, tmp_path):
    def lose_one(done):
        if done == ROWS:
            (tmp_path / "out" / "part-00002.parquet").unlink()

    toy.run(source, tmp_path / "out", observer=toy.Recorder(lose_one))
    assert holds(tmp_path / "out")
