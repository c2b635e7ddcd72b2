"""Run a copy of users' sources as modules of a private package, which is named after their every byte.

Nothing is read from a .pyc, or found in sys.modules under the user's own names. So an edit cannot meet a
stale module, and two studies can each have a helpers.py.
"""

import ast
import builtins
import contextlib
import hashlib
import importlib
import re
import sys
import sysconfig
import threading
import traceback
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from fishsweep.errors import InputError
from fishsweep.models.function.sources import Sources, called_name

_PREFIX = "_fishsweep_user_"
_NUMBA_DECORATORS = ("jit", "njit", "vectorize", "guvectorize", "cfunc")
_importers: dict[str, "_Importer"] = {}
_loading = threading.RLock()


def load(sources: Sources, anew: bool = False) -> ModuleType:
    """`anew` runs it even if it has run before, since it may read its defaults from a file that has changed."""
    with _loading:
        importer = _importer(sources)
        if anew or importer.main is None:
            importer.forget()
            try:
                # What it prints must not get into `plan --json`, nor may it move us to another folder.
                with contextlib.redirect_stdout(sys.stderr), contextlib.chdir(Path.cwd()):
                    importer.main = importer.import_module(sources.main)
            except (Exception, SystemExit) as error:
                raise InputError(explain(error, sources, sources.modules[sources.main].path)) from error
        return importer.main


def untracked(sources: Sources) -> list[str]:
    """The files imported so far that are neither in the copy nor installed."""
    return sorted(filter(None, _importer(sources).others.values()))


def explain(error: BaseException, sources: Sources, otherwise: str) -> str:
    """The error, at the last line of the user's own that it passed."""
    paths, where = {module.path for module in sources.modules.values()}, otherwise
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_code.co_filename in paths:
            where = f"{frame.f_code.co_filename}, line {line}"
    if isinstance(error, SyntaxError) and error.filename in paths:
        return f"{error.filename}, line {error.lineno}: not valid Python: {error.msg}."
    if isinstance(error, SystemExit):
        return f"{where}: it called sys.exit({'' if error.code is None else repr(error.code)})."
    text = re.sub(rf"{_PREFIX}\w+\.?", "", str(error))
    if isinstance(error, FileNotFoundError) and error.filename and not Path(str(error.filename)).is_absolute():
        text += ". Jobs run in another folder, so take the file as a parameter annotated with Path."
    elif isinstance(error, TypeError) and "cannot be interpreted as an integer" in text:
        text += ". If a parameter is a whole number, annotate it with int."
    return f"{where}: {type(error).__name__}: {text}".removesuffix(": ")


def _importer(sources: Sources) -> "_Importer":
    root = _PREFIX + hashlib.sha256(repr(sources).encode()).hexdigest()[:24]
    if root not in _importers:
        _importers[root] = _Importer(root, sources)
        sys.meta_path.insert(0, _importers[root])
    return _importers[root]


class _Importer(MetaPathFinder, Loader):
    def __init__(self, root: str, sources: Sources) -> None:
        self._root = root
        self._modules = {f"{root}.{name}": module for name, module in sources.modules.items()}
        self.others: dict[str, str | None] = {}  # by name: the file, unless it is installed
        self.main: ModuleType | None = None

    def forget(self) -> None:
        self.main = None
        for name in self._modules:
            sys.modules.pop(name, None)
        sys.modules[self._root] = ModuleType(self._root)
        sys.modules[self._root].__path__ = []

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if (module := self._modules.get(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=module.path, is_package=module.is_package)
        spec.has_location = True
        return spec

    def get_source(self, name: str) -> str:
        return decode_source(self._modules[name].source)

    def exec_module(self, module: ModuleType) -> None:
        own = self._modules[module.__name__]
        hooks = {"__import__": self._import, "__import_module__": self.import_module}
        vars(module)["__builtins__"] = vars(builtins) | hooks
        exec(compile(_adapted(ast.parse(own.source, own.path)), own.path, "exec", dont_inherit=True), vars(module))

    def import_module(self, name: str, package: str | None = None) -> ModuleType:
        return importlib.import_module(name if name.startswith(".") else self._full_name(name), package)

    def _import(self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        if level or (full := self._full_name(name)) == name:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(full, globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self._root}.{name.partition('.')[0]}"]

    def _full_name(self, name: str) -> str:
        if f"{self._root}.{(top := name.partition('.')[0])}" in self._modules:
            return f"{self._root}.{name}"
        if top not in self.others:
            file = getattr(importlib.import_module(top), "__file__", None)
            self.others[top] = None if top == "fishsweep" or not file or _is_installed(file) else file
        return name


def _is_installed(file: str) -> bool:
    path = Path(file)
    return path.is_relative_to(sysconfig.get_path("stdlib")) or bool({"site-packages", "dist-packages"} & {*path.parts})


def _adapted(tree: ast.Module) -> ast.Module:
    """Send import_module to the copy, and turn off numba's disk cache, which misses an edit in another file."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and called_name(node) in _NUMBA_DECORATORS:
            node.keywords = [keyword for keyword in node.keywords if keyword.arg != "cache"]
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("import_module", "importlib.import_module"):
            node.func = ast.copy_location(ast.Name("__import_module__", ast.Load()), node.func)
    return tree
