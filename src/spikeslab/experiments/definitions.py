"""An experiment's whole definition: what it inherits, its defaults, and the cells of its grid."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

from spikeslab.experiments.cell import ALTERNATIVES, CELL_KEYS, Cell
from spikeslab.experiments.config import (
    GRID_KEYS,
    Config,
    ConfigError,
    as_list,
    check_size,
    unknown,
)
from spikeslab.experiments.plugins import (
    PluginError,
    as_text,
    is_plugin,
    users_traceback,
    with_options,
)
from spikeslab.experiments.problems.designs import FAMILIES, UsersTable, is_table
from spikeslab.experiments.problems.keys import BadKeyError
from spikeslab.experiments.problems.models import Briefing, slab_code
from spikeslab.model.prior import SLABS

SIZES = ("replicates", "draws", "burn_in")

_DEFAULTS: Config = {"design": "gaussian", "rho": 0, "thin": 1, "mixing": True, "plot": True}


def grid(values: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Every combination, where each value is one choice or a list of them."""
    for point in itertools.product(*map(as_list, values.values())):
        yield dict(zip(values, point, strict=True))


def grid_size(values: Mapping[str, Any]) -> int:
    return math.prod(len(as_list(choices)) for choices in values.values())


def grid_of(spec: Config) -> Config:
    """An experiment's keys that can be swept, with their choices."""
    return {key: spec[key] for key in (*GRID_KEYS, "draws") if key in spec}


def shown_keys(spec: Config) -> list[str]:
    """Those that describe it in a figure. `limits` vary the draws, which alone is no sweep."""
    return [key for key in grid_of(spec) if key != "draws" or len(as_list(spec[key])) > 1]


def _choices(key: str, value: Any) -> list[Any]:
    """A key's values, each in the form that a cell takes."""
    if key in ("slab", "design"):
        return [text for entry in as_list(value) for text in _classes(key, entry)]
    if key in GRID_KEYS and GRID_KEYS[key].schema["type"] == "array":
        return list(map(tuple, value if isinstance(value[0], list) else [value]))
    return as_list(value)


def _classes(key: str, entry: Any) -> Iterator[str]:
    """An entry is a name, or a mapping that gives the name and sweeps the fields of its class."""
    options = {key: entry} if isinstance(entry, str) else dict(entry)
    check_size(key, grid_size(options), 1000, "choices")
    name = as_text(options.pop(key))
    yield from (with_options(name, chosen) for chosen in grid(options))


def _inherit(defined: Config, name: str, heirs: tuple[str, ...] = ()) -> Config:
    """An experiment's own keys, over those of the one that it is `like`."""
    where = f"experiments.{heirs[-1]}.like" if heirs else "run"
    if name not in defined:
        raise ConfigError(f"{where}: {unknown('experiment', name, defined)}")
    if name in heirs:
        raise ConfigError(f"{where}: {name!r} is like itself")
    own = dict(defined[name])
    base = _inherit(defined, own.pop("like"), (*heirs, name)) if "like" in own else {}
    replaced = {key for group in ALTERNATIVES if own.keys() & group for key in group}
    return {
        key: value for key, value in base.items() if key not in {"title", "plot", *replaced}
    } | own


def complete(config: Config, name: str) -> Config:
    """An experiment with its defaults filled in, checked for what the schema cannot see."""
    spec: Config = {"title": name} | _DEFAULTS | {"options": {}, "limits": {}, "cases": []}
    spec |= {size: config[size] for size in SIZES} | _inherit(config["experiments"], name)
    if "methods" not in spec:
        raise ConfigError(f"experiments.{name}: 'methods' is missing")
    for group in ALTERNATIVES:
        if len(given := [key for key in group if key in spec]) > 1:
            raise ConfigError(f"experiments.{name}: give one of {given[0]!r} and {given[1]!r}")
    entries = [*as_list(spec["methods"]), *as_list(config.get("enter", []))]
    spec["methods"] = [{"method": each} if isinstance(each, str) else each for each in entries]
    return spec | {key: _choices(key, value) for key, value in grid_of(spec).items()}


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-7)  # as a table once printed it
    return one == other


def matches(when: Mapping[str, Any], values: Mapping[str, Any]) -> bool:
    """Whether a point has one of the choices of each key. `values` are as a table shows them."""
    for key, given in when.items():
        choices = _choices(key, given)
        if key in GRID_KEYS:
            choices = list(map(GRID_KEYS[key].shown, choices))
        if not any(_same(choice, values[key]) for choice in choices):
            return False
    return True


@contextmanager
def blaming(where: str, key: str = "") -> Iterator[None]:
    """Report an error as the config's. It is that of `key`, unless it names its own."""
    try:
        yield
    except BadKeyError as error:
        raise ConfigError(f"{where}.{error}") from None
    except (PluginError, OSError, MemoryError) as error:
        raise ConfigError(f"{where}.{key}: {error}") from None
    except Exception as error:
        words = users_traceback(error).removeprefix("ValueError: ")
        raise ConfigError(f"{where}.{key}: {words}") from None


def check_slab(where: str, key: str, cell: Cell, slab: str) -> None:
    """Refuse a slab that cannot be loaded or built."""
    if not is_plugin(slab) and slab not in SLABS:
        raise ConfigError(f"{where}.{key}: {unknown('slab', slab, SLABS)}")
    with blaming(where, key):
        cell.told(slab, Briefing())
        slab_code(slab)


def _table(path: str, response: str | None) -> UsersTable:
    try:
        return UsersTable.read(path, response)
    except FileNotFoundError:
        reason = f"no such file, and an {unknown('family', path, FAMILIES)}"
        raise BadKeyError("design", reason) from None


def cells(name: str, spec: Config) -> Iterator[tuple[Config, Cell]]:
    """Each point of the grid, with all its values as a table shows them, and its cell."""
    where, read, checked = f"experiments.{name}", cache(_table), set[object]()
    usual = {key: each.shown(each.default) for key, each in GRID_KEYS.items()}
    for point in grid(grid_of(spec)):
        given = {key: value for key, value in point.items() if key in GRID_KEYS}
        for key in (*Briefing.keys(), "thin"):
            given.pop(key, None)
        with blaming(where, "design"):
            if is_table(point["design"]):
                given["design"] = read(point["design"], point.get("response"))
                point.pop("delta", None)
            cell = Cell(**given)
            if cell.family.code and cell.family not in checked:
                checked.add(cell.family)
                cell.family.power()  # which draws an X
            columns = cell.columns()
        if (prior := cell.coefficients) not in checked:
            check_slab(where, "slab", cell, cell.slab)
            checked.add(prior)
        # A derived value stays as it was asked for, though n is rounded.
        yield usual | columns | {k: v for k, v in point.items() if k not in CELL_KEYS}, cell


def check_used(name: str, written: Config, points: list[Config]) -> None:
    """Refuse a key or a `when` that does nothing. `written` is what the user wrote for it."""
    where = f"experiments.{name}"
    for key in written.keys() & GRID_KEYS.keys():
        for choice in _choices(key, written[key]):
            if not any(_same(GRID_KEYS[key].shown(choice), point[key]) for point in points):
                raise ConfigError(
                    f"{where}.{key}: remove it; it does not apply to this truth, or to the design "
                    f"{points[0]['design']} with n = {points[0]['n']} and d = {points[0]['d']}"
                )
    for key in ("methods", "cases"):
        for entry in as_list(written.get(key, [])):
            when = entry.get("when", {}) if isinstance(entry, dict) else {}
            if not any(matches(when, point) for point in points):
                raise ConfigError(f"{where}.{key}: no `when` matches a cell of the grid: {when}")
