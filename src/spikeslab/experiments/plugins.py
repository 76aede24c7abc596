"""Classes that a config names in a user's own code: "file.py:Class" or "package.module:Class".

Only a config leads here. A name that is read from a table of results is never loaded.
"""

import ast
import copyreg
import hashlib
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from dataclasses import fields
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.metadata import distributions
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import spikeslab
from spikeslab.fingerprint import code_of, fingerprint

Base = TypeVar("Base")

_OUR_NAMES = ("spikeslab", "ss")
_INSTALLED = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")]


class PluginError(ValueError):
    """A class cannot be loaded. The message says why."""


def is_plugin(name: str) -> bool:
    return ":" in name


def as_text(name: str) -> str:
    """A user's path, kept from being run by a spreadsheet that opens a table with it."""
    return f"./{name}" if name.startswith(("=", "+", "-", "@")) else name


def with_options(name: str, options: dict[str, Any]) -> str:
    """A class with its options, as in "my.py:Power(k=4)"."""
    given = ", ".join(f"{key}={value!r}" for key, value in options.items())
    return f"{name}({given})" if options else name


def split_options(text: str) -> tuple[str, str]:
    """The class's name, and the options between the brackets."""
    start = text.find("(", text.find(":"))
    return (text[:start], text[start + 1 : -1]) if is_plugin(text) and start > 0 else (text, "")


def options_in(options: str) -> dict[str, Any]:
    call: Any = ast.parse(f"f({options})", mode="eval").body
    return {each.arg: ast.literal_eval(each.value) for each in call.keywords}


def build(text: str, base: type[Base], **given: Any) -> Base:
    name, options = split_options(text)
    return load_class(name, base)(**given, **options_in(options))


def plugin_code(text: str, base: type[Any]) -> str:
    """The fingerprint of a class that may be written with options."""
    return plugin_fingerprint(split_options(text)[0], base)


def _folders(place: str) -> list[str]:
    """Where its imports are sought: beside a file, as for a script, and in the current folder."""
    own = [Path(place).resolve().parent] * place.endswith(".py") + [Path.cwd()]
    return list(dict.fromkeys([*map(str, own), *sys.path]))


def _module(place: str) -> ModuleType:
    sys.path[:] = _folders(place)
    if not place.endswith(".py"):
        return import_module(place)
    path = Path(place).resolve()
    # Under a name of its own, since two files may share theirs, with each other or a library.
    name = f"{path.stem.replace('.', '_')}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    if name not in sys.modules:
        spec = spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None
        sys.modules[name] = module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def load_class(name: str, base: type[Base]) -> type[Base]:
    """The subclass of `base` that `name` stands for. Its instances can be pickled for a job."""
    place, _, attribute = name.rpartition(":")
    if place.endswith(".py") and not Path(place).is_file():
        raise PluginError(f"cannot load {name}: there is no file {place} in the folder of this run")
    # Python would trust old bytecode after an edit within the same second.
    writing, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        module = _module(place)
    except (Exception, SystemExit) as error:
        raise PluginError(f"cannot load {name}:\n{users_traceback(error)}") from None
    finally:
        sys.dont_write_bytecode = writing
    found = {k: v for k, v in vars(module).items() if isinstance(v, type) and issubclass(v, base)}
    if attribute not in found:
        raise PluginError(
            f"cannot load {name}: {place} has no subclass of spikeslab.{base.__name__} of that "
            f"name; it has {', '.join(found) or 'none'}"
        )
    copyreg.pickle(found[attribute], lambda each: (_restore, (name, base, _arguments(each))))
    return found[attribute]


def _arguments(instance: Any) -> dict[str, Any]:
    """The fields that differ from their defaults. A default may be hard to pickle."""
    given = (field for field in fields(instance) if field.init)
    values = ((field, getattr(instance, field.name)) for field in given)
    return {field.name: value for field, value in values if value is not field.default}


def _restore(name: str, base: type[Any], arguments: dict[str, Any]) -> Any:
    return load_class(name, base)(**arguments)


def users_traceback(error: BaseException) -> str:
    """The traceback, from the first frame that is not this package's or the import system's."""
    frame, own = error.__traceback__, str(Path(spikeslab.__file__).parent)
    while frame and (
        (file := frame.tb_frame.f_code.co_filename).startswith(own) or "importlib" in file
    ):
        frame = frame.tb_next
    return "".join(traceback.format_exception(type(error), error, frame)).strip()


@cache
def _naming_nodes(source: bytes) -> list[ast.AST]:
    kinds = ast.Import, ast.ImportFrom, ast.Attribute
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, kinds)]


def _imported(path: Path, absolute: list[str]) -> Iterator[tuple[str, list[str]]]:
    """Each dotted name that a file may import, anywhere in it, with the folders to look in."""
    for node in _naming_nodes(path.read_bytes()):
        if isinstance(node, ast.Import):
            yield from ((alias.name, absolute) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            folders = [str(path.parents[node.level - 1])] if node.level else absolute
            for alias in node.names:
                yield ".".join(filter(None, (node.module, alias.name))), folders
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in _OUR_NAMES:
            yield f"spikeslab.{node.attr}", []


def _files(name: str, folders: Any) -> Iterator[Path]:
    """The source files that importing `name` would run, found without running them."""
    for part in name.split("."):
        if not folders or (spec := PathFinder.find_spec(part, folders)) is None:
            return
        if spec.origin and spec.origin.endswith(".py"):
            yield Path(spec.origin).resolve()
        folders = [Path(folder, part).as_posix() for folder in folders]


def _is_installed(file: Path) -> bool:
    """Whether it is a library's, be that in a folder that `pip install --target` filled."""
    if any(map(file.is_relative_to, _INSTALLED)) or "site-packages" in file.parts:
        return True
    return any(file in _recorded_in(folder) for folder in file.parents)


@cache
def _recorded_in(folder: Path) -> frozenset[Path]:
    """The files that pip says it installed in `folder`."""
    found = distributions(path=[str(folder)])
    return frozenset(
        folder / name for each in found if each.read_text("RECORD") for name in each.files or ()
    )


def plugin_fingerprint(name: str, base: type[Any]) -> str:
    """It changes with the class's file, the local modules that it imports, and ours that they use.

    Installed libraries are left out, apart from the class's own package.
    """
    cls, place = load_class(name, base), name.rpartition(":")[0]
    roots = (
        [Path(place).resolve()] if place.endswith(".py") else list(_files(place, _folders(place)))
    )
    package = roots[0].parent if roots and roots[0].name == "__init__.py" else None
    pending, paths, ours = set(roots), set(), {parent.__module__ for parent in cls.__mro__}
    while pending:
        paths.add(path := pending.pop())
        try:
            imported = list(_imported(path, _folders(place)))
        except SyntaxError as error:
            raise PluginError(f"cannot load {name}: {path.name}: {error}") from None
        for module, folders in imported:
            top, _, rest = module.partition(".")
            if top == "spikeslab":
                public = getattr(spikeslab, rest) if rest in dir(spikeslab) else None
                ours |= {module, module.rpartition(".")[0], getattr(public, "__module__", "")}
                continue
            for file in set(_files(module, folders)) - paths:
                if not _is_installed(file) or (package and file.is_relative_to(package)):
                    pending.add(file)
    codes = [
        *sorted(code_of(path.read_bytes()) for path in paths),
        fingerprint(*sorted(ours)).encode(),
    ]
    return hashlib.sha256(b"\n".join(codes)).hexdigest()[:16]
