"""One point of an experiment's grid, and the data simulated there."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from spikeslab.checks import Array
from spikeslab.experiments.problems.designs import FAMILIES, DesignFamily, UsersTable, design_of
from spikeslab.experiments.problems.keys import COUNT, SCALE, TEXT, BadKeyError, Key
from spikeslab.experiments.problems.models import (
    Briefing,
    CellNoise,
    Coefficients,
    rounded,
    slab_code,
)
from spikeslab.experiments.problems.truths import TRUTHS, Truth, truth_of
from spikeslab.model.prior import SpikeSlab
from spikeslab.model.problem import Problem

_PARTS: tuple[Any, ...] = (
    DesignFamily,
    Coefficients,
    CellNoise,
    *FAMILIES.values(),
    *TRUTHS.values(),
)
# The keys that make a cell what it is.
CELL_KEYS = {"design": Key(TEXT, "gaussian")}
CELL_KEYS |= {name: key for part in _PARTS for name, key in part.keys().items()}
# Other ways to give n and σ. A table has these columns whichever way was used.
DERIVED_KEYS = {
    "delta": Key(SCALE, symbol="δ"),
    "sigma0": Key(SCALE, symbol="σ₀"),
    "r_squared": Key({"type": "number", "exclusiveMinimum": 0, "exclusiveMaximum": 1}, symbol="R²"),
}
# An experiment gives at most one key of each group.
ALTERNATIVES = (
    ("n", "delta"),
    ("q", "q_prior"),
    ("sigma", "sigma0", "r_squared", "noise_prior"),
    tuple(TRUTHS),
)
# Those that the paper varies. Any other is at its default in the paper's cells.
PAPER_KEYS = ("n", "d", "q", "slab", "sigma", "rho")


def digest(*parts: object) -> str:
    """Sixteen hex digits that identify JSON-like values, on any machine."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def stream(seed: int, *labels: object) -> np.random.SeedSequence:
    """A random stream that depends on the seed and the labels alone."""
    return np.random.SeedSequence([seed, int(digest(*labels), 16)])


def unit_prior(q: float, slab: str) -> SpikeSlab:
    """The prior whose slab has variance one: N(0, 1) or Laplace(√2)."""
    return Coefficients(q=q, slab=slab).prior()


class Data(NamedTuple):
    X: Array
    theta: Any  # None for a real response
    y: Array


@dataclass(frozen=True, init=False)
class Cell:
    """X from the design, θ from the truth, and y from N(Xθ, σ²I).

    It is built from the keys of a config, and each can be read back as an attribute.
    """

    family: DesignFamily
    coefficients: Coefficients
    truth: Truth
    noise: CellNoise

    def __init__(self, *leading: Any, **given: Any) -> None:
        given |= dict(zip((*PAPER_KEYS, "design", "slab_sd", "spike_sd"), leading, strict=False))
        keys, design = CELL_KEYS | DERIVED_KEYS, given.pop("design", "gaussian")
        for name in given.keys() - keys:
            raise TypeError(f"a cell has no key {name!r}")
        typed = {name: keys[name].typed(value) for name, value in given.items()}
        given = {name: value for name, value in typed.items() if value is not None}
        if "delta" in given and "d" in given:
            n = given.setdefault("n", max(1, round(given["delta"] * given["d"])))
            if n > COUNT["maximum"]:
                raise BadKeyError(
                    "delta", f"it makes n {n:,}, and the limit is {COUNT['maximum']:,}"
                )
        family, truth = design_of(design, given), truth_of(given)
        coefficients = Coefficients.of(given)
        truth.check(family)
        if "sigma0" in given:
            given.setdefault("sigma", given["sigma0"] * math.sqrt(family.d))
        if "r_squared" in given and "sigma" not in given:
            if not (power := truth.power(family, coefficients)) > 0:
                raise BadKeyError("r_squared", "no signal is known here; give sigma")
            given["sigma"] = math.sqrt(power * (1 / given["r_squared"] - 1))
        noise = CellNoise.of(given)
        vars(self).update(family=family, coefficients=coefficients, truth=truth, noise=noise)

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        """The cell of a row of coverage.csv. This runs any class that the row names."""
        return cls(**{name: row[name] for name in CELL_KEYS if name in row})

    @cached_property
    def values(self) -> dict[str, Any]:
        """Each key's value; its default if no part of this cell takes it."""
        values = {name: key.default for name, key in CELL_KEYS.items()}
        for part in (self.family, self.coefficients, self.truth, self.noise):
            values |= part.values
        return values | {"design": self.family.label}

    def __getattr__(self, name: str) -> Any:
        if name not in CELL_KEYS:
            raise AttributeError(f"a cell has no key {name!r}")
        return self.values[name]

    @cached_property
    def r_squared(self) -> float:
        """The share of y's expected square that is signal."""
        power = self.truth.power(self.family, self.coefficients)
        return rounded(power / (power + (self.sigma or 1) ** 2))

    def columns(self) -> dict[str, Any]:
        """The cell in a table."""
        return {
            **{name: CELL_KEYS[name].shown(value) for name, value in self.values.items()},
            "delta": self.n / self.d,
            "sigma0": rounded((self.sigma or math.nan) / math.sqrt(self.d)),
            "r_squared": self.r_squared,
            "design_digest": self.family.digest,
        }

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """What seeds the cell. A key at its default adds nothing, so published seeds stay valid."""
        values = self.values | {"design": self.family.digest or self.family.label}
        unusual = {k: v for k, v in values.items() if v != CELL_KEYS[k].default}
        identity: list[object] = []
        for names in (PAPER_KEYS, ("design",), ("slab_sd", "spike_sd")):
            if unusual.keys() & names:
                identity += [values[name] for name in names]
                unusual = {k: v for k, v in unusual.items() if k not in names}
        return (*identity, *sorted(unusual.items()))

    @property
    def code(self) -> str:
        """The fingerprint of the user's own classes that make its data; empty if none does."""
        return self.family.code + slab_code(self.slab)

    def prior(self) -> SpikeSlab:
        return self.coefficients.prior()

    def told(self, slab: str, briefing: Briefing) -> tuple[SpikeSlab, Any]:
        """The prior and the `sigma` that a method is given."""
        for name, factor in (("q", briefing.assumed_q), ("sigma", briefing.assumed_sigma)):
            if factor != 1 and self.values[name] is None:
                raise BadKeyError(f"assumed_{name}", f"{name} has a prior, and so no one value")
        q = self.q and self.q * briefing.assumed_q
        if q and q > 1:
            raise BadKeyError("assumed_q", f"it makes q {q:g}, which is above 1")
        sigma = self.sigma * briefing.assumed_sigma if self.sigma else self.noise.law
        return replace(self.coefficients, slab=slab, q=q).prior(), sigma

    def problem(self, data: Data, slab: str = "", briefing: Briefing | None = None) -> Problem:
        """`data` under the cell's own model, or under the one that a method is told."""
        return Problem.of(data.X, data.y, *self.told(slab or self.slab, briefing or Briefing()))

    def simulate(self, seed: int, replicate: int) -> Data:
        """The data of one replicate, which every method sees."""
        rng = np.random.default_rng(stream(seed, self.identity, replicate, "data"))
        X = self.family.draw(rng)
        if isinstance(self.family, UsersTable) and self.family.y is not None:
            return Data(X, None, self.family.y)
        theta: Any = self.truth.draw(self.family, self.prior(), rng)
        return Data(X, *self.noise.respond(X, theta, rng))
