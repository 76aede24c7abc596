"""A hash of a module's code and of all the package code that it imports.

Numba's disk cache and the workflow's stored batches both use it to notice edits.
"""

import ast
import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from spikeslab.atomic import atomic_path

_ROOT = Path(__file__).parent
# Parsing every kernel's modules would add a tenth of a second to each start.
_IMPORT = re.compile(r"^[ \t]*(?:from +(\.*)([\w.]*) +)?import +(\([^)]*\)|.*)", re.MULTILINE)
_NAMED = re.compile(r'"(spikeslab[\w.]+):\w+"')  # a class that is imported by its name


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


@cache
def _imports(path: Path) -> frozenset[Path]:
    """The package files that a file imports."""
    text = path.read_text(encoding="utf-8")
    modules: list[str] = _NAMED.findall(text)
    for dots, base, rest in _IMPORT.findall(text):
        if dots:
            folders = path.parents[len(dots) - 1].relative_to(_ROOT.parent).parts[1:]
            base = ".".join(filter(None, (__package__, *folders, base)))
        names = re.findall(r"[\w.]+", rest)
        modules += [base, *(f"{base}.{name}" for name in names)] if base else names
    return frozenset(filter(None, map(_source_path, modules)))


@cache
def code_of(source: bytes) -> bytes:
    """A file's code, without its comments, docstrings and layout."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = None
    return _spell(tree).encode()


_text = cache(Path.read_bytes)


@cache
def _code(path: Path) -> bytes:
    """A hash of a file's code. It is kept beside the bytecode, or each job would parse it again."""
    saved = path.parent / "__pycache__" / f"{path.stem}.code"
    stamp = hashlib.sha256(_text(path) + _text(Path(__file__))).digest()
    with suppress(OSError):
        if (content := saved.read_bytes())[32:] == stamp:
            return content[:32]
    code = hashlib.sha256(code_of(_text(path))).digest()
    with suppress(OSError), atomic_path(saved) as scratch:
        scratch.write_bytes(code + stamp)
    return code


@cache
def _hash(read: Callable[[Path], bytes], modules: tuple[str, ...]) -> str:
    pending, paths = set(filter(None, map(_source_path, modules))), set()
    while pending:
        paths.add(path := pending.pop())
        pending |= _imports(path) - paths
    return hashlib.sha256(b"\n".join(map(read, sorted(paths)))).hexdigest()[:16]


def fingerprint(*modules: str) -> str:
    """Sixteen hex digits that change with the code of `modules` or of anything they import."""
    return _hash(_code, modules)


def text_fingerprint(*modules: str) -> str:
    """Far quicker than `fingerprint`, but a comment changes it too."""
    return _hash(_text, modules)
