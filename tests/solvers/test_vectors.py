"""The product really runs on vector registers, and is right on CPUs with narrow ones."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from walkbound.solvers import systems
from walkbound.solvers.iterative.operator import make_operator, multiply, renumber
from walkbound.solvers.records import Adjacency
from walkbound.solvers.vectors import lane_array

from .. import graphs
from .support import operator_for

x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 instructions")


def product_assembly():
    """Checks one product against dense algebra, and returns its machine code."""
    dense = graphs.spread(graphs.scale_free(300, 4), decades=1)
    operator = operator_for(dense, "ppr", 0.5)
    vectors, sums = lane_array(2, 300), lane_array(2)
    vectors[0] = np.random.default_rng(0).normal(size=(300, 8))
    fresh = numba.njit(error_model="numpy")(multiply.py_func)  # cached code keeps no assembly
    fresh(operator, vectors[0], vectors[1], sums)
    matrix = (np.diag(dense.sum(1)) - 0.5 * dense)[np.ix_(operator.node, operator.node)]
    assert vectors[1] == pytest.approx(matrix @ vectors[0])
    assert sums[0] == pytest.approx((vectors[0] * vectors[1]).sum(0))
    return fresh.inspect_asm(fresh.signatures[0]).split(".Lfunc_end0")[0]


@x86
def test_product_is_all_packed_arithmetic():
    assembly = product_assembly()
    assert re.search(r"addpd", assembly)
    assert not re.search(r"(add|mul|fmadd\d+)sd\b", assembly)
    assert "NRT_incref" not in assembly


@x86
def test_runs_on_sse2_alone():
    program = (
        "from tests.solvers import test_vectors;"
        "from tests.solvers.iterative import test_mmq;"
        "assembly = test_vectors.product_assembly();"
        "assert 'addpd' in assembly and 'ymm' not in assembly and 'zmm' not in assembly;"
        "test_mmq.test_holds_at_every_step('spread barbell', 'hitting');"
        "test_mmq.test_bounds_are_the_gauss_and_gauss_radau_rules()"
    )
    environment = os.environ | {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", program], env=environment, cwd=root, check=True)


def test_long_vectors_take_the_prefetching_path():
    size = 200_000
    ring = np.sort((np.arange(size)[:, None] + [-1, 1]) % size).astype(np.int32)
    adjacency = Adjacency(np.arange(0, 2 * size + 1, 2), ring.ravel(), np.empty(0))
    structure = systems.describe(adjacency)
    operator = make_operator(
        systems.laplacian(adjacency, structure), renumber(adjacency, structure)
    )
    vectors, values = lane_array(2, size), np.random.default_rng(0).normal(size=(size, 8))
    vectors[0] = values[operator.node]
    multiply(operator, vectors[0], vectors[1], lane_array(2))
    assert np.allclose(vectors[1][operator.row], 2 * values - values[ring].sum(1))
