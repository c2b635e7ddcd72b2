"""A copy of a user's file and of the modules beside it that it imports, and the running of that copy.

The copy is what is digested, what travels with the plan, and what runs. So the digest cannot differ from the
code that computes, whatever happens to the files, and a dask worker needs none of them.

It runs as a private package that is named after its every byte. Nothing is read from a .pyc, or found in sys.modules
under the user's own names. So an edit cannot meet a stale module, and two studies can each have a helpers.py.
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
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from fishsweep.errors import InputError
from fishsweep.inputs.files import read_bytes

_MAX_BYTES = 64 * 2**20
_PREFIX = "_fishsweep_user_"
_NUMBA_DECORATORS = ("jit", "njit", "vectorize", "guvectorize", "cfunc")
_importers: dict[str, "_Importer"] = {}
_loading = threading.RLock()


@dataclass(frozen=True)
class Module:
    path: str
    source: bytes
    is_package: bool = False


@dataclass(frozen=True)
class Sources:
    """The user's modules as they were when the study was read. `main` names the one that holds the function."""

    main: str
    modules: Mapping[str, Module]  # by the name that imports each

    @cached_property
    def digest(self) -> str:
        """SHA-256 of what the code does: blind to comments, docstrings, layout, and where the files are."""
        trees = {"" if name == self.main else name: _parse(module)[0] for name, module in self.modules.items()}
        return hashlib.sha256(repr(sorted(trees.items())).encode()).hexdigest()


def read_sources(file: Path) -> Sources:
    """`file`, and every module beside it that it imports, directly or not. None of them is run."""
    main = file.stem.replace(".", "_")
    modules = {main: Module(str(file), read_bytes(file, _MAX_BYTES))}
    # A file within a package may also import from that package by its name.
    above = next((folder for folder in file.parents if not (folder / "__init__.py").is_file()), file.parent)
    pending = [main]
    while pending:
        for wanted in _imported(name := pending.pop(), modules[name]):
            found = _find(wanted, file.parent) or _find(wanted, above)
            pending += [each for each in found if each not in modules]
            modules = found | modules
    return Sources(main, modules)


def _find(name: str, folder: Path) -> dict[str, Module]:
    """The packages on the way to `name` in `folder`, and the module itself, as far as they exist."""
    parts, found = name.split("."), {}
    if parts[0] in sys.builtin_module_names or not all(part.isidentifier() for part in parts):
        return {}
    for depth in range(1, len(parts) + 1):
        dotted, stem = ".".join(parts[:depth]), folder.joinpath(*parts[:depth])
        if (file := stem / "__init__.py").is_file():
            found[dotted] = Module(str(file), read_bytes(file, _MAX_BYTES), is_package=True)
        elif (file := stem.with_suffix(".py")).is_file():
            return found | {dotted: Module(str(file), read_bytes(file, _MAX_BYTES))}
        elif any(stem.rglob("*.py")) and (depth > 1 or not _is_library(dotted)):
            found[dotted] = Module(str(stem / "__init__.py"), b"", is_package=True)
        else:
            break
    return found


def _is_library(name: str) -> bool:
    """As in Python, a folder without an __init__.py gives way to a library of its name."""
    return bool((spec := PathFinder.find_spec(name)) and spec.origin)


def _imported(name: str, module: Module) -> Iterator[str]:
    package = name.split(".")[: None if module.is_package else -1]
    for level, target in _parse(module)[1]:
        if level <= len(package) + 1:
            yield ".".join([*package[: len(package) + 1 - level], target]) if level else target


@lru_cache(maxsize=512)
def _parse(module: Module) -> tuple[str, list[tuple[int, str]]]:
    """The syntax tree as text, and all that it may import, each with its number of leading dots."""
    try:
        tree = ast.parse(module.source, module.path)
    except (SyntaxError, ValueError) as error:
        line = f", line {error.lineno}" if isinstance(error, SyntaxError) and error.lineno else ""
        raise InputError(f"{module.path}{line}: not valid Python: {getattr(error, 'msg', error)}.") from None
    imports: list[tuple[int, str]] = []
    for node in ast.walk(tree):
        imports += _imports_at(node)
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [each for each in body if not (isinstance(each, ast.Expr) and type(each.value) is ast.Constant)]
    return ast.dump(tree), imports


def _imports_at(node: ast.AST) -> list[tuple[int, str]]:
    match node:
        case ast.Import(names):
            return [(0, alias.name) for alias in names]
        case ast.ImportFrom(origin, names, level):
            return [(level, ".".join(filter(None, [origin, alias.name.strip("*")]))) for alias in names]
        case ast.Call(args=[ast.Constant(str(name)), *_]) if _called_name(node) in ("import_module", "__import__"):
            return [(len(name) - len(name.lstrip(".")), name.lstrip("."))]
        case ast.Assign([ast.Name("__all__")], ast.List(items) | ast.Tuple(items)):  # `import *` loads these
            return [(1, str(item.value)) for item in items if isinstance(item, ast.Constant)]
    return []


def _called_name(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def load(sources: Sources, anew: bool = False) -> ModuleType:
    """The main module, run once in each process. Raises InputError if it fails.

    `anew` runs it again, since it may read its defaults from a file that has changed.
    """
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
    return sorted(filter(None, _importer(sources).outside.values()))


def explain(error: BaseException, sources: Sources, otherwise: str) -> str:
    """The error as a message, placed at the last line of the user's code that it passed, or else at `otherwise`."""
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
    """Finds and runs the modules of one copy, and sends the user's own imports to them."""

    def __init__(self, root: str, sources: Sources) -> None:
        self._root = root
        self._modules = {f"{root}.{name}": module for name, module in sources.modules.items()}
        self.outside: dict[str, str | None] = {}  # imports from outside the copy: the file, unless installed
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
        tree = _adapted(ast.parse(own.source, own.path))
        exec(compile(tree, own.path, "exec", dont_inherit=True), vars(module))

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
        if top not in self.outside:
            file = getattr(importlib.import_module(top), "__file__", None)
            self.outside[top] = None if top == "fishsweep" or not file or _is_installed(file) else file
        return name


def _is_installed(file: str) -> bool:
    path = Path(file)
    return path.is_relative_to(sysconfig.get_path("stdlib")) or bool({"site-packages", "dist-packages"} & {*path.parts})


def _adapted(tree: ast.Module) -> ast.Module:
    """Send import_module to the copy, and turn off numba's disk cache, which misses an edit in another file."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and _called_name(node) in _NUMBA_DECORATORS:
            node.keywords = [keyword for keyword in node.keywords if keyword.arg != "cache"]
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("import_module", "importlib.import_module"):
            node.func = ast.copy_location(ast.Name("__import_module__", ast.Load()), node.func)
    return tree
