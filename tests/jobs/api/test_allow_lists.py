"""A short allow list is ranked from its pairs, and gives the lists that whole columns give."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from walkbound.engine.solving.scorer import Scorer
from walkbound.jobs import score_columns
from walkbound.jobs.api.verify import verify

from ... import graphs, oracle
from ..api_support import MEASURES, check_list, graph_of, lists_of

DENSE = graphs.side_by_side(graphs.grid(30), graphs.path(3))
SOME = [0, 29, 31, 465, 870, 901]


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("top_k", [2, "all"])
def test_all_pairs_among_some_nodes_cost_no_column(measure, top_k, tmp_path, monkeypatch):
    graph, out, options = graph_of(DENSE), tmp_path / "out.parquet", {"alpha": 0.2, "top_k": top_k}
    sources = SOME * 2000
    with monkeypatch.context() as patch:
        patch.setattr(Scorer, "columns", None)
        summary = score_columns(graph, sources, allow=SOME, measure=measure, out=out, **options)
    assert "6 allowed nodes" in summary.why
    truth = oracle.measure(measure, DENSE, alpha=0.2)
    for source, rows in zip(SOME, lists_of(pq.read_table(out)[:30]), strict=False):
        candidates = [node for node in SOME if node != source and (node < 900) == (source < 900)]
        check_list(rows, measure, truth[source], candidates, 6 if top_k == "all" else top_k)
    assert verify(out, graph=graph).faults == []


def test_denied_pairs_and_the_source_are_honoured():
    deny = pa.table({"source": [0], "target": [31]})
    options = {"measure": "resistance", "top_k": "all", "include_source": True}
    table = score_columns(graph_of(DENSE), [0] * 5000, allow=SOME, deny=deny, **options)
    assert np.array_equal(table["target"], [0, 465, 29, 870] * 5000)
