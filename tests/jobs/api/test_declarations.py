"""What is declared once must agree with the few places that spell it out again."""

import doctest
import inspect
import re
from pathlib import Path

import pytest
from walkbound.engine.measures import MEASURES
from walkbound.engine.options import Identity, options_of
from walkbound.engine.request import Request, make_request
from walkbound.jobs import load_graph, recommend, score_columns, score_pairs
from walkbound.jobs.api import functions
from walkbound.jobs.api.keywords import GraphFlags
from walkbound.jobs.building.graphs import GRAPH_RECORDS
from walkbound.jobs.building.jobs import JOB_RECORDS

ROOT = Path(__file__).parents[3]
JOBS = {"pairs": score_pairs, "columns": score_columns, "recommend": recommend}
OTHER_VALUES = {
    "measure": "katz",
    "damping": 0.5,
    "max_length": 3,
    "discount": 0.5,
    "hub_weight": 0.5,
    "rtol": 0.1,
    "atol": 0.1,
    "epsilon": 0.1,
    "max_iterations": 7,
    "method": "index",
    "top_k": "all",
    "min_score": 0.1,
    "include_source": True,
    "alpha": 0.1,
    "exclude_edge": True,
    "memory": "1GB",
}


def keywords(function):
    parameters = inspect.signature(function).parameters.values()
    found = {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}
    return {name: default for name, default in found.items() if name not in ("quiet", "for_")}


@pytest.mark.parametrize("kind", JOBS)
def test_a_signature_has_its_jobs_options_and_their_defaults(kind):
    declared = options_of(*JOB_RECORDS, job=kind)
    assert keywords(JOBS[kind]).keys() == declared.keys() - options_of(*GRAPH_RECORDS).keys()
    for name, default in keywords(JOBS[kind]).items():
        given = (default,) if name == "measure" else default
        assert given == declared[name].default or (given is None and not declared[name].default)


def test_the_graphs_keywords_are_its_options():
    declared = {name: each.default for name, each in options_of(*GRAPH_RECORDS).items()}
    assert keywords(load_graph) == declared
    assert GraphFlags.__annotations__.keys() == declared.keys()


@pytest.mark.parametrize("name", options_of(Request))
def test_an_option_changes_the_identity_as_declared_and_reads_back(name):
    option = options_of(Request)[name]
    kind = "pairs" if "pairs" in option.jobs else "columns"
    base = {"measure": "katz" if name in ("alpha", "exclude_edge") else "ppr"}
    plain, changed = (
        make_request(kind, **base),
        make_request(kind, **base | {name: OTHER_VALUES[name]}),
    )
    assert (changed.identity() == plain.identity()) == (option.identity is Identity.NEVER)
    assert (name in plain.identity()) == (option.identity is Identity.ALWAYS)
    again = Request.from_identity({"kind": kind, **changed.identity()})
    assert again.identity() == changed.identity()


def test_every_parameter_is_described():
    """A list function describes its own, and refers to the function before it for the rest."""
    described = set()
    for function in (load_graph, *JOBS.values()):
        described |= set(re.findall(r"^ {8}\**(\w+):", function.__doc__, re.MULTILINE))
        assert set(inspect.signature(function).parameters) <= described
        assert ">>>" in function.__doc__


def test_the_docstrings_examples_hold():
    outcome = doctest.testmod(functions)
    assert outcome.attempted >= 4
    assert not outcome.failed


def test_few_files_spell_a_measures_name():
    quoted = re.compile(rf"""["']({"|".join(MEASURES)})["']""")
    files = [file for part in ("solvers", "engine", "jobs") for file in (ROOT / part).rglob("*.py")]
    assert len([file for file in files if quoted.search(file.read_text(encoding="utf-8"))]) <= 10
