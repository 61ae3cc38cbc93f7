from math import log2

import numpy as np
import pytest
from scipy import sparse

from benchmarks.quality.__main__ import read_split
from benchmarks.quality.recommenders import adamic_adar, walkbound
from benchmarks.quality.scoring import recall_and_ndcg
from tests import graphs


def test_metrics_worked_by_hand():
    hidden = sparse.csr_array(np.array([[0, 1, 1, 1], [0, 0, 0, 0], [1, 0, 0, 0]]))
    recall, ndcg = recall_and_ndcg(np.array([[0, 3], [1, 2], [2, -1]]), hidden)
    assert recall.tolist() == [1 / 3, 0]
    assert ndcg == pytest.approx([1 / (1 + log2(3)), 0])


def test_both_halves_get_one_numbering(tmp_path):
    (tmp_path / "train.txt").write_text("5 10 30\n9 30\n")
    (tmp_path / "test.txt").write_text("5\n9 20 10\n")
    known, hidden = read_split(tmp_path / "train.txt", tmp_path / "test.txt")
    assert known.toarray().tolist() == [[1, 0, 1], [0, 0, 1]]
    assert hidden.toarray().tolist() == [[0, 0, 0], [1, 1, 0]]


def test_both_recommenders_list_the_nodes_two_steps_along_a_path():
    known, sources = sparse.csr_array(graphs.path(5)), np.array([0, 2])
    expected = [[2, -1], [-1, -1], [0, 4], [-1, -1], [-1, -1]]
    run = walkbound(known, 2, sources, "--tune")
    assert run.lists.tolist() == adamic_adar(known, 2, sources).tolist() == expected
    assert run.flags == "--measure ppr --max-length 2"
