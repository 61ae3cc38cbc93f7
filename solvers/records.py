"""The plain records that every solver takes and returns. Importing them compiles nothing.

Kernels are compiled for one signature: C-contiguous, writable arrays of the types named here.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Nodes = NDArray[np.int32]
Offsets = NDArray[np.int64]
Flags = NDArray[np.bool_]

UNIT = 2.0**-53
"""The unit roundoff u of float64: one operation errs by at most u times its result."""

TINY = 1e-290
"""An absolute allowance that covers every underflow."""

FACTOR_ERROR = 512 * UNIT
"""The relative error of a discount's factor d^−G: that of the degree, and ample room for pow."""

NO_FLOATS: Floats = np.empty(0)


class Adjacency(NamedTuple):
    """A CSR matrix with positive entries and sorted rows. Row s holds the arcs out of s.

    It is symmetric unless the graph is directed. A self-loop that is kept is a diagonal entry.
    """

    indptr: Offsets
    indices: Nodes
    weights: Floats  # empty when every weight is 1


class Structure(NamedTuple):
    """Degrees and components. Each degree is within 3u of the exact sum, each volume 6u."""

    degree: Floats  # by node, weighted
    component: Nodes  # by node
    size: Offsets  # by component
    volume: Floats  # by component
    hub: Nodes  # by component: a node of the largest degree, the Laplacian's ground


class System(NamedTuple):
    """The symmetric M-matrix Z = diag(diagonal) − coupling × A behind a measure.

    Katz has (1, α), PPR has (degree, β), and the Laplacian (degree, 1). Where `diagonal` holds
    degrees it stands for their exact sums, and an isolated node has 1.
    """

    adjacency: Adjacency
    structure: Structure
    diagonal: Floats
    coupling: float
    singular: bool  # the Laplacian; G is then the inverse with each component's hub grounded
    floor: Floats  # by component: a proved lower bound on the spectrum of the scaled matrix
    # `floor` bounds the eigenvalues of diag^-½ Z diag^-½, the Laplacian's zero aside. It is
    # left at zero for a Laplacian until an iterative solver needs it.
    witness: Floats  # w > 0; empty for the Laplacian
    witness_image: Floats  # a proved, positive lower bound on Z w; empty for the Laplacian


class Tolerance(NamedTuple):
    """An interval is narrow enough when upper − lower ≤ max(atol, rtol × lower)."""

    rtol: float
    atol: float
    max_iterations: int


class Bounds(NamedTuple):
    """Intervals that hold the true values."""

    lower: Floats
    upper: Floats


class Seeds(NamedTuple):
    """Column queries in CSR form. Query q scores node t as Σ weight × measure(seed, t).

    Each query has at least one seed; its seeds are distinct and their weights positive.
    """

    indptr: Offsets
    nodes: Nodes
    weights: Floats


class Filter(NamedTuple):
    """Which nodes a column may list, and what it ranks. Nodes out of reach are never listed.

    The last three fields are for Katz and PPR; `with_seeds` is for distances too.
    """

    allowed: Flags  # by node
    banned_indptr: Offsets  # by query
    banned: Nodes  # in any order, repeats allowed
    with_seeds: bool = False  # whether a query's own seeds may be listed
    min_score: float = 0.0  # a node that scores less is left out, to within its tolerance
    factor: Floats = NO_FLOATS  # by node, to within FACTOR_ERROR: multiplies its score; or empty


class Lists(NamedTuple):
    """Ranked lists, one row for each query. Row q is filled up to length[q]."""

    length: Offsets
    proved: Flags  # by query: no node left out beats a listed one by more than the tolerance
    nodes: Nodes  # this and the rest are (queries, k)
    estimate: Floats
    lower: Floats
    upper: Floats
    certain: Flags


def copy_lists(source: Lists, rows: np.ndarray, target: Lists, places: np.ndarray) -> None:
    """Write those rows of the source over the target's, at the places given."""
    for name in Lists._fields:
        getattr(target, name)[places] = getattr(source, name)[rows]
