import math

import numpy as np
import pytest
from walkbound.engine.errors import InputError
from walkbound.engine.measures import MEASURES
from walkbound.engine.request import make_request, parse_alpha

WORKING = {
    "pairs": dict.fromkeys(MEASURES, "auto, mmq or index"),
    "columns": {
        "katz": "auto, push, cg or index",
        "ppr": "auto, push, cg or index",
        "hitting": "auto, cg or index",
        "commute": "auto, cg, index, lanczos or degree",
        "resistance": "auto, cg, index, lanczos or degree",
    },
}


@pytest.mark.parametrize("kind", WORKING)
@pytest.mark.parametrize("measure", MEASURES)
def test_a_pairing_works_or_is_refused_with_those_that_do(kind, measure):
    for method in ("auto", "mmq", "push", "cg", "index", "lanczos", "degree"):
        if method in WORKING[kind][measure]:
            assert make_request(kind, measure=measure, method=method).method == method
        else:
            with pytest.raises(InputError, match=f"{measure} {kind}. Use {WORKING[kind][measure]}"):
                make_request(kind, measure=measure, method=method)


@pytest.mark.parametrize("given", ["PPR, katz", ["ppr", "katz", "ppr"], ("ppr,katz",)])
def test_measures_keep_their_order_and_come_once(given):
    assert make_request("pairs", measure=given).measures == ("ppr", "katz")


def test_measures_in_an_array_or_a_set():
    assert make_request("pairs", measure=np.array(["ppr", "katz"])).measures == ("ppr", "katz")
    assert make_request("pairs", measure=set(MEASURES)).measures == tuple(sorted(MEASURES))


def test_each_measure_has_its_own_atol_until_one_is_given():
    assert [make_request("pairs").atol_for(name) for name in MEASURES] == [1e-12, 0, 0, 0, 1e-12]
    assert {make_request("pairs", atol=0).atol_for(name) for name in MEASURES} == {0}


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("pairs", {"measure": "comute"}, "Did you mean commute"),
        ("pairs", {"measure": []}, "--measure is empty"),
        ("columns", {"measure": "katz,ppr"}, "one measure"),
        ("pairs", {"method": "fast"}, "--method cannot be 'fast'"),
        ("pairs", {"measure": "katz,ppr", "exclude_edge": True}, "katz, resistance and commute"),
        ("columns", {"exclude_edge": True}, "pairs only"),
        ("pairs", {"exclude_edge": "false"}, "true or false"),
        *(("pairs", {"rtol": bad}, "--rtol") for bad in (-1, math.nan, math.inf, "tight", True)),
        *(("pairs", {"atol": bad}, "--atol") for bad in (-1e-9, math.nan)),
        *(("pairs", {"damping": bad}, "--damping") for bad in (0, 1, 85, math.nan)),
        *(("pairs", {"max_iterations": bad}, "--max-iterations") for bad in (0, 2.5, math.inf)),
        *(("columns", {"top_k": bad}, "--top-k") for bad in (0, -1, 1.5, "every", True)),
        *(("pairs", {"memory": bad}, "--memory") for bad in (0, "-1GB", "lots", "4 GX", math.inf)),
    ],
)
def test_a_bad_option_is_refused_by_name(kind, options, message):
    with pytest.raises(InputError, match=message):
        make_request(kind, **options)


@pytest.mark.parametrize(("given", "top_k"), [("ALL", None), ("7", 7), (np.int8(7), 7), (7.0, 7)])
def test_top_k(given, top_k):
    assert make_request("columns", top_k=given).top_k == top_k


@pytest.mark.parametrize(
    ("given", "size"),
    [("500MB", 5e8), ("1.5 GiB", 1.5 * 2**30), ("2g", 2e9), ("1e9", 1e9), (4096, 4096), ("8b", 8)],
)
def test_sizes(given, size):
    assert make_request("pairs", memory=given).memory == size


def test_alpha():
    assert [parse_alpha(given) for given in (None, "Hard", "0.25", 1)] == [None, "hard", 0.25, 1]
    for bad in (0, -0.1, math.nan, math.inf, "soft"):
        with pytest.raises(InputError, match="--alpha"):
            parse_alpha(bad)
