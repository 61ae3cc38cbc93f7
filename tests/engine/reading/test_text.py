import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile

import pyarrow as pa
import pytest
from walkbound.engine.reading.inputs.limits import MAX_LINE_BYTES
from walkbound.engine.reading.text.decoding import read_text

from .helpers import edges_of, load, nodes_of, refusal, said, write

CLEAN = "source,target,weight\nJosé,Ann Lee,1.5\nAnn Lee,bob,1234.5\nbob,carl,2\n"
EDGES = {("Ann Lee", "José"): 1.5, ("Ann Lee", "bob"): 1234.5, ("bob", "carl"): 2}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
PATH = {(1, 2): 1, (2, 3): 1}


def zipped(content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        writer.writestr("edges.csv", content)
    return archive.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda content: pa.compress(content, "zstd", asbytes=True),
}
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r", 1).replace("2\n", "2"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "aligned": CLEAN.replace(",", "    "),
    "spaces and quotes": CLEAN.replace("Ann Lee", '"Ann Lee"').replace(",", " "),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "all quoted": '"' + CLEAN.replace(",", '" , "').replace("\n", '"\n"')[:-1],
    "trailing separators": CLEAN.replace("\n", ",,\n") + ",,,,\n",
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "comments": "#made by hand\n% a,b,1\n" + CLEAN.replace("bob,c", "# x,y,1\n%%%\n#so\nbob,c"),
    "long comments": "# a long licence\n" * 80_000 + CLEAN,
    "title": "Friends, 2024\n\n" + CLEAN,
    "padded title": "Friends,,\nExported:,today,\n,,\n" + CLEAN,
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n  \n"),
    "header case": CLEAN.replace("source,target,weight", " SRC , Dst,WEIGHT"),
    "names like nodes": CLEAN.replace("source,target", "bob,carl"),
    "header order": "".join(",".join(row.split(",")[::-1]) + "\n" for row in CLEAN.splitlines()),
    "pandas index": "".join(f"{n or ''},{row}\n" for n, row in enumerate(CLEAN.splitlines())),
    "commented header": "# " + CLEAN,
    "marked header": "#" + CLEAN,
    "joined files": CLEAN + "\ufeff" + CLEAN,
    **{name: pack(CLEAN.encode()) for name, pack in PACKERS.items()},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_saving_gives_the_same_graph(tmp_path, form):
    assert edges_of(load(write(tmp_path, FORMS[form]))) == EDGES


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n",
        "  1 \t 2\n2\t3  \n",
        "1\t\t2\n2\t\t3\n",
        "1 2 # first\n2 3\n",
        "1 2 {}\n2 3 {}\n",
        "# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
        "#first second\n1 2\n#some remark\n2 3\n",
        "1,2\n#4,5\n2,3\n",
        "a,b\n1,2\n2,3\n",
        ",0,1\n0,1,2\n1,2,3\n",
        "Unnamed: 0,a,b\n0,1,2\n1,2,3\n",
        "My small graph of today\n1 2\n2 3\n",
        "Edges\n1,2\n2,3\n",
        "1,2,drama|comedy\n2,3,war|crime\n",
        "from node,to node\n1,2\n2,3\n",
    ],
)
def test_numbered_edge_lists(tmp_path, text):
    assert edges_of(load(write(tmp_path, text, "edges.txt"))) == PATH


@pytest.mark.parametrize(
    "first",
    ["a,b", "x,y", "alice,bob", "u,b", "b,name", "NA,1", "#tag,b", "Ann Lee,Bob Ray", "Sid,Rashid"],
)
def test_a_first_row_of_names_is_kept(tmp_path, first):
    graph = load(write(tmp_path, f"{first}\nb,c\nc,d\n"))
    assert tuple(sorted(first.split(","))) in edges_of(graph)
    assert graph.edge_count == 3


@pytest.mark.parametrize(
    "text",
    [
        "node1,node2\nnode2,node3\n",
        "node1,node2\nnode3,node4\n",
        "u,v\nv,w\n",
        "user_a,user_b\nuser_c,user_d\n",
        "alice,bob,1\ncarl,dora,2\n",
        "NA,1\n2,3\n",
        "#a,#b\n#b,#c\n",
        "cat,dog\nhead,tail\n",
        "s,source\nsource,target\n",
        "PAR1,TP53\nTP53,EGFR\n",
    ],
)
def test_rows_that_only_resemble_headers_are_kept(tmp_path, text):
    assert load(write(tmp_path, text)).edge_count == 2


@pytest.mark.parametrize(
    "header", ["u,v", "Node 1,Node 2", "person_a,person_b", "author_id,paper_id", "name,friend"]
)
def test_a_header_above_names_is_recognised(tmp_path, header):
    assert nodes_of(load(write(tmp_path, f"{header}\nann,bob\nbob,cy\n"))) == ["ann", "bob", "cy"]


def test_what_cannot_be_told_is_said_and_can_be_settled(tmp_path):
    path = write(tmp_path, "who,whom\nann,bob\n")
    assert load(path).edge_count == 2 and "--header" in said(load(path))
    assert load(path, header=True).edge_count == load(path, source_col="who").edge_count == 1
    assert said(load(path, header=False)) == ""
    path = write(tmp_path, "who,whom\n1,2\n")
    assert load(path).edge_count == 1 and "--no-header" in said(load(path))
    assert load(path, header=False).edge_count == 2


def test_quotes_keep_separators_line_breaks_and_marks(tmp_path):
    text = 'source,target\n"Lee, Ann","say ""hi"""\n"# 1"," a\r\nb"\n"Weird Al" Y,6\'2"\n'
    expected = ["Lee, Ann", 'say "hi"', "# 1", " a\r\nb", '"Weird Al" Y', "6'2\""]
    assert nodes_of(load(write(tmp_path, text))) == sorted(expected)


def test_a_quoted_field_may_span_chunks(tmp_path):
    long = "line\n" * 500_000
    path = write(tmp_path, f'source,target\na,b\n"{long}",b\n')
    assert nodes_of(load(path)) == ["a", "b", long]
    assert nodes_of(load(io.StringIO(f'"{long}",b\n'))) == ["b", long]
    assert "line 500004" in refusal(write(tmp_path, path.read_text() + "c\n"))


def test_networkx_attributes_give_weights(tmp_path):
    text = "1 2 {'weight': 2.5, 'kind': 'a b'}\n2 3 {'kind': 'c', 'weight': np.float64(4.0)}\n"
    assert edges_of(load(write(tmp_path, text))) == {(1, 2): 2.5, (2, 3): 4}


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("1;2;1,234\n2;3;2\n", [1.234, 2]),
        ("1;2;1.234\n2;3;2,5\n", [1234, 2.5]),
        ("1;2;1.234\n2;3;2.5\n", [1.234, 2.5]),
        ("1\t2\t1,234\n2\t3\t0,5\n", [1.234, 0.5]),
        ('1,2,"1,234"\n2,3,0.5\n', [1234, 0.5]),
        ("1 2 0,5\n2 3 1,5\n", [0.5, 1.5]),
        ("1,2,1.234\n2,3,2.000\n", [1.234, 2]),
    ],
)
def test_the_whole_column_settles_its_decimal_mark(tmp_path, text, weights):
    assert list(edges_of(load(write(tmp_path, text), weight_col=3)).values()) == weights


def test_a_late_value_settles_the_decimal_mark(tmp_path):
    path = write(tmp_path, "1;2;1.000\n" * 150_000 + "2;3;0,5\n")
    assert edges_of(load(path, weight_col=3)) == {(1, 2): 1000, (2, 3): 0.5}


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("source,target\n1,2\n3\n4,5\n", 3, "short row"),
        ("1\n2,3\n4,5\n", 1, "short row"),
        ("ann\nbob,cy\ncy,di\n", 1, "short row"),
        ("1 2\r\n\r\n# c\r\n3 4\r\n5", 5, "truncated"),
        ("source,target,weight\na,b,1,5\n", 2, "long row"),
        ("source,target\n1,2\n,3\n", 3, "source is empty"),
        ('"a,b\nc,d\n', 1, "quote"),
        ("a,\nb,c\nc,d\n", 1, "target is empty"),
        ('source,target\na,b\n"c,d\ne,f\n', 3, "quote"),
        ('source,target\na,"b\nc,"d"\n', 2, "quote"),
        ('source,target,weight\na,b,"1,234"\n', 2, "decimals or thousands"),
        ("source;target;weight\na;b;1.5\nb;c;2,5\n", 3, "written like"),
        ("é,b\n".encode() + "b,c\nc,é\n".encode("cp1252"), 3, "--encoding"),
        ("a,b\nb,Москва\n".encode("cp1251"), 2, "--encoding"),
        (CLEAN.encode("utf-16")[:-1], 4, "truncated"),
        (bytes(range(256)), 1, "neither text"),
    ],
)
def test_faults_give_the_file_and_line(tmp_path, text, line, cause):
    message = refusal(write(tmp_path, text))
    assert f"edges.csv, line {line}:" in message and cause in message


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize("rows", [3, 30_000])
def test_a_truncated_archive_is_refused(tmp_path, packer, rows):
    packed = PACKERS[packer]("".join(f"{n},{n * n}\n" for n in range(rows)).encode())
    message = refusal(write(tmp_path, packed[:-5]))
    assert "edges.csv, line " in message and "truncated" in message


def test_a_snap_list_that_is_shorter_than_it_says(tmp_path):
    assert "truncated" in said(load(write(tmp_path, "# Nodes: 3 Edges: 2\n1 2\n")))


def test_export_details_as_wide_as_the_table(tmp_path):
    graph = load(write(tmp_path, "Exported:,today\nsource,target\nann,bob\n"))
    assert nodes_of(graph) == ["ann", "bob"] and "'Exported: today'" in said(graph)


def test_a_header_may_hold_years(tmp_path):
    path = write(tmp_path, "source,target,2023,2024\nann,bob,5,6\n")
    assert edges_of(load(path, weight_col="2024")) == {("ann", "bob"): 6}


def test_format_csv_settles_a_tie_between_separators(tmp_path):
    assert nodes_of(load(write(tmp_path, "a|1,b|2\n"), format="csv")) == ["a|1", "b|2"]


def test_a_zip_of_one_file(tmp_path):
    assert edges_of(load(write(tmp_path, zipped(CLEAN), "edges.csv.zip"))) == EDGES


@pytest.mark.parametrize("text", ["", "\n\n", "# nothing\n", "source,target\n"])
def test_a_graph_with_no_rows_is_refused(tmp_path, text):
    assert "no edges" in refusal(write(tmp_path, text))


def test_other_encodings_by_name(tmp_path):
    path = write(tmp_path, "東京,大阪\n".encode("shift_jis"))
    assert nodes_of(load(path, encoding="shift_jis")) == ["大阪", "東京"]
    assert "not valid utf-8" in refusal(path, encoding="utf-8")


def test_a_late_accent_settles_the_encoding(tmp_path):
    graph = load(write(tmp_path, ("1000000,2\n" * 150_000 + "2,Zoë\n").encode("cp1252")))
    assert "Zoë" in nodes_of(graph) and "Windows-1252" in said(graph)


@pytest.mark.parametrize("start", [b"", b"1,2\n"])
def test_an_endless_line_is_refused_in_little_memory(tmp_path, start):
    path = write(tmp_path, gzip.compress(start) + gzip.compress(b"7" * (1 << 24)) * 64)
    tracemalloc.start()
    message = refusal(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert f"line {1 + bool(start)}: the line is longer" in message
    assert peak < 2 * MAX_LINE_BYTES


def test_too_many_columns_are_refused(tmp_path):
    assert "more columns than the limit" in refusal(write(tmp_path, "1,2," * 50_000))


def test_standard_input_and_open_files(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(FORMS["gz"])))
    assert edges_of(load("-")) == edges_of(load(io.StringIO(CLEAN))) == EDGES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_job_files_are_decoded_the_same_way(tmp_path, encoding):
    assert read_text(write(tmp_path, 'a = "é"\r\nb = 1'.encode(encoding))) == 'a = "é"\nb = 1\n'
