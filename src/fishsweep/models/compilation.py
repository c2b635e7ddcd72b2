"""The decorators for numba kernels."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from fishsweep.models.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, or load it from the cache. It runs without the GIL."""
    dispatcher: Any = numba.njit(function, **_OPTIONS)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def subkernel(function: Function) -> Function:
    """Compile a step that only kernels call, and that allocates nothing.

    It has no reference counts and no Python wrapper, and is cached as part of its callers.
    """
    return register_jitable(_nrt=False, error_model="numpy")(function)


def inlined(function: Function) -> Function:
    """A subkernel that is copied into its caller, since a call would keep the caller's loop scalar."""
    return register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)
