"""One small file in each text format, all of the path 1-2-3 with weights, if any, of 2 and 5."""

GRAPHML = """<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight" attr.type="double"/>
<graph edgedefault="undirected">
<node id="1"/><node id="2"/><node id="3"/>
<edge source="1" target="2"><data key="w">2</data></edge>
<edge source="2" target="3"><data key="w">5</data></edge>
</graph></graphml>
"""
GEXF = """<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">
<graph defaultedgetype="undirected">
<nodes><node id="1"/><node id="2"/><node id="3"/></nodes>
<edges><edge id="a" source="1" target="2" weight="2"/>
<edge id="b" source="2" target="3" weight="5"/></edges>
</graph></gexf>
"""
GML = """graph [
node [ id 1 ] node [ id 2 ] node [ id 3 ]
edge [ source 1 target 2 weight 2e0 ]
edge [ source 2 target 3 weight 5 ]
]
"""
SAMPLES = {
    "csv": "source,target,weight\n1,2,2\n2,3,5\n",
    "tsv": "#from_bus\tto_bus\tweight:float\n1\t2\t2\n2\t3\t5\n",
    "edgelist": "1 2 {'weight': 2}\n2 3 {'weight': 5}\n",
    "jsonl": '{"u": 1, "v": 2, "weight": 2}\n{"u": 2, "v": 3, "weight": 5}\n',
    "matrix": ",1,2,3\n1,0,2,0\n2,2,0,5\n3,0,5,0\n",
    "adjlist": "# written by NetworkX\n2 1 3\n1\n3\n",
    "sif": "2\tpp\t1\t3\n3\n",
    "pajek": '*Vertices 3\n1 "1"\n2 "2"\n3 "3"\n*Edges\n1 2 2\n*Edges\n2 3 5 c Red\n',
    "mtx": "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 2\n3 2 5\n",
    "metis": "3 2 1\n2 2\n1 2 3 5\n2 5\n",
    "konect": "% sym positive\n% 3 3 3\n1 2\n2 1\n2 3 5\n",
    "gr": "p sp 3 4\na 1 2 0.5\na 2 1 0.5\na 2 3 0.2\na 3 2 0.2\n",
    "graphml": GRAPHML,
    "gml": GML,
    "gexf": GEXF,
}
UNWEIGHTED = ("adjlist", "sif")
