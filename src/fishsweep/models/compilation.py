"""The decorators for numba kernels, with a disk cache that cannot go stale."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.extending import register_jitable

from fishsweep.models.source import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use; it runs without the GIL.

    numba checks only the kernel's own file before it reuses cached code, so it misses an edit to a
    callee elsewhere. Naming the cache folder after all the imported source closes that gap.
    """
    folder = _cache_folder(function.__module__)
    options: dict[str, Any] = {"nogil": True, "cache": bool(folder), "no_cfunc_wrapper": True, "error_model": "numpy"}
    config: Any = numba.config
    previous = config.CACHE_DIR
    config.CACHE_DIR = folder or previous
    try:
        return cast(Function, numba.njit(function, **options))
    finally:
        config.CACHE_DIR = previous


def subkernel(function: Function) -> Function:
    """Compile a step that only kernels call, and that allocates nothing.

    It has no reference counts and no Python wrapper, and is cached as part of its callers.
    """
    return register_jitable(_nrt=False, error_model="numpy")(function)


def inlined(function: Function) -> Function:
    """A subkernel that is copied into its caller, since a call would keep the caller's loop scalar."""
    return register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)


@cache
def _cache_folder(module: str) -> str | None:
    """None where nothing can be written: compiling in every job is slow, but right."""
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("fishsweep")
    folder = Path(base, "kernels", source_digest(module))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return str(folder) if os.access(folder, os.W_OK) else None
