"""Seed sets come out the same however many buckets they pass through."""

import hashlib
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from walkbound.engine.errors import InputError
from walkbound.engine.queries import regrouping, spill
from walkbound.engine.results.manifest import read_manifest
from walkbound.jobs import score_columns
from walkbound.jobs.api.verify import verify

NODES = 12
RING = [(node, (node + 1) % NODES) for node in range(NODES)]
LABELS = {
    "integer": lambda number: number * 2**33 - 7,
    "text": lambda number: "é" * (number % 3) + str(number) * bool(number),
    "float": lambda number: number / 4,
    "date": lambda number: date(2020, 1, 1) + timedelta(number),
    "decimal": lambda number: Decimal(number) / 100,
    "flag": lambda number: number % 2 == 0,
}


@pytest.fixture
def small_buckets(monkeypatch):
    monkeypatch.setattr(regrouping, "BUCKET_ROWS", 16)
    monkeypatch.setattr(spill, "MEMORY_BYTES", 200)


def baskets(kind, rows=300):
    """Shuffled, with repeated and unknown seeds, and so with sets that are left empty."""
    random = np.random.default_rng(0)
    table = pa.table(
        {
            "basket": [LABELS[kind](int(number)) for number in random.zipf(1.3, rows) % 90],
            "item": random.integers(NODES + 4, size=rows),
            "weight": random.integers(4, size=rows) / 4,
        }
    )
    return pa.Table.from_batches(table.to_batches(7))


def gathered(table):
    """The labels, and the fingerprint that the first release took of their sets."""
    sets = {}
    for label, node, weight in zip(*table.to_pydict().values(), strict=True):
        seeds = sets.setdefault(label, {})
        if node < NODES:
            seeds[node] = seeds.get(node, 0) + weight
    entries = [entry for seeds in sets.values() for entry in sorted(seeds.items())]
    arrays = [
        np.cumsum([0, *map(len, sets.values())]),
        np.array([node for node, _ in entries], np.int32),
        np.array([weight for _, weight in entries]),
    ]
    return list(sets), hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def run(table, out):
    score_columns(RING, table, group_by="basket", measure="ppr", top_k=1, out=out)
    return read_manifest(out)


@pytest.mark.parametrize("kind", LABELS)
def test_sets_keep_their_order_and_fingerprint(tmp_path, request, kind):
    table = baskets(kind)
    whole = run(table, tmp_path / "whole")
    request.getfixturevalue("small_buckets")
    dealt = run(table, tmp_path / "dealt")
    labels, digest = gathered(table)
    assert pq.read_table(tmp_path / "dealt")["source"].to_pylist() == labels
    assert dealt.identity["seed_sets"] == digest
    assert (dealt.identity, dealt.queries) == (whole.identity, whole.queries)


def test_verify_reads_the_sets_back_from_disk(tmp_path, small_buckets):
    pq.write_table(baskets("text"), tmp_path / "baskets.parquet", row_group_size=20)
    run(tmp_path / "baskets.parquet", tmp_path / "out")
    report = verify(tmp_path / "out", graph=RING)
    assert not report.faults and not any("seed sets" in text for text in report.unchecked)


def test_one_late_weight_settles_the_decimal_mark_of_all(tmp_path, small_buckets):
    def table(weights):
        rows = pa.table(
            {"basket": np.arange(100) // 3, "item": np.arange(100) % 5, "weight": weights}
        )
        return pa.Table.from_batches(rows.to_batches(7))

    spelt = run(table(["1,500"] * 99 + ["0,5"]), tmp_path / "spelt")
    assert spelt.identity == run(table([1.5] * 99 + [0.5]), tmp_path / "numbers").identity
    with pytest.raises(InputError, match="row 100: the seed's weight is -1"):
        run(table([1.5] * 99 + [-1]), tmp_path / "negative")


@pytest.mark.parametrize("kind", ["integer", "text", "float"])
def test_buckets_are_of_about_one_size(kind):
    table = pa.table({"label": [LABELS[kind](number) for number in range(8000)]})
    sizes = [bucket.num_rows for bucket in regrouping.by_label([table], "label", 8)]
    assert sum(sizes) == 8000 and max(sizes) < 1200
