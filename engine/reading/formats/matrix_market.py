"""Matrix Market files."""

import io
import re

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...observer import Observer
from ..edges.direction import Direction
from ..edges.edge_list import EdgeList
from ..edges.matrix_edges import add_entries, numbered_nodes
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
    edges = numbered_nodes(shape, 1, file.name, options, observer)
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
    add_entries(edges, entries, 1, place if in_order else Place(file.name, "nonzero entry", 1))
    if symmetry == b"symmetric":
        edges.direction = Direction.NONE
    return edges


def _header(text: bytes, name: str) -> tuple[re.Match[bytes], re.Match[bytes]]:
    banner = _BANNER.match(text)
    if banner is None:
        first = shown(text[:100].decode(errors="replace").partition("\n")[0])
        advice = (
            "Save it as one, with the magnitudes of its entries."
            if b"matrixmarket" in text[:100].lower()
            else "For a plain list, give --format edgelist."
        )
        raise InputError(
            f"{name}, line 1: {first} does not open a Matrix Market matrix that is real, integer "
            f"or pattern, and general or symmetric. {advice}"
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
