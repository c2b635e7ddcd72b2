"""A disk cache for compiled kernels that cannot go stale, and that many jobs may fill at once.

numba's own checks only the kernel's file, so it misses an edit to a callee elsewhere. It also numbers
its files from a shared index, so two jobs that start together can file one's code under the other's
signature or CPU. Here a file is named after everything that its code depends on.
"""

import contextlib
import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, compiler, serialize

from fishsweep.models.source import source_digest


class KernelCache(caching.NullCache):
    """Where nothing can be read or written, kernels are compiled again: slow, but right."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, self._folder = function.__qualname__, _folder(function.__module__)
        self._origin = function.__module__, sys.version, numba.__version__

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            saved = pickle.loads(self._file(sig, target_context.codegen()).read_bytes())
        except (OSError, pickle.UnpicklingError, EOFError):
            return None
        return compiler.CompileResult._rebuild(target_context, *saved)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:
            return  # it holds addresses in this process
        file = self._file(sig, cres.codegen)
        partial = file.with_suffix(f".{secrets.token_hex(8)}")
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            try:
                partial.write_bytes(serialize.dumps(cres._reduce()))
                partial.replace(file)
            finally:
                partial.unlink(missing_ok=True)

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = repr([self._origin, [str(argument) for argument in signature], codegen.magic_tuple()])
        return self._folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.pickle"


@cache
def _folder(module: str) -> Path:
    """Digested when the module is imported, so that a later edit cannot be given this code's name."""
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("fishsweep")
    return Path(base, "kernels", source_digest(module)).absolute()
