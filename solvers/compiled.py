"""The one place where numba's options are set."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Widens an integer in a kernel, so that its callees are compiled for one type. To numba, the result
# is what the annotation `int` stands for.
wide = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile on first use, with the GIL released, strict IEEE arithmetic and a disk cache."""
    compiled = _jit(function, _nrt=True, forceinline=False)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A helper that is always inlined into kernels. It may neither create nor return an array.

    In return it counts no references, which would cost two atomic operations for each array
    at each call: more than a short row's whole product.
    """
    return cast(Function, _jit(function, _nrt=False, forceinline=True))


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refusing(function)
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    # Otherwise numba compiles a callee once more for each constant that it is called with.
    resolve = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: resolve(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return compiled


def _refusing(function: Callable[..., Any]) -> Any:
    """Kernels use vector instructions, so they cannot run as Python.

    The error waits for a call, so a program that only imports walkbound is not disturbed.
    """

    @wraps(function)
    def refuse(*_: Any, **__: Any) -> None:
        raise OSError(  # a fault of the environment, which the command reports in one line
            "NUMBA_DISABLE_JIT is set, and walkbound's kernels run only when compiled. Unset it."
        )

    return refuse


@contextmanager
def on_first_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call back once if a kernel has to be compiled in this process, not loaded from the cache."""

    class Once(event.Listener):
        pending = True

        def on_start(self, _: event.Event) -> None:
            if self.pending:
                self.pending = False
                callback()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Once()):
        yield
