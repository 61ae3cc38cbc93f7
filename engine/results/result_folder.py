"""An output folder: what it already holds, taking it for a job, and sealing the result."""

import fcntl
import os
import re
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyarrow as pa
import pyarrow.fs as pafs

from ..errors import InputError
from ..observer import Observer
from ..storage import places
from .encoding import check_storable
from .manifest import NAME, Manifest, RequestedJob, load_folder_manifest
from .part_writer import STAGING_PREFIX, SUCCESS, PartWriter, ShutOut
from .parts import Counts, Damaged, Receipt, add_counts, part_name, read_receipt

PART = re.compile(r"part-([0-9]{5,})\.parquet")
_MISSING = "is missing"
_STAGING = re.compile(re.escape(STAGING_PREFIX) + r"[0-9a-f]{24}(-closed)?")


@dataclass
class Survey:
    """The state of a job's parts. `faults` are the partitions to solve, each with its reason."""

    faults: dict[int, str] = field(default_factory=dict)
    rows: int = 0
    counts: Counts = field(default_factory=dict)


class ResultFolder:
    """Nothing on disk changes before `claim`."""

    def __init__(self, location: str, shown: str, schema: pa.Schema | None = None) -> None:
        """`schema` is that of the rows to be written. A folder that is only checked needs none."""
        self.schema = schema
        self.location = location
        self.shown = shown
        self._lock: int | None = None
        self._created: list[Path] = []

    def writer(self, manifest: Manifest) -> PartWriter:
        return PartWriter(self.location, manifest.token, manifest.partitions)

    def inspect(self, wanted: RequestedJob) -> Manifest | None:
        """The manifest to continue, or None to start afresh. Refuses what it may not replace."""
        if self.schema is not None:
            check_storable(self.schema)
        kind = places.describe(self.location).type
        if kind not in (pafs.FileType.NotFound, pafs.FileType.Directory):
            raise InputError(
                f"{self.shown} is a file, and the result would be a folder. "
                "Choose another output, or one that ends in .parquet or .csv."
            )
        self._take_lock()
        try:
            earlier = load_folder_manifest(self.location)
        except (FileNotFoundError, Damaged):
            self._check_unrecorded(wanted.overwrite)
            return None
        return earlier if wanted.can_continue(earlier, self.shown) else None

    def _check_unrecorded(self, overwrite: bool) -> None:
        names = [name for name in self._names() if not name.startswith(".")]
        if not names:
            return
        if not self.own_parts():
            raise InputError(
                f"{self.shown} holds files that walkbound did not write, such as {names[-1]}, and "
                "even --overwrite leaves those alone. Choose a new or empty folder."
            )
        if not overwrite:
            raise InputError(
                f"{self.shown} holds a result whose {NAME} is missing or damaged. "
                "Choose another output, or replace it with --overwrite."
            )

    def own_parts(self) -> list[str]:
        """The parts that walkbound wrote here: the manifest's, and any other with a receipt."""
        try:
            count = load_folder_manifest(self.location).partitions
        except (FileNotFoundError, Damaged):
            count = 0
        return [
            name
            for name in self._names()
            if (match := PART.fullmatch(name))
            and (int(match[1]) < count or has_receipt(places.join(self.location, name)))
        ]

    def check_replaceable(self, inputs: list[str]) -> bool:
        """Whether a fresh start would remove a result. Refuses if it would touch anything else."""
        own = set(self.own_parts())
        for name in filter(PART.fullmatch, self._names()):
            if name not in own:
                raise InputError(
                    f"{self.shown} holds {name}, which walkbound did not write. "
                    "Move it away, or choose another output."
                )
        if {real_path(places.join(self.location, name)) for name in own} & set(inputs):
            raise InputError(
                f"{self.shown} holds this job's own queries, which --overwrite would remove. "
                "Choose another output."
            )
        return bool(own)

    def missing(self, manifest: Manifest, observer: Observer) -> list[int]:
        """The partitions still to solve. An object store guards its bytes, so footers do there."""
        observer.stage("Checking finished parts")
        faults = self.survey(manifest, thorough=places.is_local(self.location)).faults
        damaged = [partition for partition, fault in faults.items() if fault != _MISSING]
        if damaged:
            name, more = part_name(damaged[0], manifest.partitions), len(damaged) - 1
            others = f", with {more:,} more" if more else ""
            observer.notice(f"{name} {faults[damaged[0]]}. It will be redone{others}.")
        return list(faults)

    def survey(self, manifest: Manifest, *, thorough: bool) -> Survey:
        survey = Survey()
        for partition, receipt in self._receipts(manifest, thorough):
            if isinstance(receipt, str):
                survey.faults[partition] = receipt
            else:
                survey.rows += receipt.rows
                add_counts(survey.counts, receipt.counts)
        return survey

    def _receipts(self, manifest: Manifest, thorough: bool) -> Iterator[tuple[int, Receipt | str]]:
        writer = self.writer(manifest)

        def examine(partition: int) -> Receipt | str:
            try:
                part = writer.part(partition)
                receipt = Receipt(**read_receipt(part, thorough=thorough, schema=self.schema))
            except FileNotFoundError:
                return _MISSING
            except Damaged as fault:
                return str(fault)
            except TypeError:
                return "is not a part"
            if receipt.job != writer.token:
                return "belongs to another job than the manifest's"
            return receipt if receipt.partition == partition else "is a copy of another part"

        with ThreadPoolExecutor(2 if places.is_local(self.location) else 16) as pool:
            for first in range(0, writer.partitions, 256):
                batch = range(first, min(first + 256, writer.partitions))
                yield from zip(batch, pool.map(examine, batch), strict=True)

    def is_finished(self, manifest: Manifest) -> bool:
        success = places.describe(places.join(self.location, SUCCESS))
        return manifest.complete and success.type == pafs.FileType.File

    def free_bytes(self) -> int | None:
        """Room for a result, counting what it would replace. None where there is no known end."""
        if not places.is_local(self.location):
            return None
        path = Path(self.location)
        present = next(folder for folder in (path, *path.parents) if folder.exists())
        parts = sum(part.stat().st_size for part in path.glob("part-*.parquet"))
        usage = shutil.disk_usage(present)
        return usage.free + parts if usage.total else None  # some mounts report no size at all

    def claim(self, manifest: Manifest, wanted: RequestedJob, *, fresh: bool) -> None:
        """Open the folder to this job's tasks, and to no others."""
        if places.is_local(self.location):
            path = Path(self.location)
            self._created = [folder for folder in (path, *path.parents) if not folder.exists()]
            places.make_folder(self.location)
        found = self.inspect(wanted)  # set-up took a while, and another client may have come
        if found is not None and found.token != manifest.token:
            raise self._busy()
        places.remove(places.join(self.location, SUCCESS))
        if fresh and found is None:
            self._clear()
        writer = self.writer(manifest)
        self._write_manifest(replace(manifest, complete=False, rows=0, counts={}))
        places.make_folder(writer.staging)
        places.write_bytes(writer.marker, b"")

    def seal(self, manifest: Manifest) -> Manifest:
        if not self.writer(manifest).is_open():
            raise ShutOut("another client has taken the output folder")
        self._shut_out_tasks()
        self._write_manifest(manifest)
        places.write_bytes(places.join(self.location, SUCCESS), b"")
        return manifest

    def discard(self) -> None:
        """Remove all that walkbound wrote here, and the folders that `claim` made."""
        self._clear()
        places.remove(places.join(self.location, NAME))
        for folder in self._created:
            with suppress(OSError):
                folder.rmdir()

    def close(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _names(self) -> list[str]:
        if not places.is_local(self.location):
            return sorted(places.list_folder(self.location))
        return sorted(os.listdir(self.location)) if os.path.isdir(self.location) else []

    def _write_manifest(self, manifest: Manifest) -> None:
        places.write_bytes(places.join(self.location, NAME), manifest.to_bytes())

    def _clear(self) -> None:
        self._shut_out_tasks()
        for name in self.own_parts():
            places.remove(places.join(self.location, name))

    def _shut_out_tasks(self) -> None:
        for name in self._names():
            location = places.join(self.location, name)
            if name.startswith(".") and name.endswith(places.TEMPORARY_SUFFIX):
                places.remove(location)
            elif _STAGING.fullmatch(name) and places.is_local(location):
                # One rename shuts them all out, where a removal would race with their new files.
                closed = location.removesuffix("-closed") + "-closed"
                with suppress(OSError):
                    os.rename(location, closed)
                for folder in (closed, location):
                    shutil.rmtree(folder, ignore_errors=True)
            elif _STAGING.fullmatch(name):
                places.remove_folder(location)

    def _take_lock(self) -> None:
        """Turn away a second client on this host. The system frees a dead client's lock.

        This is a courtesy: where there are no locks, tokens still keep jobs apart.
        """
        if self._lock is None and places.is_local(self.location) and os.path.isdir(self.location):
            self._lock = os.open(self.location, os.O_RDONLY)
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise self._busy() from None
            except OSError:
                pass

    def _busy(self) -> InputError:
        return InputError(
            f"{self.shown} is being written by another walkbound. "
            "Wait for it to end, or choose another output."
        )


def has_receipt(file: str) -> bool:
    try:
        read_receipt(file)
    except (OSError, Damaged):
        return False
    return True


def real_path(location: str) -> str:
    return os.path.realpath(location) if places.is_local(location) else places.redact(location)
