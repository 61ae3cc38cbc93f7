"""Every input format, declared once. A new one is a reader in formats/ and a record here.

Readers are named, not imported, so that checking an option loads no library.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Format:
    """A format, how to tell it, and what reads it.

    A table's reader takes (file, encoding, hints, observer) and gives a `RawTable`. A graph's takes
    (file, options, observer), then `extra` if it has `columns`, and gives an `EdgeList`.
    """

    name: str
    reader: str | None  # module.function, within formats/. None: a shape that any format may have
    table: bool = False  # it may hold queries too
    columns: bool = False  # a graph in which --weight-col or --time-col may have something to name
    aliases: tuple[str, ...] = ()
    magic: tuple[bytes, ...] = ()  # first bytes of a binary file
    member: str | None = None  # a pattern for a name within a zip archive
    opening: str | None = None  # a pattern for the start of a text file
    suffixes: tuple[str, ...] = ()  # they decide only for text, and only if no content does


_FORMATS = (
    Format(
        "parquet", "columnar.open_parquet", True, magic=(b"PAR1",), suffixes=(".parquet", ".pq")
    ),
    Format(
        "arrow",
        "columnar.open_arrow",
        table=True,
        aliases=("feather", "ipc"),
        magic=(b"ARROW1", b"FEA1", b"\xff\xff\xff\xff"),
        suffixes=(".arrow", ".feather"),
    ),
    Format("csv", "text_tables.open_csv", table=True),
    Format("tsv", "text_tables.open_tsv", table=True),
    Format("edgelist", "text_tables.open_edgelist", table=True, aliases=("txt", "snap")),
    Format(
        "jsonl",
        "json_lines.open_json",
        table=True,
        aliases=("ndjson", "json"),
        opening=r'\{\s*"|\[\s*(\{\s*"|\[\s*["\d-]|\]\s*$)|\[\s*["\d-][^\n]*,[^\n]*\][ \t]*(\n|$)',
        suffixes=(".jsonl", ".ndjson"),
    ),
    Format(
        "xlsx",
        "excel.open_excel",
        table=True,
        aliases=("excel",),
        magic=(b"\xd0\xcf\x11\xe0",),
        member=r"^xl/|^content\.xml$",
        suffixes=(".xlsx",),
    ),
    Format("matrix", None),
    Format("adjlist", "neighbour_lists.adjacency_list_edges", suffixes=(".adjlist",)),
    Format("sif", "neighbour_lists.sif_edges", suffixes=(".sif",)),
    Format(
        "pajek",
        "pajek.pajek_edges",
        aliases=("net",),
        opening=r'(?i)(%[^\n]*\n\s*)*+"?\*(network\b[^\n]*\n\s*(%[^\n]*\n\s*)*+\*)?vertices\s+\d',
    ),
    Format(
        "mtx",
        "matrix_market.matrix_market_edges",
        aliases=("matrixmarket", "matrix-market"),
        opening=r"(?i)%%?MatrixMarket\s",
        suffixes=(".mtx",),
    ),
    Format(
        "npz",
        "arrays.numpy_edges",
        columns=True,
        aliases=("npy",),
        magic=(b"\x93NUMPY",),
        member=r"\.npy$",
        suffixes=(".npz", ".npy"),
    ),
    Format(
        "mat",
        "arrays.matlab_edges",
        columns=True,
        aliases=("matlab",),
        magic=(b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"),
        suffixes=(".mat",),
    ),
    Format("metis", "dimacs.metis_edges", aliases=("dimacs10",), suffixes=(".graph", ".metis")),
    Format(
        "konect",
        "konect.konect_edges",
        columns=True,
        opening=r"% *(sym|asym|bip)[ \t]+[a-z]+[ \t]*\n",
        suffixes=(".konect",),
    ),
    Format(
        "gr",
        "dimacs.shortest_path_edges",
        aliases=("dimacs",),
        opening=r"(c([ \t][^\n]*)?\n\s*)*+p[ \t]+(sp|edges?|col|tw)[ \t]+\d+[ \t]+\d+\s",
        suffixes=(".gr",),
    ),
    Format(
        "graphml",
        "markup.graphml_edges",
        columns=True,
        opening=r"(?s)(?=<).{0,4000}?<graphml[\s>]",
        suffixes=(".graphml",),
    ),
    Format(
        "gml",
        "markup.gml_edges",
        columns=True,
        opening=r"((#|Creator\s|Version\s)[^\n]*\n\s*)*+graph\s*\[",
        suffixes=(".gml",),
    ),
    Format(
        "gexf",
        "markup.gexf_edges",
        columns=True,
        opening=r"(?s)(?=<).{0,4000}?<gexf[\s>]",
        suffixes=(".gexf",),
    ),
)

FORMATS = {format_.name: format_ for format_ in _FORMATS}
GRAPH_FORMATS = tuple(FORMATS)
TABLE_FORMATS = tuple(format_.name for format_ in _FORMATS if format_.table)
ALIASES = {alias: format_.name for format_ in _FORMATS for alias in format_.aliases}
