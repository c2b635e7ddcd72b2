"""Digests of what code does, blind to its comments, docstrings and layout."""

import ast
import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path


def source_digest(*modules: str) -> str:
    """A digest of their `syntax_trees`. Files are read, not imported, so planning loads no numba or matplotlib."""
    return hashlib.sha256(repr(sorted(syntax_trees(*modules).items())).encode()).hexdigest()[:32]


def syntax_trees(*modules: str) -> dict[str, str]:
    """By name, the tree as text of each of `modules` and of all that they import from their own top-level package."""
    trees: dict[str, str] = {}
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module not in trees:
            trees[module], imported = _parse(module)
            pending.extend(imported)
    return trees


def _file_of(module: str) -> Path | None:
    top, *rest = module.split(".")
    stem = Path(sys.modules[top].__path__[0], *rest)
    return next((file for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file()), None)


def _parse(module: str) -> tuple[str, list[str]]:
    if (file := _file_of(module)) is None:
        raise ModuleNotFoundError(f"No source file for {module}")
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    return _parse_text(file.read_bytes(), package)


@cache
def _parse_text(source: bytes, package: str) -> tuple[str, list[str]]:
    tree = ast.parse(source)
    for node in _statements(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _is_docstring(statement)]
    imports = list(_own_imports(tree, package))
    # A plugin's stored points are found by Python's own text of the tree, so that must stay as it is.
    return _portable_text(tree) if package.partition(".")[0] == __package__ else ast.dump(tree), imports


def _portable_text(node: object) -> str:
    """A tree as text that is the same in every Python, so that one record of our digests serves them all.

    Newer Pythons add fields, which are empty unless the code uses their new syntax; so empty ones are left out.
    """
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):  # some releases of 3.12 add empty text to an f-string
        node.values = [part for part in node.values if not isinstance(part, ast.Constant) or part.value]
    if isinstance(node, ast.AST):
        parts = [f"{name}={_portable_text(part)}" for name in node._fields if (part := getattr(node, name, None))]
        return f"{type(node).__name__}({','.join(parts)})"
    return f"[{','.join(map(_portable_text, node))}]" if isinstance(node, list) else ascii(node)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like ast.walk, without the expressions, which are most of a tree and hold no statement."""
    yield node
    for block in ("body", "orelse", "finalbody", "handlers", "cases"):
        if isinstance(children := getattr(node, block, None), list):
            for child in children:
                yield from _statements(child)


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _own_imports(tree: ast.AST, package: str) -> Iterator[str]:
    parents = package.split(".")
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.split(".")[0] == parents[0])
        elif isinstance(node, ast.ImportFrom):
            parts = parents[: len(parents) - node.level + 1] if node.level else []
            origin = ".".join([*parts, node.module] if node.module else parts)
            if origin.split(".")[0] == parents[0]:
                for alias in node.names:
                    submodule = f"{origin}.{alias.name}"
                    yield submodule if _file_of(submodule) else origin
