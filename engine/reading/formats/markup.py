"""GraphML, GML and GEXF, through NetworkX. What it would misread is first rewritten or refused."""

import io
import re
from collections.abc import Callable
from functools import partial
from typing import Any
from xml.etree import ElementTree

from ...errors import InputError
from ...observer import Observer
from ..edges.edge_list import EdgeList
from ..edges.table_edges import Extra
from ..inputs.columns import shown
from ..inputs.files import InputFile
from ..inputs.options import GraphOptions
from ..objects.networkx_graphs import networkx_edges
from ..text.decoding import line_chunks, whole_text

_GML_EXPONENT = re.compile(r'"[^"]*"|#[^\n]*|(?<![\w.])(\d+)([eE][-+]?\d+)')
_GRAPH_TAG = re.compile(rb"<(?:\w+:)?graph[\s>/]")


def _markup_edges(
    title: str,
    text_of: Callable[[InputFile, str | None, Observer], bytes],
    parse: Callable[[Any, bytes, str], Any],
    file: InputFile,
    options: GraphOptions,
    observer: Observer,
    extra: Extra | None,
) -> EdgeList:
    try:
        import networkx
    except ImportError:
        raise InputError(
            f"{file.name} is {title}, which needs NetworkX. "
            "Install it with: pip install 'walkbound[networkx]'"
        ) from None
    text = text_of(file, options.encoding, observer)
    try:
        graph = parse(networkx, text, file.name)
    except InputError:
        raise
    except Exception as error:  # NetworkX lets through whatever its parsers meet
        raise InputError(
            f"{file.name} is truncated, or is not valid {title} "
            f"({shown(str(error))}). Export it again, or give --format."
        ) from None
    return networkx_edges(graph, file.name, options, observer, extra, untyped=True)


def _xml(file: InputFile, encoding: str | None, observer: Observer) -> bytes:
    """The document as UTF-8, whatever it was saved in or declares."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", file.head)
    if encoding is None and declared and not declared[1].lower().startswith(b"utf"):
        encoding = GraphOptions(encoding=declared[1].decode()).encoding  # which checks the name
    text = b"".join(line_chunks(file, encoding, observer, any_length=True))
    return re.sub(rb"\A\s*<\?xml[^>]*\?>", b"", text)


def _parse_graphml(networkx: Any, text: bytes, name: str) -> Any:
    if len(_GRAPH_TAG.findall(text)) > 1 or re.search(rb"<(\w+:)?default\b", text):
        text = _flat_graphml(text, name)
    graph = networkx.read_graphml(io.BytesIO(text))
    return _with_defaults(graph, graph.graph.get("edge_default", {}))


def _flat_graphml(text: bytes, name: str) -> bytes:
    """Nested nodes and edges move up to the one graph, and a key for all becomes one for edges."""
    root = ElementTree.fromstring(text)
    for key in root.findall("{*}key"):
        if key.get("for", "all") == "all":
            key.set("for", "edge")
    top, *others = root.findall("{*}graph")
    if others:
        raise InputError(f"{name} holds {1 + len(others)} graphs. Save each in a file of its own.")
    for owner in list(top.iter()):
        for nested in owner.findall("{*}graph"):
            owner.remove(nested)
            owner.attrib.pop("yfiles.foldertype", None)  # or NetworkX looks for what was moved
            arcs = nested.get("edgedefault", top.get("edgedefault")) == "directed"
            for edge in nested.findall("{*}edge"):
                edge.set("directed", edge.get("directed", str(arcs).lower()))
            top.extend(part for part in nested if part.tag.endswith(("node", "edge")))
    return ElementTree.tostring(root)


def _parse_gexf(networkx: Any, text: bytes, name: str) -> Any:
    graph = networkx.read_gexf(io.BytesIO(text))
    defaults = dict(graph.graph.get("edge_default", {}))
    if any("weight" in data for _, _, data in graph.edges(data=True)):
        defaults.setdefault("weight", 1.0)  # as GEXF defines it
    return _with_defaults(graph, defaults)


def _with_defaults(graph: Any, defaults: dict[str, Any]) -> Any:
    for _, _, data in graph.edges(data=True) if defaults else ():
        data.update(defaults | data)
    return graph


def _parse_gml(networkx: Any, content: bytes, name: str) -> Any:
    """Nodes go by their labels where each has its own, and otherwise by their ids."""
    # Without a point, NetworkX reads 2e-07 as the number 2 and then a key `e`.
    text = _GML_EXPONENT.sub(lambda m: f"{m[1]}.0{m[2]}" if m[1] else m[0], content.decode())
    if not re.search(r"\bmultigraph\s+1\b", text):  # or NetworkX refuses a repeated edge
        text = re.sub(r"\bmultigraph\s+0\b", "", text, count=1)
        text = re.sub(r"(?m)^\s*graph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    graph = networkx.parse_gml(text, label="id")
    labels = {node: str(label) for node, label in graph.nodes(data="label", default="")}
    if len(set(labels.values()) - {""}) < len(labels):
        return graph
    return networkx.relabel_nodes(graph, labels)


graphml_edges = partial(_markup_edges, "GraphML", _xml, _parse_graphml)
gexf_edges = partial(_markup_edges, "GEXF", _xml, _parse_gexf)
gml_edges = partial(_markup_edges, "GML", whole_text, _parse_gml)
