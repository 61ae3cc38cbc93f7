"""The record of a job: what it is, how it is split and solved, and how it ended."""

import hashlib
import json
import os
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any

from ..errors import InputError
from ..storage import places
from ..storage.places import Location
from .parts import Counts, Damaged, read_receipt

FORMAT = "walkbound-result"
VERSIONS = (1, 2)
NAME = "_manifest.json"

_ATTRIBUTE = "user.walkbound.manifest"
_TABLE_VERSIONS = {"graph_version": "the graph", "queries_version": "the queries"}  # of Delta


@dataclass(frozen=True)
class Manifest:
    """`identity` and `queries` say which job this is. `sources` only says where they were."""

    identity: dict[str, Any]
    queries: dict[str, Any]  # "rows" and "fingerprint"
    sources: dict[str, Any]
    plan: dict[str, Any]
    partition_rows: int
    columns: list[str]
    walkbound: str
    complete: bool = False
    rows: int = 0
    counts: Counts = field(default_factory=dict)
    csv: dict[str, Any] | None = None  # "raw_text" and "sha256" of a CSV file

    @property
    def partitions(self) -> int:
        """No queries still make one part, which carries the columns."""
        return max(1, -(-self.queries["rows"] // self.partition_rows))

    @property
    def version(self) -> int:
        """The oldest that is safe. A reader of version 1 would take a directed job for an
        undirected one, and cannot follow a plan of format 2."""
        return 2 if self.identity.get("directed") or self.plan.get("format", 1) >= 2 else 1

    @cached_property
    def token(self) -> str:
        """Parts with the same token and number are interchangeable."""
        facts = [self.identity, self.queries, self.plan, self.partition_rows, self.columns]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:24]

    def to_json(self) -> dict[str, Any]:
        header = {"format": FORMAT, "version": self.version, "partitions": self.partitions}
        return header | asdict(self)

    def to_bytes(self) -> bytes:
        return json.dumps(self.to_json(), indent=2).encode() + b"\n"

    @classmethod
    def from_json(cls, record: Any, where: Location) -> "Manifest":
        if not isinstance(record, dict) or record.get("format") != FORMAT:
            raise Damaged("is not a walkbound manifest")
        if record.get("version") not in VERSIONS:
            raise _unknown_version(record, where)
        try:
            manifest = cls(**{item.name: record[item.name] for item in fields(cls)})
            intact = manifest.partitions == record["partitions"]
            if record["version"] > manifest.version:  # for a reason that is not known here
                raise _unknown_version(record, where)
        except (AttributeError, KeyError, TypeError, ZeroDivisionError):
            intact = False
        if not intact:
            raise Damaged("is damaged")
        return manifest

    @classmethod
    def from_bytes(cls, content: bytes, where: Location) -> "Manifest":
        try:
            record = json.loads(content)
        except ValueError:
            raise Damaged("is damaged: it is not JSON") from None
        return cls.from_json(record, where)


def _unknown_version(record: dict[str, Any], where: Location) -> InputError:
    return InputError(
        f"{places.redact(where)} has format version {record.get('version')}, in a form that this "
        "walkbound cannot read. If it is newer, upgrade walkbound; or choose another output."
    )


@dataclass(frozen=True)
class RequestedJob:
    """The job that a command asks for, to be held against what its output already holds."""

    identity: dict[str, Any]
    queries: dict[str, Any]
    overwrite: bool = False
    partition_rows: int | None = None

    def can_continue(self, earlier: Manifest, where: Location) -> bool:
        """True to keep `earlier`'s work and False to replace it. Refuses if it may do neither."""
        # An input's content is fingerprinted, so a copy of it that has no version is as good.
        both = earlier.identity.keys() & self.identity.keys()
        unversioned = {key: None for key in _TABLE_VERSIONS if key not in both}
        changes = _differences(earlier.identity | unversioned, self.identity | unversioned, "")
        if earlier.queries != self.queries:
            changes.append("the queries differ")
        if self.overwrite:
            # An unfinished job resumes even so: its command must be safe to repeat as it stands.
            same_split = self.partition_rows in (None, earlier.partition_rows)
            return not changes and not earlier.complete and same_split
        if changes:
            pins = [
                f"To go on with that job, put @v{earlier.identity[key]} after the name of {table}. "
                for key, table in _TABLE_VERSIONS.items()
                if key in both and earlier.identity[key] != self.identity[key]
            ]
            raise InputError(
                f"{places.redact(where)} holds a different job: {'; '.join(changes)}. "
                f"{''.join(pins)}Choose another output, or replace it with --overwrite."
            )
        return True


def _differences(old: Any, new: Any, name: str) -> list[str]:
    if old == new:
        return []
    if isinstance(old, dict) and isinstance(new, dict):
        keys = sorted(old.keys() | new.keys())
        return [line for key in keys for line in _differences(old.get(key), new.get(key), key)]
    if max(len(json.dumps(old)), len(json.dumps(new))) > 30:  # a fingerprint says nothing
        return [f"the {name} differs"]
    return [f"{name} was {json.dumps(old)} and is now {json.dumps(new)}"]


def file_kind(out: Location) -> str | None:
    """The suffix of an output that is one file, and None for a folder."""
    _, dot, suffix = places.redact(out).lower().rpartition(".")
    return suffix if dot and suffix in ("parquet", "csv") else None


def load_folder_manifest(folder: Location) -> Manifest:
    file = places.join(folder, NAME)
    return Manifest.from_bytes(places.read_bytes(file), file)


def load_manifest(out: Location) -> Manifest:
    """Raises FileNotFoundError if there is none, and Damaged if it cannot be read."""
    kind = file_kind(out)
    if kind == "parquet":
        return Manifest.from_json(read_receipt(os.fspath(out)), out)
    if kind is None:
        return load_folder_manifest(out)
    try:
        content = os.getxattr(_local_path(out), _ATTRIBUTE)
    except (OSError, AttributeError):
        content = places.read_bytes(_sidecar(out))
    return Manifest.from_bytes(content, out)


def read_manifest(out: Location) -> Manifest:
    """The manifest of a result folder or file, or an InputError."""
    shown = places.redact(out)
    try:
        return load_manifest(out)
    except FileNotFoundError:
        raise InputError(
            f"{shown}: no walkbound result is here, or it has lost its manifest. Check the path."
        ) from None
    except Damaged as fault:
        file = shown if file_kind(out) else places.join(shown, NAME)
        raise InputError(f"{file} {fault}. Run the job again with --overwrite.") from None
    except OSError as error:
        raise InputError(f"{shown}: cannot be read: {error}") from None


def attach_to_csv(manifest: Manifest, unfinished: Location, out: Location) -> None:
    """CSV has no room for a manifest. It goes in an extended attribute, which takes the name `out`
    along with the file; or, where the filesystem has none, in a hidden file beside it."""
    try:
        os.setxattr(_local_path(unfinished), _ATTRIBUTE, json.dumps(manifest.to_json()).encode())
    except (OSError, AttributeError):
        places.write_bytes(_sidecar(out), manifest.to_bytes())


def _local_path(file: Location) -> str:
    if not places.is_local(file):
        raise OSError("an object store has no extended attributes")
    return places.locate(file)[1]


def _sidecar(out: Location) -> str:
    folder, name = places.split(out)
    return places.join(folder, f".{name}.walkbound.json")
