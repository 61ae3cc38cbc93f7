"""In-place BLAS products on blocks of a row-major matrix.

SciPy's Python wrappers copy any block that is not contiguous, so these call its routines by
address. To Fortran each block is its own transpose, and an upper triangle a lower one.
"""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from threadpoolctl import ThreadpoolController

from ..records import Floats

_WORTH_THREADS = 1e9  # floating-point operations
_LARGEST_GRAM = 4096  # OpenBLAS's threaded dsyrk crashes from some 20,000 rows
_limiting = threading.Lock()  # the limit is the process's, so one thread sets and restores it
_local = threading.local()


@contextmanager
def threads_for(operations: int) -> Iterator[None]:
    """Keep a small job on one thread.

    Its products are many and short, and on a busy machine each would wait a whole time slice
    for a second core.
    """
    if operations >= _WORTH_THREADS or getattr(_local, "limited", False):
        yield
        return
    with _limiting, _pools().limit(limits=1):
        _local.limited = True
        try:
            yield
        finally:
            _local.limited = False


@cache
def _pools() -> ThreadpoolController:
    _routine("dgemm", 13)  # a library is found only once it is loaded
    return ThreadpoolController().select(user_api="blas")


@cache
def _routine(name: str, arguments: int) -> Any:
    module = "cython_lapack" if name == "dlauum" else "cython_blas"
    address = get_cython_function_address(f"scipy.linalg.{module}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)


def _call(name: str, *arguments: bytes | int | float | Floats) -> None:
    """Pass everything by reference, and a block as its address and its leading dimension."""
    passed: list[Any] = []
    for argument in arguments:
        if isinstance(argument, bytes):
            passed.append(argument)
        elif isinstance(argument, int):
            passed.append(ctypes.byref(ctypes.c_int(argument)))
        elif isinstance(argument, float):
            passed.append(ctypes.byref(ctypes.c_double(argument)))
        else:
            passed += [argument.ctypes.data, ctypes.byref(ctypes.c_int(argument.strides[0] // 8))]
    _routine(name, len(passed))(*passed)


def add_gram(target: Floats, block: Floats, *, of_rows: bool) -> None:
    """The upper triangle of target += block blockᵀ if `of_rows`, else blockᵀ block."""
    if len(target) > _LARGEST_GRAM:
        middle = len(target) // 2
        first, second = np.split(block, [middle], axis=0 if of_rows else 1)
        add_gram(target[:middle, :middle], first, of_rows=of_rows)
        add_gram(target[middle:, middle:], second, of_rows=of_rows)
        add_product(target[:middle, middle:], first, second, of_rows=of_rows)
        return
    mode, inner = (b"T", block.shape[1]) if of_rows else (b"N", block.shape[0])
    _call("dsyrk", b"L", mode, len(target), inner, 1.0, block, 1.0, target)


def add_product(target: Floats, left: Floats, right: Floats, *, of_rows: bool = False) -> None:
    """target += left rightᵀ if `of_rows`, else leftᵀ right."""
    rows, columns = target.shape
    modes, inner = ((b"T", b"N"), left.shape[1]) if of_rows else ((b"N", b"T"), len(left))
    _call("dgemm", *modes, columns, rows, inner, 1.0, right, left, 1.0, target)


def upper_times(upper: Floats, target: Floats) -> None:
    """target = upper target, where only the upper triangle is read."""
    rows, columns = target.shape
    _call("dtrmm", b"R", b"L", b"N", b"N", columns, rows, 1.0, upper, target)


def times_upper(target: Floats, upper: Floats, *, transposed: bool) -> None:
    """target = target upper, or target upperᵀ."""
    rows, columns = target.shape
    _call(
        "dtrmm", b"L", b"L", b"T" if transposed else b"N", b"N", columns, rows, 1.0, upper, target
    )


def square_upper(upper: Floats) -> None:
    """The upper triangle of upper = upper upperᵀ."""
    status = 0  # written by LAPACK, and only ever about malformed arguments
    _call("dlauum", b"L", len(upper), upper, status)
