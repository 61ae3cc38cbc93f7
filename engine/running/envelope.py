"""Where every call from a client enters a worker.

A worker of any version must be able to answer a client of any other, if only to say that they
differ. So `open_envelope` keeps its name, its module, its signature and the form of its answer.
"""

import pickle

from ..cluster.cluster import attempt
from ..cluster.envelope import Answer, installed_version
from ..queries.packing import pack


def open_envelope(version: str, packed_call: bytes) -> Answer:
    if version != installed_version():
        return installed_version(), _this_worker(), None
    return version, _this_worker(), pack(attempt(lambda: pickle.loads(packed_call)()))


def _this_worker() -> str | None:
    from distributed import get_worker

    try:
        return get_worker().address
    except ValueError:
        return None
