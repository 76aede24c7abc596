"""Where X comes from: a family of random matrices, a user's class, or a user's table."""

import hashlib
import logging
import math
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.experiments.plugins import as_text, build, is_plugin, plugin_code, split_options
from spikeslab.experiments.problems.keys import COUNT, BadKeyError, CellPart, key, kinds

# Not sub-Gaussian, so outside Theorem 2; but with the finite fourth moment that Theorem 3 needs.
STUDENT_DF = 6
_LARGEST_ENTRY = 1e20


@dataclass(frozen=True, kw_only=True)
class DesignFamily(CellPart):
    """A law of n × d matrices. A subclass needs only `draw`, and its fields are its options."""

    name: ClassVar[str]

    n: int = key(COUNT)
    d: int = key(COUNT)

    def draw(self, rng: np.random.Generator) -> Array:
        """One X, from `rng` alone."""
        raise NotImplementedError

    def power(self, effects: Array | None = None) -> float:
        """E‖Xθ‖²/n for θ = `effects`, or for uncorrelated θⱼ of variance one.

        This estimate is from one X. A family that knows the value gives it.
        """
        X = self.draw(np.random.default_rng(0))
        return float(np.square(X if effects is None else X @ effects).sum() / self.n)

    @property
    def label(self) -> str:
        """The design, as tables name it."""
        return self.name

    @property
    def digest(self) -> str:
        """What stands for it in the seed, if its label does not."""
        return ""

    @property
    def code(self) -> str:
        """The fingerprint of any code of the user's that it runs."""
        return ""


@dataclass(frozen=True, kw_only=True)
class Correlated(DesignFamily):
    """Independent rows, whose entries have variance one."""

    rho: float = key({"type": "number", "minimum": -1, "maximum": 1}, 0.0, "ρ")

    def correlation(self, i: Array, j: Array) -> Array:
        """Of columns i and j."""
        raise NotImplementedError

    def power(self, effects: Array | None = None) -> float:
        if effects is None:
            return self.d
        some: Any = np.flatnonzero(effects)
        return float(effects[some] @ self.correlation(some[:, None], some) @ effects[some])


@dataclass(frozen=True, kw_only=True)
class Autoregressive(Correlated):
    """Columns i and j have the correlation ρ^|i−j|."""

    name = "gaussian"

    def entries(self, rng: np.random.Generator) -> Array:
        """Independent, of mean 0 and variance 1."""
        return rng.standard_normal((self.n, self.d))

    def draw(self, rng: np.random.Generator) -> Array:
        X = self.entries(rng)
        if self.rho:
            for j in range(1, self.d):
                X[:, j] = self.rho * X[:, j - 1] + math.sqrt(1 - self.rho**2) * X[:, j]
        return X

    def correlation(self, i: Array, j: Array) -> Array:
        return self.rho ** np.abs(i - j)


class RademacherEntries(Autoregressive):
    name = "rademacher"

    def entries(self, rng: np.random.Generator) -> Array:
        return rng.choice([-1.0, 1.0], (self.n, self.d))


class StudentEntries(Autoregressive):
    name = "student"

    def entries(self, rng: np.random.Generator) -> Array:
        return rng.standard_t(STUDENT_DF, (self.n, self.d)) * math.sqrt(1 - 2 / STUDENT_DF)


@dataclass(frozen=True, kw_only=True)
class EqualBlocks(Correlated):
    """Gaussian columns with the correlation ρ within a block. Those past the blocks are free."""

    name = "blocks"

    block_size: int = key(COUNT, symbol="Block size")
    block_count: int | None = key(COUNT, None, "Blocks")

    def __post_init__(self) -> None:
        if self.rho < 0:
            raise BadKeyError("rho", "blocks need a correlation of 0 or more")
        if self.block_size * (self.block_count or 1) > self.d:
            raise BadKeyError("block_size", f"the blocks need more than the {self.d} columns")

    @property
    def _blocked(self) -> int:
        return self.block_size * self.block_count if self.block_count else self.d

    def draw(self, rng: np.random.Generator) -> Array:
        X, block = rng.standard_normal((self.n, self.d)), np.arange(self._blocked)
        block //= self.block_size
        shared = math.sqrt(self.rho) * rng.standard_normal((self.n, block[-1] + 1))
        X[:, : self._blocked] *= math.sqrt(1 - self.rho)
        X[:, : self._blocked] += shared[:, block]
        return X

    def correlation(self, i: Array, j: Array) -> Array:
        together = (i // self.block_size == j // self.block_size) & (i < self._blocked)
        return np.where(i == j, 1.0, self.rho * together)


@dataclass(frozen=True, kw_only=True)
class UsersFamily(DesignFamily):
    """A `DesignFamily` that the config names, with its options: "my.py:Twins(gap=0.1)"."""

    text: str

    def draw(self, rng: np.random.Generator) -> Array:
        X = checks.array("X", build(self.text, DesignFamily, n=self.n, d=self.d).draw(rng), 2)
        if X.shape != (self.n, self.d):
            raise ValueError(f"its draw has the shape {X.shape}, and not {(self.n, self.d)}")
        return X

    @property
    def label(self) -> str:
        return self.text

    @property
    def code(self) -> str:
        return plugin_code(self.text, DesignFamily)


@dataclass(frozen=True, kw_only=True)
class UsersTable(DesignFamily):
    """One X for every replicate, and perhaps a real y. Its numbers identify it, not its path."""

    content: str
    path: str = field(compare=False)
    X: Array = field(compare=False, repr=False)
    y: Array | None = field(compare=False, repr=False)

    @classmethod
    def read(cls, path: str, response: str | None) -> Self:
        # By name, so that the readers are no part of any replicate's key: `content` has their work.
        names, values, notes = import_module("spikeslab.tables.numeric").read_matrix(path)
        for note in notes:
            logging.getLogger(__name__).warning("%s: %s", path, note)
        X, y = np.ascontiguousarray(values, dtype="<f8"), None
        if np.abs(X).max() > _LARGEST_ENTRY:
            raise ValueError(f"{path} has a number beyond {_LARGEST_ENTRY:g}; rescale its column")
        content = hashlib.sha256(repr(X.shape).encode() + X.tobytes())
        if response is not None:
            if response not in names or len(names) == 1:
                reason = f"{path} must have the column {response!r} and others"
                raise BadKeyError("response", f"{reason}; it has {', '.join(names[:20])}")
            at = list(names).index(response)
            X, y = np.delete(X, at, axis=1), X[:, at].copy()
            content.update(str(at).encode())
        n, d = X.shape
        return cls(n=n, d=d, content=content.hexdigest()[:16], path=as_text(path), X=X, y=y)

    def draw(self, rng: np.random.Generator) -> Array:
        return self.X

    @property
    def label(self) -> str:
        return self.path

    @property
    def digest(self) -> str:
        return self.content


FAMILIES = {cls.name: cls for cls in kinds(DesignFamily) if "name" in vars(cls)}
# Those whose entries are independent at ρ = 0, as the paper's theorems ask.
ENTRIES = {name: cls for name, cls in FAMILIES.items() if issubclass(cls, Autoregressive)}


def is_table(design: str) -> bool:
    """Whether a config's `design` is a path. That may have a colon too, but no class after it."""
    names_class = is_plugin(design) and split_options(design)[0].rpartition(":")[2].isidentifier()
    return design not in FAMILIES and not names_class


def design_of(design: str | DesignFamily, given: dict[str, Any]) -> DesignFamily:
    """The design that a config's `design` stands for, with the keys of `given` that it takes."""
    if isinstance(design, DesignFamily):
        return design
    if is_table(design):
        return UsersTable.read(design, given.get("response"))
    if design in FAMILIES:
        return FAMILIES[design].of(given)
    return UsersFamily.of(given, text=design)
