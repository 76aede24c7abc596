"""Check a workflow config against its schema, with errors that name the key."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError, validators

from spikeslab.experiments.cell import ALTERNATIVES, CELL_KEYS, DERIVED_KEYS
from spikeslab.experiments.problems.keys import COUNT, Key
from spikeslab.experiments.problems.models import Briefing
from spikeslab.experiments.scores.catalog import SCORES, STAT

Config = dict[str, Any]

# What an experiment can sweep, beside its draws. Its rows run through the last most quickly.
GRID_KEYS = {"design": CELL_KEYS["design"]} | DERIVED_KEYS | CELL_KEYS | Briefing.keys()
GRID_KEYS["thin"] = Key(COUNT, 1, "g")
# An entry of `methods` has these beside the method's options.
ENTRY_KEYS = ("method", "assumed_slab", "when")

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None}
_TEXT_KEYS = ("name", "run", "like", "title", "reference", "design", "response")
_LARGEST_WHOLE = 2**53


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


def typed(value: Any) -> Any:
    """Undo two accidents: YAML reads 1e4 as text, and --config reads all nested values so."""
    if isinstance(value, list):
        return list(map(typed, value))
    if isinstance(value, str) and value.lower() in _WORDS:
        return _WORDS[value.lower()]
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        value = int(value) if value.isdigit() else float(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_WHOLE:
        return int(value)
    return value


def _all_typed(value: Any, path: tuple[str, ...] = ()) -> Any:
    """A method's options are left, since only its class knows which of them are text."""
    if isinstance(value, Mapping):
        return {str(key): _all_typed(item, (*path, str(key))) for key, item in value.items()}
    if isinstance(value, list):
        return [_all_typed(item, path) for item in value]
    inner = path[2:] if path[0] == "experiments" else path  # an experiment may have any name
    of_entry = inner[:1] in (("methods",), ("enter",)) and inner[1:2] and inner[1] not in ENTRY_KEYS
    if of_entry or "options" in inner[:2]:
        return value
    if path[-1] in _TEXT_KEYS:
        return str(value) if type(value) in (int, float) else value
    return typed(value)


def _names(node: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each node of a YAML file that should be text, with its key."""
    if isinstance(node, yaml.MappingNode):
        for name, value in node.value:
            if key == "experiments":
                yield key, name
            if key == "experiments" or name.value not in ("methods", "options", "enter"):
                yield from _names(value, "" if key == "experiments" else name.value)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _names(item, key)
    elif key in _TEXT_KEYS:
        yield key, node


def names_as_typed(files: Iterable[str | Path], arguments: Iterable[str]) -> Config:
    """The names given with --config, which Snakemake would read as numbers: 2024_10 as 202410.

    YAML does the same to a name in one of the config `files`, and that is refused.
    """
    for file in files:
        for key, node in _names(yaml.compose(Path(file).read_bytes().expandtabs(1))):
            number = node.tag.endswith((":int", ":float"))
            if number and str(read := yaml.safe_load(node.value)) != node.value:
                raise ConfigError(f"{key}: YAML reads {node.value} as {read}; put it in quotes")
    given = dict(argument.partition("=")[::2] for argument in arguments)
    return {
        key: given[key]
        for key in _TEXT_KEYS
        if re.fullmatch(r"[\w.-]+", given.get(key, ""))  # not a list, and not in quotes
    }


def _one_or_many(schema: Mapping[str, Any]) -> Config:
    many: Config = {"type": "array"}
    if schema.get("type") == "array":
        many["contains"] = {"type": "array"}
    return {"if": many, "then": {"minItems": 1, "items": schema}, "else": schema}


def full_schema(schema: Config) -> Config:
    """The workflow's schema, with the keys that the parts of a cell and the scores declare."""
    schema = deepcopy(schema)
    shared, top = schema["$defs"], schema["properties"]
    keys = {name: key.schema for name, key in GRID_KEYS.items()} | {"draws": shared["draws"]}
    for name in ("design", "slab"):  # a class's fields can be swept too
        keys[name] = shared["class"] | {"required": [name], "properties": {name: keys[name]}}
    sweepable = {name: _one_or_many(each) for name, each in keys.items()}
    experiment = top["experiments"]["additionalProperties"]["properties"]
    experiment |= sweepable
    shared["when"]["properties"], top["draws"] = sweepable, sweepable["draws"]
    drawn = [name for name, score in SCORES.items() if score.label]
    experiment["plot"]["items"] = {"if": {"pattern": f"^{STAT}"}, "else": {"enum": drawn}}
    experiment["plot"]["items"]["type"] = "string"
    return schema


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
    config = _all_typed(merged)
    errors = [_describe(error) for error in _Validator(full_schema(schema)).iter_errors(config)]
    if errors:
        raise ConfigError("\n".join(dict.fromkeys(errors)))
    # Merging cannot remove a key: a user's sigma0 must replace the paper's sigma, not join it.
    for name, original in paper["experiments"].items():
        experiment = config["experiments"].get(name, {})
        for group in ALTERNATIVES:
            if len(rivals := experiment.keys() & group) > 1:
                for key in rivals & original.keys():
                    if experiment[key] == original[key]:
                        del experiment[key]
    return config
