"""How messages and manifests name a job's inputs."""

import hashlib
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..storage import places


def name_of(source: Any, otherwise: str) -> str:
    """What to call an input in a message."""
    if not isinstance(source, str | os.PathLike):
        return otherwise
    return "standard input" if os.fspath(source) == "-" else places.redact(source)


def digest(arrays: Iterable[np.ndarray]) -> str:
    """A fingerprint of an input, taken once it has been read into arrays."""
    checksum = hashlib.sha256()
    for array in arrays:
        checksum.update(array.data)
    return checksum.hexdigest()
