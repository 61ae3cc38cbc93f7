"""What the sampled values of one or two columns say about them."""

from .samples import Column

SCALE = 10  # no more distinct numbers than this may be ratings or small weights


def likeness_of(first: Column, second: Column) -> float:
    """The share of their values that both have."""
    return len(first.values & second.values) / max(len(first.values | second.values), 1)


def kinship(first: Column, second: Column) -> tuple[bool, float]:
    """Greater for two columns that share more, without being copies."""
    return 2 * loops(first, second) < len(first.cells), likeness_of(first, second)


def overlap(first: Column, second: Column) -> float:
    """The share of the smaller one's values that the other has."""
    return len(first.values & second.values) / max(min(len(first.values), len(second.values)), 1)


def loops(first: Column, second: Column) -> int:
    return sum(map(str.__eq__, first.cells, second.cells))


def repeats(first: Column, second: Column) -> float:
    """The share of rows whose pair is also in an earlier row."""
    return 1 - len(set(zip(first.cells, second.cells, strict=True))) / len(first.cells)


def is_varied(column: Column) -> bool:
    """Whether a column has too many values for ratings, and they are no times."""
    return len(column.values) > SCALE and not column.is_time


def is_scale(column: Column, rows: int) -> bool:
    return column.is_whole and len(column.values) <= min(SCALE, rows // 2)


def is_tree(child: Column, parent: Column) -> bool:
    """Whether each row joins a new node to an earlier one."""
    if child.numbers is None or parent.numbers is None:
        return False
    roots = parent.values - child.values
    return (
        bool((parent.numbers < child.numbers).all()) and len(roots) <= 1 + len(parent.values) // 10
    )
