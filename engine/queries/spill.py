"""Tables set aside: the first few megabytes in memory, and the rest in a temporary file.

The file has no name, so no crash leaves it behind.
"""

import os
import tempfile
import weakref
from typing import IO, TypeAlias

import pyarrow as pa

from ..errors import JobError
from .packing import table_from_bytes, table_to_bytes

MEMORY_BYTES = 16 * 2**20

Ticket: TypeAlias = pa.Table | tuple[int, int]
"""A table itself, or its offset and size in the file."""


class Spill:
    def __init__(self) -> None:
        self._bytes = 0
        self._file: IO[bytes] | None = None

    def put(self, table: pa.Table) -> Ticket:
        self._bytes += table.nbytes
        if self._bytes <= MEMORY_BYTES:
            return table
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            content = memoryview(table_to_bytes(table))
            ticket = self._file.tell(), len(content)
            while content:
                content = content[self._file.write(content) :]
        except OSError as error:
            raise JobError(
                f"Cannot keep the queries in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a folder with more room."
            ) from None
        return ticket

    def get(self, ticket: Ticket) -> pa.Table:
        if not isinstance(ticket, tuple):
            return ticket
        assert self._file is not None
        offset, size = ticket
        content = pa.allocate_buffer(size)
        rest = memoryview(content)
        while rest:  # one read gives 2 GB at most
            count = os.preadv(self._file.fileno(), [rest], offset + size - len(rest))
            assert count, "the file is shorter than what was written to it"
            rest = rest[count:]
        return table_from_bytes(content)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
