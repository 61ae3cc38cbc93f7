"""An output that is one Parquet or CSV file.

Its parts gather in a hidden folder beside it, so that it resumes like any other job. They are
joined at the end, and until then an earlier file of that name stays as it was.
"""

import hashlib
import shutil
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pyarrow as pa
import pyarrow.fs as pafs

from ..errors import InputError
from ..observer import Observer
from ..storage import places
from .csv_output import write_csv
from .manifest import Manifest, RequestedJob, attach_to_csv, file_kind, load_manifest
from .parts import Damaged, read_receipt, read_tables, write_parquet
from .result_folder import ResultFolder, real_path

_CSV_BYTES_PER_PART_BYTE = 2


class ResultFile(ResultFolder):
    def __init__(
        self, file: str, shown: str, schema: pa.Schema, raw_text: bool, observer: Observer
    ) -> None:
        folder, name = places.split(file)
        super().__init__(places.join(folder, f".{name}.walkbound"), shown, schema)
        self.file = file
        self._is_csv = file_kind(file) == "csv"
        self._raw_text = raw_text
        self._observer = observer

    def inspect(self, wanted: RequestedJob) -> Manifest | None:
        found = places.describe(self.file)
        if found.type not in (pafs.FileType.NotFound, pafs.FileType.File):
            raise InputError(
                f"{self.shown} is a folder or a device, and the result would be one file. "
                "Choose another output."
            )
        earlier = self._inspect_file(wanted) if found.size else None  # an empty file holds nothing
        return earlier or super().inspect(wanted)

    def _inspect_file(self, wanted: RequestedJob) -> Manifest | None:
        try:
            earlier = load_manifest(self.file)
        except (FileNotFoundError, Damaged):
            if wanted.overwrite and self._is_csv and _has_result_header(self.file):
                return None
            raise InputError(
                f"{self.shown} exists, and is not a result that walkbound knows as its own, so "
                "even --overwrite leaves it alone. Remove it, or choose another output."
            ) from None
        if not wanted.can_continue(earlier, self.shown):
            return None
        fault = file_fault(self.file, earlier)
        if earlier.csv and earlier.csv["raw_text"] != self._raw_text:
            fault = f"was written {'with' if earlier.csv['raw_text'] else 'without'} --raw-text"
        if fault:
            raise InputError(
                f"{self.shown} {fault}. Choose another output, or replace it with --overwrite."
            )
        return earlier

    def check_replaceable(self, inputs: list[str]) -> bool:
        if real_path(self.file) in inputs:
            raise InputError(f"{self.shown} is this job's own query file. Choose another output.")
        return super().check_replaceable(inputs)

    def missing(self, manifest: Manifest, observer: Observer) -> list[int]:
        return [] if manifest.complete else super().missing(manifest, observer)

    def is_finished(self, manifest: Manifest) -> bool:
        return manifest.complete  # only the file itself carries a complete manifest

    def free_bytes(self) -> int | None:
        """The parts and the file are on the disk together."""
        free = super().free_bytes()
        return free and free // (1 + (_CSV_BYTES_PER_PART_BYTE if self._is_csv else 1))

    def seal(self, manifest: Manifest) -> Manifest:
        staging = self.writer(manifest).staging
        for name in places.list_folder(staging):
            if name.startswith(".joined."):  # a killed command's, which is as large as the result
                places.remove(places.join(staging, name))
        unfinished = places.join(staging, places.temporary_name("joined"))
        try:
            manifest = places.write_stream(unfinished, partial(self._join, manifest))
            if self._is_csv:
                attach_to_csv(manifest, unfinished, self.file)
            places.move(unfinished, self.file)
        finally:
            places.remove(unfinished)
        if places.is_local(self.location):
            self._shut_out_tasks()
            shutil.rmtree(self.location, ignore_errors=True)
        else:
            places.remove_folder(self.location)
        return manifest

    def _join(self, manifest: Manifest, sink: pa.NativeFile) -> Manifest:
        self._observer.stage(f"Writing {self.shown}", manifest.rows)
        if not self._is_csv:
            write_parquet(self._tables(manifest), self.schema, manifest.to_json(), sink)
            return manifest
        hashing = _HashingSink(sink)
        write_csv(self._tables(manifest), self.schema, hashing, self._raw_text, self._observer)
        record = {"raw_text": self._raw_text, "sha256": hashing.checksum.hexdigest()}
        return replace(manifest, csv=record)

    def _tables(self, manifest: Manifest) -> Iterator[pa.Table]:
        writer = self.writer(manifest)
        for partition in range(manifest.partitions):
            for table in read_tables(writer.part(partition), coded=manifest.counts):
                yield table
                self._observer.advance(table.num_rows)


class _HashingSink:
    def __init__(self, sink: pa.NativeFile) -> None:
        self.sink = sink
        self.checksum = hashlib.sha256()

    def write(self, content: bytes) -> None:
        self.checksum.update(content)
        self.sink.write(content)


def file_fault(file: str, manifest: Manifest) -> str | None:
    """What is wrong with a single-file result, as the end of a sentence about it."""
    if manifest.csv is None:
        try:
            read_receipt(file, thorough=True)
        except Damaged as fault:
            return str(fault)
        return None
    checksum = hashlib.sha256()
    for piece in places.read_pieces(file):
        checksum.update(piece)
    if checksum.hexdigest() != manifest.csv["sha256"]:
        return "was changed after it was written: its checksum does not match"
    return None


def _has_result_header(file: str) -> bool:
    """A copy of a CSV result has lost its manifest, but its header still gives it away."""
    with places.open_file(file) as source:
        names = source.read(2**16).partition(b"\n")[0].rstrip().split(b",")
    measures = [name.removesuffix(b"_status") for name in names if name.endswith(b"_status")]
    return any({name, name + b"_lower", name + b"_upper"} <= set(names) for name in measures)
