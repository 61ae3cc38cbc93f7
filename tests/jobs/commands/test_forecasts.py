"""--dry-run, and the word of caution before a long job."""

import logging
import re
from pathlib import Path

import numpy as np
import pytest
from walkbound.engine.running import pipeline
from walkbound.engine.wording import rough_size, rough_time, roughly
from walkbound.jobs import Forecast, load_graph, score_columns, score_pairs

JOBS = [
    "pairs graph.csv pairs.csv --measure commute",
    "columns graph.csv --measure ppr --epsilon 1e-3",
    "recommend graph.csv --directed --max-length 3",
]


@pytest.mark.parametrize("line", JOBS)
@pytest.mark.parametrize("out", ["out", "out.parquet", "out.csv"])
def test_a_dry_run_tells_the_plan_and_writes_nothing(walkbound, folder, line, out):
    before = sorted(folder.rglob("*"))
    ran = walkbound(line, "--dry-run", "-o", out)
    assert ran.status == 0
    for word in ("method", "memory", "partitions", "time"):
        assert word in ran.out.lower()
    assert sorted(folder.rglob("*")) == before


def test_a_dry_run_leaves_another_jobs_result_even_with_overwrite(walkbound):
    walkbound("pairs graph.csv pairs.csv -o out.csv")
    written = Path("out.csv").read_bytes()
    assert walkbound(JOBS[0], "-o", "out.csv", "--overwrite", "--dry-run").status == 0
    assert Path("out.csv").read_bytes() == written


def test_a_job_file_can_be_run_dry(walkbound):
    Path("job.toml").write_text('command = "columns"\ngraph = "graph.csv"\nout = "out"\n')
    assert "partitions" in walkbound("run job.toml --dry-run").out.lower()
    assert not Path("out").exists()


def test_the_forecast_is_of_the_job_that_then_runs():
    options = {"measure": "commute", "partition_rows": 1, "out": "out"}
    forecast = score_pairs("graph.csv", "pairs.csv", dry_run=True, **options)
    summary = score_pairs("graph.csv", "pairs.csv", **options)
    assert isinstance(forecast, Forecast)
    assert (forecast.method, forecast.partitions, forecast.queries) == (summary.method, 2, 2)


def test_a_long_job_says_so_with_the_flags_that_shorten_it(caplog):
    graph = load_graph(np.random.default_rng(0).integers(200_000, size=(10**6, 2)))
    with caplog.at_level(logging.WARNING, "walkbound"):
        exact = score_columns(graph, measure="ppr", workers=1, dry_run=True)
        (caution,) = caplog.messages
        cheap = score_columns(graph, measure="ppr", workers=1, dry_run=True, epsilon=1e-4)
    assert exact.seconds > 600 > cheap.seconds
    assert len(caplog.messages) == 1
    assert re.match(r"This job may take about \d+ (minutes|hours)\.", caution)
    assert "--epsilon 1e-4" in caution
    assert "--max-length 3" in caution


def test_the_caution_comes_before_any_solving(walkbound, monkeypatch):
    monkeypatch.setattr(pipeline, "LONG_SECONDS", 0)
    err = walkbound(JOBS[0], "-o", "out").err
    assert err.index("This job may take") < err.index("Done")


@pytest.mark.parametrize(
    ("spell", "value", "text"),
    [
        (roughly, 2_008_393.3, "2 million"),
        (roughly, 3.67, "3.7"),
        (roughly, 1234, "1,200"),
        (roughly, 999_999, "1 million"),
        (rough_size, 11.3e12, "11 TB"),
        (rough_size, 999, "1 kB"),
        (rough_time, 0.01, "1 second"),
        (rough_time, 1400, "25 minutes"),
        (rough_time, 3 * 86400, "3 days"),
    ],
)
def test_figures_are_round(spell, value, text):
    assert spell(value) == text
