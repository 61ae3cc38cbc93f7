"""The index's forecasts, against what is then built."""

import numpy as np
import pytest
from walkbound.solvers.directed.index.costs import forecasts

from .support import Problem, scattered


def bytes_of(record):
    return sum(map(bytes_of, record)) if isinstance(record, tuple) else np.asarray(record).nbytes


@pytest.mark.parametrize("arcs", [1.5, 4])
def test_each_layout_fits_the_memory_and_the_room_for_labels_that_were_foretold(arcs):
    problem = Problem(scattered(400, arcs / 400, 1), "ppr", 0.85)
    found = forecasts(*problem.reach[:2], problem.ordering, problem.components.number)
    assert found[-1].core < found[0].core
    for forecast in found:
        index = problem.index(forecast.cap, forecast.label_room).index
        assert len(index.inverse) == forecast.core
        assert bool(index.in_labels.start.size) == forecast.labels
        assert forecast.stored_bytes / 5 < bytes_of(index) <= forecast.stored_bytes
