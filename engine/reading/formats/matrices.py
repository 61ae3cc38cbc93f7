"""Adjacency matrices: SciPy and NumPy objects, their files, and Matrix Market."""

import io
import re
from typing import Any

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...observer import Observer
from ..edges.direction import Direction
from ..edges.edge_list import EdgeList
from ..inputs.blocks import Place
from ..inputs.columns import shown
from ..inputs.files import InputFile
from ..inputs.limits import check_size
from ..inputs.options import GraphOptions
from ..text.decoding import whole_text

_BANNER = re.compile(
    rb"(?i)\s*%%?MatrixMarket[ \t]+matrix[ \t]+(coordinate|array)[ \t]+"
    rb"(real|double|integer|unsigned-integer|pattern)[ \t]+(general|symmetric)[ \t]*\n"
)
_SIZES = re.compile(
    rb"(?:\s*%[^\n]*\n)*+\s*(\d{1,30})[ \t]+(\d{1,30})(?:[ \t]+(\d{1,30}))?[ \t]*\n"
)
_VALUE = rb"(?:[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:[-+]?(?:inf(?:inity)?|nan)))"


def matrix_edges(matrix: Any, name: str, options: GraphOptions, observer: Observer) -> EdgeList:
    """Nodes are numbered from 0. Entries that repeat add up, as they do in SciPy."""
    if len(getattr(matrix, "shape", ())) != 2 or matrix.dtype.kind not in "iufb":
        raise InputError(f"{name} must have two dimensions and real entries. Convert it first.")
    edges = _empty_edges(matrix.shape, 0, name, options, observer)
    entries = sparse.coo_array(matrix if sparse.issparse(matrix) else matrix.astype(np.float64))
    entries = sparse.csr_array(entries.astype(np.float64))
    entries.eliminate_zeros()  # a stored zero is no entry, and so no length of zero
    _add_entries(edges, entries.tocoo(), 0, Place(name, "stored entry", 1))
    return edges


def load_numpy_file(file: InputFile) -> Any:
    """The matrix that `scipy.sparse.save_npz` wrote, or the array of `numpy.save`."""
    with file.seekable() as stream:
        try:
            loaded = np.load(stream, allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                return loaded
            if len(loaded.files) == 1:
                return np.asarray(loaded[loaded.files[0]])
            check_size(int(loaded["shape"].max()), 0, file.name)
            stream.seek(0)
            matrix = sparse.load_npz(stream)
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)  # SciPy's loops trust their indices
        except InputError:
            raise
        except Exception as error:  # NumPy and zipfile raise a dozen kinds for a damaged file
            raise InputError(
                f"{file.name} is truncated, or is not a sparse matrix or plain array "
                f"({str(error)[:80]}). Write it with scipy.sparse.save_npz."
            ) from None
    return matrix


def matrix_market_edges(file: InputFile, options: GraphOptions, observer: Observer) -> EdgeList:
    """Nodes are numbered from 1, as the file numbers them."""
    from scipy.io import mmread

    text = whole_text(file, options.encoding, observer)
    banner, sizes = _header(text, file.name)
    layout, field, symmetry = (word.lower() for word in banner.groups())
    shape, line = (int(sizes[1]), int(sizes[2])), text.count(b"\n", 0, sizes.end())
    count = int(sizes[3]) if sizes[3] else shape[0] * shape[1]
    check_size(0, count, f"{file.name}, line {line}")
    check_size(max(shape), 0, f"{file.name}, line {line}")
    if symmetry == b"symmetric" and shape[0] != shape[1]:
        raise InputError(
            f"{file.name}, line {line}: a symmetric matrix must be square. Correct it."
        )
    if layout == b"array" and symmetry == b"symmetric":
        count = shape[0] * (shape[0] + 1) // 2
    edges = _empty_edges(shape, 1, file.name, options, observer)
    body = text[sizes.end() :]
    del text
    place = _check_entries(body, layout, field == b"pattern", count, file.name, line)
    if count == 0:
        return edges
    # Unless both triangles are needed, SciPy is told "general": entries then keep their order.
    mirror = symmetry == b"symmetric" and (layout == b"array" or edges.bipartite)
    head = b"%%%%MatrixMarket matrix %s %s %s\n%s%s\n" % (
        layout,
        field if field == b"pattern" else b"real",
        b"symmetric" if mirror else b"general",
        b"%\n" * (line - 2),
        b" ".join(filter(None, sizes.groups())),
    )
    body = re.sub(rb"(?m)^[ \t]*%.*", b"", body) if b"%" in body else body
    try:
        entries = sparse.coo_array(mmread(io.BytesIO(head + body.replace(b"+", b""))))
    except (ValueError, OverflowError) as error:
        cause = re.sub(r"^Line (\d+)", r", line \1", str(error))
        raise InputError(
            f"{file.name}{'' if cause[0] == ',' else ': '}{cause} Correct it."
        ) from None
    in_order = layout == b"coordinate" and not mirror
    _add_entries(edges, entries, 1, place if in_order else Place(file.name, "nonzero entry", 1))
    if symmetry == b"symmetric":
        edges.direction = Direction.NONE
    return edges


def _header(text: bytes, name: str) -> tuple[re.Match[bytes], re.Match[bytes]]:
    banner = _BANNER.match(text)
    if banner is None:
        first = shown(text[:100].decode(errors="replace").partition("\n")[0])
        raise InputError(
            f"{name}, line 1: {first} does not open a Matrix Market matrix that is real, integer "
            "or pattern, and general or symmetric. For a plain list, give --format edgelist."
        )
    sizes = _SIZES.match(text, banner.end())
    if sizes is None or (sizes[3] is None) != (banner[1].lower() == b"array"):
        line = text.count(b"\n", 0, _skip(rb"(?:\s*%[^\n]*\n)*+\s*", text, banner.end())) + 1
        raise InputError(
            f"{name}, line {line}: expected the numbers of rows, columns and entries. "
            "The file is truncated, or this line needs correcting."
        )
    return banner, sizes


def _check_entries(
    body: bytes, layout: bytes, pattern: bool, count: int, name: str, line: int
) -> Place:
    """SciPy stops reading a line at the first odd character, which would make 1,5 into 1."""
    fields = [rb"\d+", rb"\d+"] * (layout == b"coordinate") + [_VALUE] * (not pattern)
    entry = rb"[ \t]+".join(fields)
    end = _skip(rb"(?:[ \t]*+(?:" + entry + rb"[ \t]*|%[^\n]*|)\n)*+", body, 0)
    if end < len(body):
        text = shown(body[end : end + 100].decode(errors="replace").partition("\n")[0])
        line += body.count(b"\n", 0, end) + 1
        raise InputError(
            f"{name}, line {line}: {text} is not an entry of {len(fields)} plain numbers. "
            "Correct it. If it is the last line, the file may be truncated."
        )
    codes = np.frombuffer(body.translate(None, b" \t"), np.uint8)
    openers = np.concatenate([codes[:1], codes[1:][codes[:-1] == ord("\n")]])
    lines = np.flatnonzero((openers != ord("\n")) & (openers != ord("%"))) + line + 1
    if len(lines) != count:
        advice = "It is truncated: copy it again." if len(lines) < count else "Correct the header."
        raise InputError(
            f"{name}, line {lines[-1] if len(lines) else line}: the file ends after "
            f"{len(lines):,} entries, but line {line} promises {count:,}. {advice}"
        )
    return Place.of_lines(name, lines)


def _skip(pattern: bytes, text: bytes, start: int) -> int:
    match = re.compile(pattern).match(text, start)
    return match.end() if match else start


def _empty_edges(
    shape: tuple[int, int], first_id: int, name: str, options: GraphOptions, observer: Observer
) -> EdgeList:
    rows, columns = shape
    edges = EdgeList(name, options.bipartite or rows != columns)
    check_size(rows + columns * edges.bipartite, 0, name)
    if edges.bipartite and not options.bipartite:
        observer.notice(
            f"{name} is {rows:,} × {columns:,}, so it was read as bipartite: rows and columns "
            "are different nodes."
        )
    edges.declare_numbered(first_id, rows, columns)
    return edges


def _add_entries(edges: EdgeList, entries: Any, first_id: int, place: Place) -> None:
    rows, columns = (np.asarray(index, np.int32) + np.int32(first_id) for index in entries.coords)
    edges.add_entries(rows, columns, np.asarray(entries.data, np.float64), place)
