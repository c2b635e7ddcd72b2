"""The decorators for numba kernels.

They compile sooner, and keep a disk cache, by way of numba's private interface (numba_hooks.py, kernel_cache.py).
If that fails, as it may with a numba that we have not tested, they fall back on plain `njit`. That gives the same
results, but every job compiles its kernels again: numba's own cache misses an edit to a callee in another file.
"""

import logging
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def _working_hooks() -> ModuleType | None:
    try:
        from fishsweep.numerics import numba_hooks

        numba_hooks.check(_OPTIONS)
    except Exception as error:  # a private interface may break in any way
        cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
        logging.getLogger("fishsweep").warning(
            f"fishsweep's kernel cache does not work with numba {numba.__version__} ({cause}). "
            "Results are not affected, but every job compiles its kernels again, which can take minutes."
        )
        return None
    return numba_hooks


_hooks = None if numba.config.DISABLE_JIT else _working_hooks()  # type: ignore[attr-defined]


def kernel(function: Function) -> Function:
    """Compile `function` on first use, or load it from the cache. It runs without the GIL."""
    compiled: Any = _hooks.cached_kernel(function, _OPTIONS) if _hooks else numba.njit(function, **_OPTIONS)
    return compiled


def in_place_kernel(function: Function) -> Function:
    """A kernel that allocates nothing. Without reference counts it compiles sooner, and costs less to call."""
    return _hooks.cached_kernel(function, _OPTIONS | {"_nrt": False}) if _hooks else kernel(function)


def subkernel(function: Function) -> Function:
    """A step that only kernels call, and that allocates nothing. It is compiled and cached as part of its callers."""
    return _step(function)


def allocating(function: Function) -> Function:
    """A subkernel that may make arrays."""
    return _step(function, allocates=True)


def inlined(function: Function) -> Function:
    """A subkernel that is copied into its caller, since a call would keep the caller's loop scalar."""
    return _step(function, inline=True)


def summing(function: Function) -> Function:
    """A subkernel whose sums may be reordered, so that they run on vector instructions.

    Use it within one point, on a loop that stores nothing. The order of a sum then depends on its length alone.
    """
    return register_jitable(fastmath={"reassoc", "contract"}, **({"_nrt": False} if _hooks else {}))(function)


def _step(function: Function, inline: bool = False, allocates: bool = False) -> Function:
    if _hooks:
        return _hooks.register_step(function, inline, allocates)
    return register_jitable(error_model="numpy", forceinline=inline)(function)
