"""How kernels are compiled.

A kernel compiles quickest if it holds only loops over arrays that its caller has made. Numba
compiles its own version of each NumPy function and list method that a kernel uses, and the whole
kernel again for each new set of argument types, such as a strided or a read-only array.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile a function on first use, cache it on disk, and release the GIL while it runs."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile as `kernel` does, letting sums be reordered so that they use SIMD."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})
