"""Kernels that compile sooner, by way of numba's private interface. Only compilation.py uses this module.

numba optimises every function and makes machine code for it, then does both again inside each caller, so
the time to compile grows with the depth of calls. Here machine code is made for whole kernels only.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core import codegen, compiler, registry, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from fishsweep.numerics.kernel_cache import KernelCache


def check(options: Mapping[str, Any]) -> None:
    """Raise unless a kernel with a subkernel can be compiled, or loaded from the cache, and gives the right answer."""
    register_step(_double_first, inline=False, allocates=False)
    cached_kernel(_trial, options)(values := np.array([1.5]))
    if values[0] != 3:
        raise RuntimeError("a trial kernel gave the wrong answer")


def _trial(values: np.ndarray) -> None:
    _double_first(values)


def _double_first(values: np.ndarray) -> None:
    values[0] *= 2


def cached_kernel(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """numba's dispatcher for `function`, with our disk cache in place of its own."""
    dispatcher: Any = numba.njit(function, **{**options, "no_cfunc_wrapper": True})
    dispatcher._cache = KernelCache(function)
    dispatcher.compile = dispatcher._cache.in_turn(dispatcher.compile)
    return dispatcher


class _StepLibrary(codegen.JITCodeLibrary):
    """A step's code, for a kernel to link."""

    inline = False

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Left to the kernel, but for inlined steps and their callers: some loops vectorise only on a second pass."""
        if any(getattr(library, "inline", False) for library in (self, *self._linking_libraries)):
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalized = True


def register_step(function: Callable[..., Any], inline: bool, allocates: bool) -> Any:
    """Let kernels call `function`, which is returned as it is.

    It is compiled once for each list of argument types. numba would make more, for constants and callers' options.
    """
    parameters = inspect.signature(function)

    @cache
    def compiled(argument_types: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.error_model, flags.forceinline = allocates, "numpy", inline
        typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
        library = _StepLibrary(target.codegen(), function.__qualname__)
        library.inline = inline
        return compiler.compile_extra(typing, target, function, argument_types, None, flags, {}, library)

    class Step(AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            argument_types = tuple(map(types.unliteral, parameters.bind(*args, **kws).args))
            return compiled(argument_types).signature.replace(pysig=parameters)

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        step = compiled(signature.args)
        context.add_linking_libs([step.library])
        result = context.call_internal(builder, step.fndesc, signature, arguments)
        if context.enable_nrt and not allocates:  # the caller will release any array that the step returns
            context.nrt.incref(builder, signature.return_type, result)
        return result

    infer_global(function, types.Function(Step))
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function
