"""How a part reaches its folder, from any host, without ever landing in another job's result.

While a job runs, its folder holds a hidden staging folder that is named after the job. Whoever
replaces or seals the job removes that folder first, which shuts out tasks that are still running.
"""

from contextlib import suppress
from typing import NamedTuple

import pyarrow as pa
import pyarrow.fs as pafs

from ..storage import places
from .manifest import load_folder_manifest
from .parts import Damaged, part_name, read_receipt

STAGING_PREFIX = ".walkbound-"
SUCCESS = "_SUCCESS"


class ShutOut(OSError):
    """The job's staging folder is gone, or cannot be seen from here."""


class PartWriter(NamedTuple):
    folder: str
    token: str
    partitions: int

    @property
    def staging(self) -> str:
        return places.join(self.folder, STAGING_PREFIX + self.token)

    @property
    def marker(self) -> str:
        """Object stores have no folders, so this file stands for the staging folder."""
        return places.join(self.staging, "running")

    def part(self, partition: int) -> str:
        return places.join(self.folder, part_name(partition, self.partitions))

    def is_open(self) -> bool:
        return places.describe(self.marker).type == pafs.FileType.File

    def write(self, partition: int, content: pa.Buffer) -> None:
        if not self.is_open():
            raise ShutOut("the output folder cannot be seen")
        part = self.part(partition)
        if places.is_local(part):
            # The rename fails once the staging folder is gone, so the test above cannot go stale.
            with places.atomic_file(part, self.staging) as sink:
                sink.write(content)
        else:
            places.write_bytes(part, content)
            if not self.is_open():
                self._withdraw(part)

    def _withdraw(self, part: str) -> None:
        """An upload outlasted its job. If another job has the folder now, that job must be left
        short of a part, which it can redo, and not with a wrong one."""
        with suppress(FileNotFoundError, Damaged):
            if load_folder_manifest(self.folder).token == self.token:
                return
        with suppress(FileNotFoundError, Damaged):
            if read_receipt(part)["job"] == self.token:
                places.remove(places.join(self.folder, SUCCESS))
                places.remove(part)
        raise ShutOut("another job has taken the output folder")
