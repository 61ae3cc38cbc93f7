"""A call, wrapped so that only the worker needs walkbound, and checks its version first.

Unpickling an envelope runs the call, so the task that Dask sees is just `pickle.loads`.
"""

import operator
import pickle
import pkgutil
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from ..errors import JobError
from ..queries.packing import pack
from .cluster import Call

OPENER = "walkbound.engine.running.envelope:open_envelope"
"""The one name that a client may assume of a worker, whatever the worker's version."""

Answer = tuple[str, str | None, bytes | None]
"""The worker's version and address and, if the versions agree, the call's packed outcome."""


@cache
def installed_version() -> str:
    try:
        return metadata.version("walkbound")
    except metadata.PackageNotFoundError:
        return "unknown"


class _OnUnpickling:
    def __init__(self, function: Any, *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def enclose(call: Call) -> np.ndarray:
    """As an array, which a log would show as numbers: a call can hold an address with keys."""
    opener = _OnUnpickling(pkgutil.resolve_name, OPENER)
    envelope = _OnUnpickling(operator.call, opener, installed_version(), pack(call))
    return np.frombuffer(pickle.dumps(envelope, protocol=5), np.uint8)


def outcome_of(answer: Answer, worker: str | None) -> Any:
    version, _, outcome = answer
    if outcome is None:
        raise JobError(
            f"The worker at {worker} has walkbound {version}, and this client has "
            f"{installed_version()}. Install the same version on both."
        )
    return pickle.loads(outcome)
