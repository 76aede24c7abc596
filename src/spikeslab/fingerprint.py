"""A hash of a module's code and of all the package code that it imports.

Numba's disk cache and the workflow's stored batches both use it to notice edits.
"""

import ast
import hashlib
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parent


def _source_path(module: str) -> Path | None:
    package, *parts = module.split(".")
    path = _ROOT.joinpath(*parts).with_suffix(".py")
    return path if package == __package__ and parts and path.is_file() else None


def _spell(node: object) -> str:
    """A syntax tree as text. Unlike `ast.dump`, it is the same in every version of Python.

    Versions differ in their empty fields, and in the empty pieces of f-strings.
    """
    if isinstance(node, ast.JoinedStr):
        node.values = [part for part in node.values if getattr(part, "value", None) != ""]
    if isinstance(node, ast.AST):
        fields = [(name, value) for name, value in ast.iter_fields(node) if value not in (None, [])]
        return f"{type(node).__name__}({','.join(f'{n}={_spell(v)}' for n, v in fields)})"
    return f"[{','.join(map(_spell, node))}]" if isinstance(node, list) else ascii(node)


def _imported_from(node: ast.ImportFrom, path: Path) -> str:
    inside = path.parents[node.level - 1].relative_to(_ROOT).parts if node.level else ()
    return ".".join(filter(None, (__package__ if node.level else "", *inside, node.module)))


@cache
def _read(path: Path) -> tuple[str, frozenset[Path]]:
    """A file's code without comments or docstrings, and the package files that it imports."""
    tree = ast.parse(path.read_bytes())
    modules = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = _imported_from(node, path)
            modules += [base, *(f"{base}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = None
    return _spell(tree), frozenset(filter(None, map(_source_path, modules)))


@cache
def fingerprint(*modules: str) -> str:
    """Sixteen hex digits that change with the code of `modules` or of anything they import."""
    pending = set(filter(None, map(_source_path, modules)))
    code: dict[Path, str] = {}
    while pending:
        path = pending.pop()
        code[path], imported = _read(path)
        pending |= imported - code.keys()
    return hashlib.sha256("\n".join(code[path] for path in sorted(code)).encode()).hexdigest()[:16]
