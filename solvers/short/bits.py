"""A set of nodes as a bit for each, which gives them back in order without a sort."""

from typing import Any

import numpy as np
from numba import types

from ..compiled import inline
from ..records import Nodes
from ..vectors import intrinsic


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """lowest_bit(word): the place of the lowest bit that is set, in a 64-bit integer."""

    def codegen(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, False))

    return types.int64(word), codegen


@inline
def mark(marks: np.ndarray, node: int) -> None:
    marks[np.uint64(node) >> np.uint64(6)] |= np.uint64(1) << (np.uint64(node) & np.uint64(63))


@inline
def take_marked(marks: np.ndarray, nodes: Nodes) -> int:
    """Empty the marks into `nodes`, and count them."""
    count = 0
    for word in range(marks.size):
        bits = marks[word]
        while bits:
            nodes[np.uint64(count)] = 64 * word + lowest_bit(bits)
            bits &= bits - np.uint64(1)
            count += 1
        marks[word] = 0
    return count
