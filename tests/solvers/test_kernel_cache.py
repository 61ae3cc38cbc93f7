"""A fault in the kernel cache costs a compile, never the job."""

import hashlib
import os
import pickle
import resource
import subprocess
import sys

import pytest
from walkbound.solvers import kernel_cache
from walkbound.solvers.compiled import inline, kernel


def successor(number):
    return number + 1


def compiles(function=successor):
    """Call a new dispatcher, as a new process would. Did it have to compile?"""
    fresh = kernel(function)
    assert fresh(41) == 42
    return bool(fresh.stats.cache_misses)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "tmp"))
    kernel_cache._cache_folders.cache_clear()
    yield tmp_path / "chosen"
    kernel_cache._cache_folders.cache_clear()


def with_checksum(payload):
    return hashlib.sha256(payload).digest() + payload


DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "one bit": lambda content: content[:-99] + bytes([content[-99] ^ 1]) + content[-98:],
    "whole, but not a kernel": lambda content: with_checksum(pickle.dumps((1, 2))),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_costs_one_compile(cache, damage):
    assert compiles()
    (file,) = cache.iterdir()
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert compiles()
    assert not compiles()


def test_a_limit_on_file_size_leaves_no_partial_file(cache):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        compiled = compiles()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert compiled
    assert not list(cache.iterdir())


def test_a_folder_that_cannot_be_made_gives_way_to_the_next(cache):
    cache.write_text("a file in the way")
    assert compiles()
    assert not compiles()
    assert len(list(cache.parent.glob("home/walkbound/kernels/*"))) == 1


def test_with_nowhere_to_write_every_process_compiles(cache):
    for name in ("chosen", "home", "tmp"):
        (cache.parent / name).write_text("a file in the way")
    assert compiles()
    assert compiles()


def test_a_folder_that_vanishes_costs_a_compile(cache):
    assert compiles()
    cache.rename(cache.with_name("gone"))
    assert compiles()


def test_a_read_only_folder_is_still_read(cache, monkeypatch):
    assert compiles()
    kernel_cache._cache_folders.cache_clear()
    monkeypatch.setattr(os, "access", lambda path, mode: path != cache)  # root may write anywhere
    assert not compiles()
    assert compiles(lambda number: 1 + number)
    assert len(list(cache.iterdir())) == 1


def test_a_kernel_is_filed_under_the_helper_that_it_closes_over(cache):
    def made_with(step):
        add = inline(lambda number: number + step)
        return lambda number: add(number)

    assert compiles(made_with(1))
    assert not compiles(made_with(1))
    assert kernel(made_with(2))(41) == 43


@pytest.mark.parametrize(
    "statement",
    ["from .deep.callee import f", "from .deep import callee", "from .deep import (\n callee,\n)"],
)
def test_a_change_in_an_imported_file_changes_the_digest(tmp_path, statement):
    digests = set()
    for version in "12":
        (tmp_path / version / "deep").mkdir(parents=True)
        (tmp_path / version / "caller.py").write_text(statement)
        (tmp_path / version / "deep" / "callee.py").write_text("from ..constants import LANES")
        (tmp_path / version / "constants.py").write_text(f"LANES = {version}")
        digests.add(kernel_cache.source_digest(tmp_path / version / "caller.py"))
    assert len(digests) == 2


def test_with_numba_switched_off_a_command_says_so(tmp_path):
    (tmp_path / "edges.csv").write_text("a,b\n1,2\n2,3\n")
    done = subprocess.run(
        [sys.executable, "-m", "walkbound.jobs.commands", "pairs", "edges.csv", "edges.csv"],
        cwd=tmp_path,
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "NUMBA_DISABLE_JIT is set" in done.stderr
    assert "Traceback" not in done.stderr
