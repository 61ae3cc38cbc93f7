"""A call, wrapped so that only the worker needs walkbound, and checks its version first.

Unpickling an envelope runs the call, so the task that Dask sees is just `pickle.loads`. A worker
of any version must be able to answer one: `open_envelope` keeps its name, place and signature.
"""

import pickle
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from ..cluster.cluster import Call, attempt
from ..queries.packing import pack


@cache
def installed_version() -> str:
    try:
        return metadata.version("walkbound")
    except metadata.PackageNotFoundError:
        return "unknown"


class _Envelope:
    def __init__(self, call: Call) -> None:
        self.contents = installed_version(), pack(call)

    def __reduce__(self) -> tuple[Any, ...]:
        return open_envelope, self.contents


def enclose(call: Call) -> np.ndarray:
    """As an array, which a log would show as numbers: a call can hold an address with keys."""
    return np.frombuffer(pickle.dumps(_Envelope(call), protocol=5), np.uint8)


def open_envelope(version: str, packed_call: bytes) -> tuple[str, str | None, bytes | None]:
    """This worker's version and address and, if the versions agree, the call's packed outcome."""
    from ..cluster.dask_cluster import this_worker

    if version != installed_version():
        return installed_version(), this_worker(), None
    return version, this_worker(), pack(attempt(lambda: pickle.loads(packed_call)()))
