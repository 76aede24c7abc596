"""Check a workflow config against its schema, with errors that name the key."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from jsonschema import Draft202012Validator, ValidationError, validators

from spikeslab.experiments.own_design import FAMILIES

Config = dict[str, Any]

# Two ways to give one quantity; an experiment uses one of each pair.
ALTERNATIVES = (("sigma", "sigma0"), ("n", "delta"))
SET_BY_TABLE = ("n", "delta", "d", "rho")

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None}
_TEXT_KEYS = ("name", "run", "like", "title", "reference", "design")


class ConfigError(ValueError):
    """The config cannot be run. The message names the key."""


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Words for a name that is not among `known`, with the nearest that is."""
    known = list(known)
    near = difflib.get_close_matches(str(name), known, n=1)
    hint = f"did you mean {near[0]!r}? " if near else ""
    return f"unknown {what} {name!r}; {hint}known: {', '.join(known) or 'none'}"


def check_size(where: str, count: int, limit: int, what: str) -> None:
    """Refuse a run so large that merely planning it would exhaust time or memory."""
    if count > limit:
        raise ConfigError(f"{where}: this asks for {count:,} {what}, and the limit is {limit:,}")


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def only_tables(experiment: Config) -> bool:
    """Whether every design of an experiment is a user's table."""
    return not FAMILIES.keys() & as_list(experiment.get("design", "gaussian"))


def _typed(value: Any, text: bool = False) -> Any:
    """Undo two accidents: YAML reads 1e4 as text, and --config reads all nested values so."""
    if isinstance(value, Mapping):
        return {str(key): _typed(item, key in _TEXT_KEYS) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item, text) for item in value]
    if text:
        return str(value) if type(value) in (int, float) else value
    if isinstance(value, str) and value.lower() in _WORDS:
        return _WORDS[value.lower()]
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        value = int(value) if value.isdigit() else float(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _is_number(_: object, value: object) -> bool:
    return type(value) is int or (type(value) is float and math.isfinite(value))


_Validator = validators.extend(
    Draft202012Validator,
    type_checker=Draft202012Validator.TYPE_CHECKER.redefine("number", _is_number),
)


def _describe(error: ValidationError) -> str:
    where = ".".join(map(str, error.absolute_path)) or "config"
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        key = next(key for key in error.instance if key not in known)
        return f"{where}: {unknown('key', key, known)}"
    if error.validator in ("pattern", "not"):
        return f"{where}: {error.instance!r} is not allowed; {error.schema['description']}"
    if error.validator == "maximum":
        return f"{where}: {error.instance:,} is above the limit of {error.validator_value:,}"
    return f"{where}: {error.message}"


def check_config(merged: Mapping[str, Any], paper: Mapping[str, Any], schema: Config) -> Config:
    """The config to run, from what Snakemake made by merging a user's config into the paper's."""
    config = _typed(merged)
    errors = [_describe(error) for error in _Validator(schema).iter_errors(config)]
    if errors:
        raise ConfigError("\n".join(dict.fromkeys(errors)))
    # Merging cannot remove a key: a user's sigma0 must replace the paper's sigma, not join it,
    # and a user's table must replace the paper's n and d.
    for name, original in paper["experiments"].items():
        experiment = config["experiments"].get(name, {})
        rivals = [key for pair in ALTERNATIVES if set(pair) <= experiment.keys() for key in pair]
        for key in {*rivals, *SET_BY_TABLE * only_tables(experiment)} & original.keys():
            if experiment[key] == original[key]:
                del experiment[key]
    return config
