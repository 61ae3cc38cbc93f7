import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from walkbound.engine.measures import MEASURES

from tests import graphs, oracle


def write_graph(dense):
    edges = zip(*np.nonzero(np.triu(dense)), strict=True)
    Path("graph.csv").write_text("u,v\n" + "".join(f"{u},{v}\n" for u, v in edges))


def intervals(ran):
    assert ran.status == 0, ran.err
    return [tuple(map(float, line.split())) for line in ran.out.split("\n\n")[1].split("\n")[2:]]


@pytest.mark.parametrize("measure", MEASURES)
def test_every_printed_interval_holds_and_the_last_is_narrow(walkbound, measure):
    dense = graphs.scale_free(60, 3)
    write_graph(dense)
    truth = oracle.measure(measure, dense, alpha=0.1)[17, 52]
    ran = walkbound(f"explain graph.csv 17 52 --measure {measure} --alpha 0.1 --rtol 1e-7")
    steps, lower, upper, _ = zip(*intervals(ran), strict=True)
    assert len(steps) > 2
    assert steps == tuple(range(1, len(steps) + 1))
    assert not oracle.misses(lower, [truth] * len(steps), upper, slack=1e-12)
    assert upper[-1] - lower[-1] <= 1.3e-7 * truth
    assert f"ok after {len(steps)} iterations" in ran.out


def test_a_long_trace_is_thinned_and_a_cut_one_says_so(walkbound):
    write_graph(graphs.cycle(1001))
    ran = walkbound("explain graph.csv 0 400 --measure resistance --max-iterations 100")
    steps = [row[0] for row in intervals(ran)]
    assert (len(steps), steps[0], steps[-1]) == (60, 1, 100)
    assert "unconverged after 100 iterations" in ran.out


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("pair", "verdict"),
    [
        ("a x --measure commute", "exactly inf"),
        ("a x", "exactly 0"),
        ("a a --measure resistance", "between 0 and 0"),
    ],
)
def test_pairs_that_need_no_iteration(walkbound, pair, verdict):
    assert verdict in walkbound(f"explain graph.csv {pair} --plot plot.png").out
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


def test_ids_are_looked_up_on_their_own_side(walkbound):
    Path("graph.csv").write_text("user,item\n1,1\n1,2\n2,2\n")
    _, lower, upper, _ = intervals(
        walkbound("explain graph.csv 2 1 --bipartite --measure resistance")
    )[-1]
    assert 2.999 < lower <= 3 <= upper < 3.001


def test_ids_stay_text_in_the_title_and_the_plot(walkbound):
    import matplotlib

    source, target = r"$\nonsense{$", "\x1b[31m<b>東京"
    pq.write_table(pa.table({"source": [source], "target": [target]}), "odd.parquet")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ran = walkbound("explain odd.parquet --plot plot.svg", source, target)
    assert r"katz from $\nonsense{$ to \x1b[31m<b>東京" in ran.out
    assert r"from $\nonsense{$ to \x1b[31m&lt;b&gt;東京" in Path("plot.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a nobody", "'nobody' is not a node of the graph, whose ids look like 'a', 'b'"),
        ("a \udcff", "is not a node"),
        ("a b --measure katz,ppr", "one measure"),
        ("a b --plot plot.doc", ".png"),
        ("a b --plot absent/plot.png", "cannot be written"),
    ],
)
def test_bad_input(walkbound, words, message):
    assert message in walkbound(f"explain graph.csv {words}").error


def test_a_plot_without_matplotlib_says_what_to_install(walkbound, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in walkbound("explain graph.csv a b --plot plot.png").error
