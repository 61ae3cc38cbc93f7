"""Clients and workers of different versions must still be able to tell each other so."""

import pickle
import sys
from types import SimpleNamespace

import pytest
from walkbound.engine.cluster.envelope import enclose, installed_version, outcome_of
from walkbound.engine.errors import JobError

ENTRY = "walkbound.engine.running.envelope"


def test_a_call_comes_back_with_its_outcome():
    assert outcome_of(pickle.loads(enclose("abc".upper)), None) == "ABC"


def test_a_client_of_0_1_0_is_told_this_version_and_its_call_is_not_opened():
    sent = f"c{ENTRY}\nopen_envelope\n(V0.1.0\nVnames that have since moved\ntR.".encode()
    assert pickle.loads(sent) == (installed_version(), None, None)


def test_a_worker_of_0_1_0_is_asked_for_nothing_but_its_entry_point(monkeypatch):
    envelope = enclose(installed_version)
    with monkeypatch.context() as old_worker:
        for name in [name for name in sys.modules if name.startswith("walkbound.engine.cluster")]:
            old_worker.setitem(sys.modules, name, None)
        entry = SimpleNamespace(open_envelope=lambda version, call: ("0.1.0", "tcp://old", None))
        old_worker.setitem(sys.modules, ENTRY, entry)
        answer = pickle.loads(envelope)
    with pytest.raises(JobError, match=r"tcp://old has walkbound 0\.1\.0, and this client has"):
        outcome_of(answer, answer[1])
