"""Which format version a result is written in."""

import json
from dataclasses import replace

import pytest
from walkbound.engine.results.manifest import Manifest

PLAIN = Manifest({"kind": "pairs"}, {"rows": 3}, {}, {"method": "cg"}, 2, ["source"], "0.2.0")


@pytest.mark.parametrize(
    ("change", "version"),
    [
        ({}, 1),
        ({"identity": {"directed": False}, "plan": {"format": 1}}, 1),
        ({"identity": {"directed": True}}, 2),
        ({"plan": {"format": 2}}, 2),
    ],
)
def test_only_what_an_older_reader_would_misread_is_version_2(change, version):
    manifest = replace(PLAIN, **change)
    assert json.loads(manifest.to_bytes())["version"] == version
    assert Manifest.from_bytes(manifest.to_bytes(), "out") == manifest
