"""A disk cache for compiled kernels that cannot go stale, and that many jobs may fill at once.

numba's own checks only the kernel's file, so it misses an edit to a callee elsewhere. It also numbers
its files from a shared index, so two jobs that start together can file one's code under the other's
signature or CPU. Here a file is named after everything that its code depends on, and a job that finds
another compiling a kernel waits for the result.
"""

import contextlib
import fcntl
import hashlib
import os
import pickle
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, compiler, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from fishsweep.source import source_digest

_LONGEST_WAIT_SECONDS = 120.0  # the other job may have been suspended
_POLL_SECONDS = 0.05


class KernelCache(caching.NullCache):
    """Where nothing can be read or written, kernels are compiled again: slow, but right."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, self._folder = function.__qualname__, _folder(function.__module__)
        self._origin = function.__module__, sys.version, numba.__version__

    def in_turn(self, load_or_compile: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """`load_or_compile`, run by one job at a time unless the cache has the code already."""

        def wrapped(signature: Any) -> Any:
            # numba's lock comes first, as it does when one kernel calls another, or two threads could deadlock.
            with global_compiler_lock:
                file = self._file(signature, cpu_target.target_context.codegen())
                with contextlib.nullcontext() if os.access(file, os.R_OK) else _locked(file.with_suffix(".lock")):
                    return load_or_compile(signature)

        return wrapped

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)  # all that loading needs; a full refresh imports every part of numba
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


@contextlib.contextmanager
def _locked(file: Path) -> Iterator[None]:
    """The lock dies with its holder. It only saves work, so we go on without it if it cannot be had."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            file.parent.mkdir(parents=True, exist_ok=True)
            handle = stack.enter_context(file.open("a"))
            deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
            while time.monotonic() < deadline:
                with contextlib.suppress(BlockingIOError):
                    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_POLL_SECONDS)
        yield


@cache
def _folder(module: str) -> Path:
    """Digested when the module is imported, so that a later edit cannot be given this code's name."""
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("fishsweep")
    return Path(base, "kernels", source_digest(module)).absolute()
