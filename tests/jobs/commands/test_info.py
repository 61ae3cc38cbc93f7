import json
from pathlib import Path

LINES = "name,from_bus,to_bus,weight\nl1,c,b,2\nl2,b,a,1\nl3,c,d,4\nl4,d,e,1\nl5,a,a,3\n"


def test_info_shows_what_was_read(walkbound):
    Path("lines.csv").write_text(LINES)
    facts = json.loads(walkbound("info lines.csv --json").out)
    assert facts["format"] == "csv"
    assert facts["columns"] == {"source": "from_bus", "target": "to_bus", "weight": "weight"}
    assert facts["first_edges"] == [["a", "b", 1], ["b", "c", 2], ["c", "d", 4]]
    shown = walkbound("info lines.csv --keep-loops").out
    assert "source: 'from_bus'" in shown and "'a' -- 'a' (3), 'a' -- 'b' (1)" in shown


def test_info_on_arcs_and_on_a_prepared_graph(walkbound):
    Path("lines.csv").write_text(LINES)
    assert "'b' -> 'a' (1), 'c' -> 'b' (2)" in walkbound("info lines.csv --directed").out
    walkbound("prepare lines.csv -o ready --bipartite")
    facts = json.loads(walkbound("info ready --json").out)
    assert (facts["format"], facts["first_edges"][1]) == ("prepared", ["b", "a", 1])
