"""The largest inputs that are read. Past these, a reader refuses before it allocates."""

from ...errors import InputError

MAX_NODES = 500_000_000
MAX_EDGE_ROWS = 2_000_000_000
MAX_LINE_BYTES = 32 << 20
MAX_DOCUMENT_BYTES = 128 << 20  # a line of XML, or of a file that is one JSON array
MAX_COLUMNS = 20_000
MIN_STRENGTH = 1e-100
MAX_STRENGTH = 1e100

_BYTES_PER_NODE = 100


def check_size(nodes: int, edges: int, where: str) -> None:
    """Refuse a graph that has, or claims to have, too many nodes or edges."""
    for count, limit, what in ((nodes, MAX_NODES, "nodes"), (edges, MAX_EDGE_ROWS, "edges")):
        if count > limit:
            raise InputError(
                f"{where}: {count:,} {what} are more than the limit of {limit:,}. "
                "If a header claims this number, correct it."
            )
    if nodes > 1_000_000:
        from ...machine import usable_memory

        if nodes * _BYTES_PER_NODE > (memory := usable_memory()):
            raise InputError(
                f"{where}: {nodes:,} nodes need about {nodes * _BYTES_PER_NODE / 1e9:.0f} GB, and "
                f"this process may use {memory / 1e9:.0f} GB. If most have no edge, give an "
                "edge list."
            )


def check_column_count(count: int, where: str) -> None:
    """Refuse a table with too many columns."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"{where}: more columns than the limit of {MAX_COLUMNS:,}. "
            "Write one edge or query to a row, or check --format."
        )
