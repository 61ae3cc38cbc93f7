"""Whether a result is whole and as it was written."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.fs as pafs

from ..errors import InputError
from ..storage import places
from ..storage.places import Location
from .manifest import NAME, Manifest, file_kind, load_manifest, read_manifest
from .part_writer import SUCCESS
from .parts import Damaged, part_name, read_tables
from .result_file import file_fault
from .result_folder import ResultFolder


def check_result(out: Location) -> list[str]:
    """Every fault found, one sentence each. An InputError if no result is there at all."""
    shown, location = places.redact(out), places.absolute(out)
    is_file = file_kind(out) is not None
    try:
        manifest = load_manifest(out)
    except Damaged as fault:
        return [f"{shown if is_file else NAME} {fault}"]
    except OSError:
        manifest = read_manifest(out)  # words the refusal
    try:
        if is_file:
            problem = file_fault(location, manifest)
            return [f"{shown} {problem}"] if problem else []
        return _folder_faults(ResultFolder(location, shown), manifest)
    except OSError as error:
        raise InputError(f"{shown}: cannot be read: {error}") from None


def _folder_faults(folder: ResultFolder, manifest: Manifest) -> list[str]:
    count = manifest.partitions
    survey = folder.survey(manifest, thorough=True)
    faults = [f"{part_name(number, count)} {fault}" for number, fault in survey.faults.items()]
    if not folder.is_finished(manifest):
        faults.append(f"the job has not finished: {SUCCESS} is missing, or {NAME} says so")
    elif not survey.faults and survey.rows != manifest.rows:
        faults.append(f"the parts hold {survey.rows:,} rows, but {NAME} says {manifest.rows:,}")
    elif not survey.faults and survey.counts != manifest.counts:
        faults.append(f"the parts' rows by status differ from the counts in {NAME}")
    expected = {part_name(number, count) for number in range(count)}
    for name, entry in sorted(places.list_folder(folder.location).items()):
        is_data = name.endswith(".parquet") and not name.startswith((".", "_"))
        if is_data and entry.type == pafs.FileType.File and name not in expected:
            faults.append(f"{name} is no part of this result, yet readers would take it for one")
    return faults


def result_files(out: Location) -> list[str]:
    """The files that hold a result's rows, in query order."""
    if file_kind(out):
        return [places.absolute(out)]
    count = read_manifest(out).partitions
    return [places.join(places.absolute(out), part_name(part, count)) for part in range(count)]


def read_result(out: Location) -> Iterator[pa.Table]:
    """A Parquet result's rows in query order, a row group at a time."""
    for file in result_files(out):
        yield from read_tables(file)
