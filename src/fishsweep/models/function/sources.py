"""A copy of a user's file and of the modules beside it that it imports.

The copy is what is digested, what travels with the plan, and what runs. So the digest cannot differ from the
code that computes, whatever happens to the files, and a dask worker needs none of them.
"""

import ast
import hashlib
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from importlib.machinery import PathFinder
from pathlib import Path

from fishsweep.errors import InputError
from fishsweep.inputs.files import read_bytes

_MOST_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Module:
    path: str
    source: bytes
    is_package: bool = False


@dataclass(frozen=True)
class Sources:
    main: str
    modules: Mapping[str, Module]  # by the name that imports each

    @cached_property
    def digest(self) -> str:
        """Of what the code does: blind to comments, docstrings, layout, and where the files are."""
        trees = {"" if name == self.main else name: _outline(module)[0] for name, module in self.modules.items()}
        return hashlib.sha256(repr(sorted(trees.items())).encode()).hexdigest()


def read_sources(file: Path) -> Sources:
    main = file.stem.replace(".", "_")
    modules = {main: Module(str(file), read_bytes(file, _MOST_BYTES))}
    # A file within a package may also import from that package by its name.
    above = next((folder for folder in file.parents if not (folder / "__init__.py").is_file()), file.parent)
    pending = [main]
    while pending:
        for wanted in _imported(name := pending.pop(), modules[name]):
            found = _find(wanted, file.parent) or _find(wanted, above)
            pending += [each for each in found if each not in modules]
            modules = found | modules
    return Sources(main, modules)


def called_name(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def _find(name: str, folder: Path) -> dict[str, Module]:
    """The packages on the way to `name` in `folder`, and the module itself, as far as they exist."""
    parts, found = name.split("."), {}
    if parts[0] in sys.builtin_module_names or not all(part.isidentifier() for part in parts):
        return {}
    for depth in range(1, len(parts) + 1):
        dotted, stem = ".".join(parts[:depth]), folder.joinpath(*parts[:depth])
        if (file := stem / "__init__.py").is_file():
            found[dotted] = Module(str(file), read_bytes(file, _MOST_BYTES), is_package=True)
        elif (file := stem.with_suffix(".py")).is_file():
            return found | {dotted: Module(str(file), read_bytes(file, _MOST_BYTES))}
        elif any(stem.rglob("*.py")) and (depth > 1 or not _is_installed(dotted)):
            found[dotted] = Module(str(stem / "__init__.py"), b"", is_package=True)
        else:
            break
    return found


def _is_installed(name: str) -> bool:
    """As in Python, a folder without an __init__.py gives way to a library of its name."""
    return bool((spec := PathFinder.find_spec(name)) and spec.origin)


def _imported(name: str, module: Module) -> Iterator[str]:
    package = name.split(".")[: None if module.is_package else -1]
    for level, target in _outline(module)[1]:
        if level <= len(package) + 1:
            yield ".".join([*package[: len(package) + 1 - level], target]) if level else target


@lru_cache(maxsize=512)
def _outline(module: Module) -> tuple[str, list[tuple[int, str]]]:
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
        case ast.Call(args=[ast.Constant(str(name)), *_]) if called_name(node) in ("import_module", "__import__"):
            return [(len(name) - len(name.lstrip(".")), name.lstrip("."))]
        case ast.Assign([ast.Name("__all__")], ast.List(items) | ast.Tuple(items)):  # `import *` loads these
            return [(1, str(item.value)) for item in items if isinstance(item, ast.Constant)]
    return []
