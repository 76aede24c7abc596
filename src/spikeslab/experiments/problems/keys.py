"""A key of the config, declared as a field of the part that it describes."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, NamedTuple, Self, TypeVar

Schema = Mapping[str, Any]  # of one value, in JSON Schema

COUNT: Schema = {"type": "integer", "minimum": 1, "maximum": 1_000_000}
# Within these limits, a product of a few scales can still be squared.
SCALE: Schema = {"type": "number", "minimum": 1e-20, "maximum": 1e20}
TWO_SCALES: Schema = {"type": "array", "items": SCALE, "minItems": 2, "maxItems": 2}
TEXT: Schema = {"type": "string", "minLength": 1}


class BadKeyError(ValueError):
    """A value cannot be used, for a reason that its schema cannot see."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(f"{key}: {reason}")


class Key(NamedTuple):
    schema: Schema
    default: Any = None
    symbol: str = ""  # in figures, if the key's name will not do

    @property
    def numeric(self) -> bool:
        return self.schema["type"] in ("integer", "number")

    def typed(self, value: Any) -> Any:
        """One form for a value, whether a config, a table or a caller gave it."""
        if value is None or (isinstance(value, str) and not value):
            return None
        if isinstance(value, float) and math.isnan(value):
            return None
        if self.schema["type"] == "array":
            return tuple(map(float, json.loads(value) if isinstance(value, str) else value))
        return {"integer": int, "number": float, "string": str}[self.schema["type"]](value)

    def shown(self, value: Any) -> Any:
        """The value as a table holds it."""
        if value is None:
            return math.nan if self.numeric else ""
        if isinstance(value, tuple):
            return f"[{', '.join(repr(number).removesuffix('.0') for number in value)}]"
        return value


def key(schema: Schema, default: Any = MISSING, symbol: str = "") -> Any:
    """A field that a config sets and sweeps."""
    usual = None if default is MISSING else default
    return field(default=default, metadata={"key": Key(schema, usual, symbol)})


@dataclass(frozen=True, kw_only=True)
class CellPart:
    @classmethod
    def keys(cls) -> dict[str, Key]:
        return {each.name: each.metadata["key"] for each in fields(cls) if "key" in each.metadata}

    @classmethod
    def required(cls) -> list[str]:
        keys = cls.keys()
        return [each.name for each in fields(cls) if each.name in keys and each.default is MISSING]

    @classmethod
    def of(cls, given: Mapping[str, Any], **others: Any) -> Self:
        """From those of `given` that are its keys."""
        for name in cls.required():
            if name not in given:
                raise BadKeyError(name, "it is missing")
        own = {name: key.typed(given[name]) for name, key in cls.keys().items() if name in given}
        return cls(**own, **others)

    @property
    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.keys()}


Kind = TypeVar("Kind")


def kinds(base: type[Kind]) -> Iterator[type[Kind]]:
    """The classes below `base` in its own file."""
    for cls in base.__subclasses__():
        if cls.__module__ == base.__module__:
            yield cls
            yield from kinds(cls)
