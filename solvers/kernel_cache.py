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
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize

_FROM_IMPORT = re.compile(r"^ *from (\.+|walkbound\.)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PLAIN_IMPORT = re.compile(r"^ *import walkbound\.([\w.]+)", re.MULTILINE)
_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = 32
_FILE_FORMAT = 1


class KernelCache(caching.NullCache):
    """What a numba dispatcher asks before it compiles a signature, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for folder in _cache_folders():
            # Unpickling can raise anything, as when a record's class has moved.
            with suppress(Exception):
                content = (folder / self._name(sig, target_context.codegen())).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        folders = _cache_folders()
        if not folders or cres.library.has_dynamic_globals:  # addresses hold in one process only
            return
        unfinished = folders[-1] / f".{os.urandom(8).hex()}"
        try:
            payload = serialize.dumps(cres._reduce())
            unfinished.write_bytes(hashlib.sha256(payload).digest() + payload)
            unfinished.replace(folders[-1] / self._name(sig, cres.codegen))
        except OSError:
            with suppress(OSError):
                unfinished.unlink()

    def _name(self, signature: Any, codegen: Any) -> str:
        facts = (
            _describe(self._function),
            str(signature),
            codegen.magic_tuple(),
            (_FILE_FORMAT, numba.__version__, np.__version__, sys.implementation.cache_tag),
            numba.config.BOUNDSCHECK,  # type: ignore[attr-defined]
        )
        digest = hashlib.sha256(repr(facts).encode()).hexdigest()
        return f"{self._function.__name__}-{digest[:32]}.kernel"


def _describe(value: Any) -> object:
    """A function, or a value that one closes over, in terms that hold in every process."""
    function = getattr(value, "py_func", value)
    if not isinstance(function, FunctionType):
        return repr(value)
    return (
        source_digest(Path(function.__code__.co_filename)),
        function.__module__,
        function.__qualname__,
        [_describe(cell.cell_contents) for cell in function.__closure__ or ()],
    )


@cache
def _cache_folders() -> list[Path]:
    """The folders that this user owns or chose, as far as the first that can be written.

    A read-only one is still read: an image may come with its kernels compiled.
    """
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else 0
    shared = Path(tempfile.gettempdir(), f"walkbound-kernels-{user}")
    folders = []
    for folder in [*([Path(chosen)] if chosen else []), Path(home, "walkbound", "kernels"), shared]:
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder != shared or folder.lstat().st_uid == user:
                folders.append(folder)
                if os.access(folder, os.W_OK):
                    break
    return folders


@cache
def source_digest(path: Path) -> str:
    """A hash of one source file and of all that it imports from this package."""
    sources: dict[Path, str] = {}
    pending = [path]
    while pending:
        file = pending.pop()
        if file not in sources and file.name != "kernel_cache.py":  # it shapes no kernel
            sources[file], imported = _read_source(file)
            pending += imported
    return hashlib.sha256("".join(sources.values()).encode()).hexdigest()


@cache
def _read_source(file: Path) -> tuple[str, list[Path]]:
    text = file.read_text(encoding="utf-8")
    return text, [found for found in _candidates(file, text) if found.is_file()]


def _candidates(file: Path, text: str) -> Iterator[Path]:
    """Each module that is imported from, and each imported name in case it is a module."""
    for start, module, names in _FROM_IMPORT.findall(text):
        folder = file.parents[len(start) - 1] if start[0] == "." else _PACKAGE
        place = folder.joinpath(*module.split("."))
        if place.is_dir():
            yield from (place / f"{name}.py" for name in re.findall(r"\w+", names))
        else:
            yield place.with_suffix(".py")
    for module in _PLAIN_IMPORT.findall(text):
        yield _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
