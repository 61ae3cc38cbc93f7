"""A script: a MATLAB file comes in, and the name of its matrix and a NumPy file of it go out.

Where there is no one such matrix, it says why and exits with status 2.
"""

import io
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat


def matrices(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Every real matrix in a variable, and in its fields if it is one struct."""
    if not (sparse.issparse(value) or isinstance(value, np.ndarray)):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from matrices(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "iufb" and value.ndim == 2 and min(value.shape) > 1:
        yield name, value


def candidates(found: dict[str, Any]) -> list[str]:
    """Sparse square matrices; failing those, sparse or square ones; failing those, any."""
    squares = {name for name, value in found.items() if value.shape[0] == value.shape[1]}
    sparses = {name for name, value in found.items() if sparse.issparse(value)}
    return sorted(squares & sparses or squares | sparses or found)


def main() -> int:
    variables = loadmat(io.BytesIO(sys.stdin.buffer.read()))
    found = dict(pair for item in variables.items() for pair in matrices(*item))
    names = candidates(found)
    if len(names) != 1:
        held = (
            f"several matrices ({', '.join(map(ascii, names[:8]))})" if names else "no real matrix"
        )
        advice = "Save the graph alone, as in: save('graph.mat', 'A')"
        print(f"holds {held}. {advice}", file=sys.stderr)
        return 2
    matrix, out = found[names[0]], io.BytesIO()
    if sparse.issparse(matrix):
        sparse.save_npz(out, matrix, compressed=False)
    else:
        np.save(out, matrix)
    sys.stdout.buffer.writelines([ascii(names[0]).encode(), b"\n", out.getbuffer()])
    return 0


if __name__ == "__main__":
    sys.exit(main())
