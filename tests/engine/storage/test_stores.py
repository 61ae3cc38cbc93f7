"""Addresses, stored arrays, and the host's cache."""

import hashlib
import json
import os

import numpy as np
import pytest
from walkbound.engine.errors import InputError
from walkbound.engine.storage import array_store, host_cache, listing, places

ARRAYS = {
    "a.matrix": np.arange(6.0).reshape(2, 3).T,
    "flags": np.array([True, False]),
    "empty": np.empty((0, 2), np.int32),
    "scalar": np.array(7, np.uint8),
}


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("s3://key:se/cr+et@bucket/a?region=x&secret_key=y", "s3://bucket/a"),
        ("s3://bucket/user@host/part-?.parquet", "s3://bucket/user@host/part-?.parquet"),
        ("abfs://box@me.dfs.core.windows.net/a", "abfs://box@me.dfs.core.windows.net/a"),
        ("abfss://box:hush@me.dfs.core.windows.net/a", "abfss://box@me.dfs.core.windows.net/a"),
        ("abfs://:hush@me.blob.core.windows.net/a?sig=x", "abfs://me.blob.core.windows.net/a"),
        ("folder/what?a=b", "folder/what?a=b"),
    ],
)
def test_redaction_drops_credentials_and_nothing_else(address, shown):
    assert places.redact(address) == shown
    assert places.redact(places.join(address, "x")) == shown + "/x"


def test_an_unknown_scheme_is_refused_without_its_credentials():
    with pytest.raises(InputError, match="nope://bucket/a: cannot open") as refusal:
        places.locate("nope://key:hush@bucket/a?token=hush")
    assert "hush" not in str(refusal.value)


def test_folders_and_globs_skip_what_is_not_data(tmp_path):
    root = tmp_path / "_root"
    for name in ["b/p10", "b/p2", "a[1]", "_SUCCESS", ".crc", "_temporary/p1"]:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()

    def found(source):
        return [os.path.relpath(file, root) for file in listing.expand(source)]

    assert found(root) == found(root / "*") == found(root / "**") == ["a[1]", "b/p2", "b/p10"]
    assert found(root / "*" / "p?") == found(root / "b*" / ".." / "b" / "p?") == ["b/p2"]
    assert found(root / "[b]" / ".." / "_temporary" / "*") == ["_temporary/p1"]
    assert found(root / "a[1]") == found((root / "a[1]").as_uri()) == ["a[1]"]
    for source, words in [(root / "c", "no such file"), (root / "*.csv", "no file matches")]:
        with pytest.raises(InputError, match=words):
            listing.expand(source)


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    places.write_bytes(tmp_path / "file.gz", b"old")
    with pytest.raises(KeyboardInterrupt), places.atomic_file(tmp_path / "file.gz") as sink:
        sink.write(b"new")
        raise KeyboardInterrupt
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("file.gz", b"old")]


def test_arrays_read_back_writable_and_the_files_stay_as_they_were(tmp_path):
    array_store.save_arrays(tmp_path, ARRAYS, {"note": [1, "é"]})
    for _ in range(2):
        arrays, meta = array_store.open_arrays(tmp_path)
        assert meta == {"note": [1, "é"]} and arrays.keys() == ARRAYS.keys()
        for key, array in arrays.items():
            np.testing.assert_array_equal(array, ARRAYS[key], strict=True)
            assert array.flags.c_contiguous
            array[...] = 0


def test_saving_again_replaces_the_store_and_nothing_else(tmp_path):
    array_store.save_arrays(tmp_path, ARRAYS, {})
    (tmp_path / "notes.bin").touch()
    array_store.save_arrays(tmp_path, {"flags": np.ones(3, bool)}, {})
    assert array_store.foreign_names(tmp_path) == ["notes.bin"]
    assert len(list(tmp_path.iterdir())) == 3
    assert array_store.open_arrays(tmp_path)[0]["flags"].tolist() == [True] * 3


@pytest.mark.parametrize("pattern", ["a.matrix-*", "arrays.json"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda file: file.unlink(),
        lambda file: file.write_bytes(b""),
        lambda file: file.write_bytes(file.read_bytes()[:-8]),
        lambda file: file.write_bytes(file.read_bytes().replace(b"f8", b"i8").replace(b"@", b"A")),
    ],
)
def test_a_damaged_store_is_refused_by_the_files_name(tmp_path, pattern, damage):
    array_store.save_arrays(tmp_path, ARRAYS, {})
    (file,) = tmp_path.glob(pattern)
    damage(file)
    assert array_store.is_array_store(tmp_path)
    with pytest.raises(InputError, match=f"{file.name} is damaged"):
        array_store.open_arrays(tmp_path)


def test_a_newer_store_is_refused_by_name(tmp_path):
    array_store.save_arrays(tmp_path, ARRAYS, {})
    header = tmp_path / "arrays.json"
    header.write_text(json.dumps(json.loads(header.read_text()) | {"version": 2}))
    with pytest.raises(InputError, match=r"arrays\.json has format version 2"):
        array_store.open_arrays(tmp_path)


class Cache:
    def __init__(self, folder):
        self.folder, self.fetched = folder, []

    def get(self, letter, delivered=None):
        def fetch():
            self.fetched.append(letter)
            return [(delivered or letter) * 1000]

        return host_cache.mapped(hashlib.sha256(letter * 1000).hexdigest(), 1000, fetch)

    def held(self):
        return {file.read_bytes()[:1] for file in self.folder.glob("*.bin")}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("WALKBOUND_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("WALKBOUND_CACHE_SIZE", "2.5kB")
    return Cache(tmp_path)


def test_the_cache_drops_the_longest_unused(cache):
    for letter in (b"a", b"b", b"a", b"c"):
        for file in cache.folder.glob("*.bin"):
            os.utime(file, (0, file.stat().st_mtime - 1))  # the clock may not have ticked
        assert cache.get(letter)[:] == letter * 1000
    assert cache.fetched == [b"a", b"b", b"c"] and cache.held() == {b"a", b"c"}


def test_the_cache_passes_its_limit_only_for_files_in_use(cache):
    mappings = [cache.get(letter) for letter in (b"a", b"b", b"c")]
    assert cache.held() == {b"a", b"b", b"c"}
    del mappings[1]
    host_cache.trim()
    assert cache.held() == {b"a", b"c"}


def test_the_cache_serves_no_wrong_bytes(cache):
    with pytest.raises(OSError, match="checksum"):
        cache.get(b"a", delivered=b"x")
    assert not cache.held()
    cache.get(b"a")
    next(cache.folder.glob("*.bin")).write_bytes(b"y" * 1000)
    assert cache.get(b"a")[:] == b"a" * 1000
