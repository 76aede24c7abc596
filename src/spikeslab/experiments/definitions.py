"""An experiment's whole definition: what it inherits, its defaults, and the cells of its grid."""

import itertools
import logging
import math
from collections.abc import Iterator, Mapping
from typing import Any

from spikeslab.experiments.cell import Cell
from spikeslab.experiments.config import (
    ALTERNATIVES,
    SET_BY_TABLE,
    Config,
    ConfigError,
    as_list,
    check_size,
    only_tables,
    unknown,
)
from spikeslab.experiments.own_design import FAMILIES, FixedDesign
from spikeslab.experiments.plugins import PluginError, is_plugin, users_traceback
from spikeslab.experiments.slabs import slab_code, slab_text
from spikeslab.model.prior import SLABS

GRID_KEYS: tuple[str, ...] = ("design", "n", "delta", "d", "q", "slab", "slab_sd", "spike_sd")
GRID_KEYS += ("sigma", "sigma0", "rho", "thin")
SIZES = ("replicates", "draws", "burn_in")

_DEFAULTS: Config = {"design": "gaussian", "rho": 0, "thin": 1, "mixing": True, "plot": True}


def grid(values: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Every combination, where each value is one choice or a list of them."""
    for point in itertools.product(*map(as_list, values.values())):
        yield dict(zip(values, point, strict=True))


def grid_size(values: Mapping[str, Any]) -> int:
    return math.prod(len(as_list(choices)) for choices in values.values())


def rounded(value: float) -> float:
    """Twelve digits, so that a cell's identity does not hang on the last bit."""
    return float(f"{value:.12g}")


def _inherit(defined: Config, name: str, heirs: tuple[str, ...] = ()) -> Config:
    """An experiment's own keys, over those of the one that it is `like`."""
    where = f"experiments.{heirs[-1]}.like" if heirs else "run"
    if name not in defined:
        raise ConfigError(f"{where}: {unknown('experiment', name, defined)}")
    if name in heirs:
        raise ConfigError(f"{where}: {name!r} is like itself")
    own = dict(defined[name])
    base = _inherit(defined, own.pop("like"), (*heirs, name)) if "like" in own else {}
    replaced = {key for pair in ALTERNATIVES if own.keys() & pair for key in pair}
    return {
        key: value for key, value in base.items() if key not in {"title", "plot", *replaced}
    } | own


def complete(config: Config, name: str) -> Config:
    """An experiment with its defaults filled in, checked for what the schema cannot see."""
    spec: Config = {"title": name} | _DEFAULTS | {"options": {}, "limits": {}, "cases": []}
    spec |= {size: config[size] for size in SIZES} | _inherit(config["experiments"], name)
    given = SET_BY_TABLE if only_tables(spec) else ()
    spec = {key: value for key, value in spec.items() if key not in given}
    for key in ("d", "q", "slab", "methods"):
        if key not in (*spec, *given):
            raise ConfigError(f"experiments.{name}: {key!r} is missing")
    for first, second in ALTERNATIVES:
        if first not in given and (first in spec) == (second in spec):
            raise ConfigError(f"experiments.{name}: give one of {first!r} and {second!r}")
    spec["slab"] = list(_slabs(as_list(spec["slab"])))
    return spec


def as_text(name: str) -> str:
    """A user's path, kept from being run by a spreadsheet that opens a table with it."""
    return f"./{name}" if name.startswith(("=", "+", "-", "@")) else name


def _slabs(entries: list[Any]) -> Iterator[str]:
    """An entry is a name, or a mapping that gives `slab` and sweeps the fields of its class."""
    for entry in entries:
        options = {"slab": entry} if isinstance(entry, str) else dict(entry)
        check_size("slab", grid_size(options), 1000, "slabs")
        name = as_text(options.pop("slab"))
        yield from (slab_text(name, chosen) for chosen in grid(options))


def check_slab(where: str, cell: Cell, slab: str) -> None:
    """Refuse a slab that cannot be loaded or built."""
    if not is_plugin(slab) and slab not in SLABS:
        raise ConfigError(f"{where}: {unknown('slab', slab, SLABS)}")
    try:
        cell.prior(slab)
        slab_code(slab)
    except PluginError as error:
        raise ConfigError(f"{where}: {error}") from None
    except Exception as error:
        raise ConfigError(f"{where}: {slab}: {users_traceback(error)}") from None


def _read_design(where: str, path: str) -> FixedDesign:
    from spikeslab.tables.numeric import read_matrix  # few runs need the readers

    try:
        _, X, notes = read_matrix(path)
    except FileNotFoundError:
        raise ConfigError(
            f"{where}: no such file, and an {unknown('family', path, FAMILIES)}"
        ) from None
    except (OSError, ValueError, MemoryError) as error:
        raise ConfigError(f"{where}: {error}") from None
    for note in notes:
        logging.getLogger(__name__).warning("%s: %s", where, note)
    return FixedDesign.of(as_text(path), X)


def cells(config: Config, name: str, spec: Config) -> Iterator[tuple[Config, Cell]]:
    """Each point of the grid as the config gives it, with its cell."""
    where = f"experiments.{name}"
    paths = [design for design in as_list(spec["design"]) if design not in FAMILIES]
    tables = {path: _read_design(f"{where}.design", path) for path in paths}
    checked = set()
    for point in grid({key: spec[key] for key in GRID_KEYS if key in spec}):
        table = tables.get(point["design"])
        if table is not None:
            n, d = table.X.shape
            point |= {"n": n, "delta": n / d, "d": d, "rho": 0}
            own = config["experiments"][name] if only_tables(spec) else {}
            for key in SET_BY_TABLE:
                if as_list(own.get(key, point[key])) != [point[key]]:
                    raise ConfigError(
                        f"{where}.{key}: remove it; X is {table.path} as it stands, with {n} rows "
                        f"and {d} columns"
                    )
        d = point["d"]
        n = point["n"] if "n" in point else max(1, round(point["delta"] * d))
        sigma = point["sigma"] if "sigma" in point else point["sigma0"] * math.sqrt(d)
        numbers = (float(point["q"]), point["slab"], rounded(sigma), float(point["rho"]))
        scales = float(point.get("slab_sd", 1)), float(point.get("spike_sd", 0))
        cell = Cell(n, d, *numbers, table or point["design"], *scales)
        if (prior := (cell.slab, scales)) not in checked:
            check_slab(f"{where}.slab", cell, cell.slab)
            checked.add(prior)
        yield point, cell
