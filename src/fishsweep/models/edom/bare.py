"""The decorator for EDOM's kernels, which work in arrays that their callers provide."""

from typing import Any

from fishsweep.models.compilation import Function, kernel


def bare_kernel(function: Function) -> Function:
    """A kernel that allocates nothing. Without reference counts it compiles sooner, and costs less to call."""
    dispatcher: Any = kernel(function)
    dispatcher.targetoptions["_nrt"] = False
    return dispatcher
