"""Products on blocks of a larger matrix."""

import numpy as np
import pytest
from walkbound.solvers.index import blas


@pytest.mark.parametrize("of_rows", [False, True])
def test_a_large_gram_product_reaches_dsyrk_only_in_blocks(monkeypatch, of_rows):
    sizes, call = [], blas._call

    def watched(name, *arguments):
        sizes.extend(arguments[2:3] if name == "dsyrk" else [])
        call(name, *arguments)

    monkeypatch.setattr(blas, "_call", watched)
    monkeypatch.setattr(blas, "_LARGEST_GRAM", 6)
    whole = np.random.default_rng(0).integers(9, size=(40, 40)).astype(float)
    target, block = whole[:23, :23], whole[:23, 30:] if of_rows else whole[30:, :23]
    expected = np.triu(target + (block @ block.T if of_rows else block.T @ block))
    expected += np.tril(target, -1)
    blas.add_gram(target, block, of_rows=of_rows)
    assert np.array_equal(target, expected) and sorted(sizes) == [5, 6, 6, 6]
