import itertools

import pytest

from benchmarks import flaky_store

SECRET = "hushhushhush"
_numbers = itertools.count()


@pytest.fixture(scope="session")
def server():
    with flaky_store.running() as started:
        yield started


@pytest.fixture
def store(server, monkeypatch, tmp_path):
    """The S3 server, which behaves well until a test tells it otherwise."""
    for name, value in server.environment().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    monkeypatch.setenv("WALKBOUND_CACHE_DIR", str(tmp_path / "cache"))
    server.behave()
    return server


@pytest.fixture
def bucket(store):
    return store.make_bucket(f"bucket-{next(_numbers)}")
