"""Compiled kernels on disk: one checksummed file for each kernel, signature and kind of CPU.

numba's own cache misses a change in a callee's file, takes no lock on its index, and raises on a
damaged or unwritable file. Here a file's name covers all that its code depends on, and any fault
in reading or writing one costs a compile.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize

_IMPORT = re.compile(r"^ *from (\.+|walkbound\.)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = 32


class KernelCache(caching.NullCache):
    """What a numba dispatcher asks before it compiles a signature, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        file = self._file(sig, target_context.codegen())
        if file is None:
            return None
        try:
            content = file.read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, cres: Any) -> None:
        file = self._file(sig, cres.codegen)
        if file is None or cres.library.has_dynamic_globals:  # addresses hold in one process only
            return
        payload = serialize.dumps(cres._reduce())
        unfinished = file.with_name(f".{file.name}.{os.urandom(8).hex()}")
        try:
            unfinished.write_bytes(hashlib.sha256(payload).digest() + payload)
            unfinished.replace(file)
        except OSError:
            with suppress(OSError):
                unfinished.unlink()

    def _file(self, signature: Any, codegen: Any) -> Path | None:
        root, function = _cache_root(), self._function
        if root is None:
            return None
        facts = (
            source_digest(Path(function.__code__.co_filename)),
            function.__module__,
            function.__qualname__,
            [repr(cell.cell_contents) for cell in function.__closure__ or ()],
            str(signature),
            codegen.magic_tuple(),
            (numba.__version__, np.__version__, sys.implementation.cache_tag),
            numba.config.BOUNDSCHECK,  # type: ignore[attr-defined]
        )
        name = hashlib.sha256(repr(facts).encode()).hexdigest()[:32]
        return root / f"{function.__name__}-{name}.kernel"


@cache
def _cache_root() -> Path | None:
    """The first cache folder that this user owns or chose, and can write."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else 0
    shared = Path(tempfile.gettempdir(), f"walkbound-kernels-{user}")
    for folder in [*([Path(chosen)] if chosen else []), Path(home, "walkbound", "kernels"), shared]:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK) and (folder != shared or folder.stat().st_uid == user):
            return folder
    return None


@cache
def source_digest(path: Path) -> str:
    """A hash of one source file and of all that it imports from this package."""
    sources: dict[Path, str] = {}
    pending = [path]
    while pending:
        file = pending.pop()
        if file not in sources:
            sources[file], imported = _read_source(file)
            pending += imported
    return hashlib.sha256("".join(sources.values()).encode()).hexdigest()


@cache
def _read_source(file: Path) -> tuple[str, list[Path]]:
    text = file.read_text(encoding="utf-8")
    return text, [found for found in _candidates(file, text) if found.is_file()]


def _candidates(file: Path, text: str) -> Iterator[Path]:
    """Each module that is imported from, and each imported name in case it is a module."""
    for start, module, names in _IMPORT.findall(text):
        folder = file.parents[len(start) - 1] if start[0] == "." else _PACKAGE
        place = folder.joinpath(*module.split("."))
        if place.is_dir():
            yield from (place / f"{name}.py" for name in re.findall(r"\w+", names))
        else:
            yield place.with_suffix(".py")
