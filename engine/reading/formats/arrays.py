"""Files that hold one array: those of NumPy, SciPy and MATLAB."""

import errno
import io
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import InputError, JobError
from ...observer import Observer
from ..edges.edge_list import EdgeList
from ..edges.table_edges import Extra, names_columns
from ..inputs.files import InputFile
from ..inputs.limits import check_size
from ..inputs.options import GraphOptions
from ..objects.graphs import object_edges


def numpy_edges(
    file: InputFile, options: GraphOptions, observer: Observer, extra: Extra | None
) -> EdgeList:
    """The matrix that `scipy.sparse.save_npz` wrote, or the array of `numpy.save`."""
    with file.seekable() as stream:
        array = _load(stream, file.name)
    return object_edges(array, options, observer, extra, file.name)


def matlab_edges(
    file: InputFile, options: GraphOptions, observer: Observer, extra: Extra | None
) -> EdgeList:
    """The only sparse or square matrix, which may lie in a struct. Nodes count from 0.

    A damaged file can crash SciPy's reader, so that runs in a process of its own.
    """
    if file.head.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{file.name} is in MATLAB's HDF5 format, which SciPy does not read. Save the matrix "
            "again with: save('graph.mat', 'A', '-v7')"
        )
    command = [sys.executable, "-P", str(Path(__file__).with_name("matlab_script.py"))]
    child = subprocess.run(command, input=b"".join(file.chunks(observer)), capture_output=True)
    if child.returncode:
        cause = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:400]
        raise InputError(
            f"{file.name} {cause}"
            if child.returncode == 2
            else f"{file.name} is truncated, too large, or no MATLAB file "
            f"({cause or 'its reader crashed'}). Save it again."
        )
    variable, _, content = child.stdout.partition(b"\n")
    array = _load(io.BytesIO(content), file.name)
    if array.shape[0] == array.shape[1] and not names_columns(options):
        options = replace(options, format="matrix")
    edges = object_edges(array, options, observer, extra, file.name)
    numbering = ". Its nodes count from 0, not from 1 as in MATLAB" * (edges.format == "matrix")
    observer.assumed(f"{file.name}: read the variable {variable.decode()}{numbering}.")
    return edges


def _load(stream: Any, name: str) -> Any:
    try:
        loaded = np.load(stream, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return loaded
        if len(loaded.files) == 1:
            return np.asarray(loaded[loaded.files[0]])
        check_size(int(loaded["shape"].max()), 0, name)
        stream.seek(0)
        matrix = sparse.load_npz(stream)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # SciPy's loops trust their indices
    except (InputError, JobError):
        raise
    except Exception as error:  # NumPy and zipfile raise a dozen kinds for a damaged file
        if getattr(error, "errno", None) not in (None, errno.EINVAL):
            raise
        raise InputError(
            f"{name} is truncated, or is not a sparse matrix or plain array "
            f"({str(error)[:80]}). Write it with scipy.sparse.save_npz."
        ) from None
    return matrix
