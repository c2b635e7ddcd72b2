"""The decorators for numba kernels.

numba optimises every function and makes machine code for it, then does both again inside each caller, so
the time to compile grows with the depth of calls. Here machine code is made for whole kernels only.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
from numba.core import codegen, compiler, registry, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from fishsweep.models.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, or load it from the cache. It runs without the GIL."""
    dispatcher: Any = numba.njit(function, **_OPTIONS)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set
        return function
    dispatcher._cache = KernelCache(function)
    dispatcher.compile = dispatcher._cache.in_turn(dispatcher.compile)
    return dispatcher


def subkernel(function: Function) -> Function:
    """Compile a step that only kernels call, and that allocates nothing.

    It has no reference counts and no Python wrapper, and is cached as part of its callers.
    """
    return _register_step(function)


def allocating(function: Function) -> Function:
    """A subkernel that may make arrays."""
    return _register_step(function, allocates=True)


def inlined(function: Function) -> Function:
    """A subkernel that is copied into its caller, since a call would keep the caller's loop scalar."""
    return _register_step(function, inline=True)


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


def _register_step(function: Function, inline: bool = False, allocates: bool = False) -> Function:
    """One version for each list of argument types. numba's own makes more, for constants and for callers' options."""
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
