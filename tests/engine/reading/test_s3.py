import pyarrow as pa
import pyarrow.parquet as pq
from walkbound.engine.storage import places

from tests.engine.storage.conftest import bucket, server, store  # noqa: F401

from .helpers import edges_of, load, refusal
from .test_text import EDGES, FORMS


def test_packed_text_and_hive_partitions_on_s3(bucket):  # noqa: F811
    for form in ("gz", "zst", "utf-16"):
        places.write_bytes(f"{bucket}/{form}.csv", FORMS[form])
        assert edges_of(load(f"{bucket}/{form}.csv")) == EDGES
    for source in (1, 2):
        sink = pa.BufferOutputStream()
        pq.write_table(pa.table({"target": [3]}), sink)
        places.write_bytes(f"{bucket}/hive/source={source}/0.parquet", sink.getvalue())
    assert edges_of(load(f"{bucket}/hive")) == {(1, 3): 1, (2, 3): 1}
    assert "no such file" in refusal(f"{bucket}/missing.csv")
