"""Where θ comes from. A config chooses a kind by giving the key that it requires."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spikeslab.checks import Array
from spikeslab.experiments.problems.designs import DesignFamily, UsersTable
from spikeslab.experiments.problems.keys import (
    COUNT,
    SCALE,
    TEXT,
    BadKeyError,
    CellPart,
    key,
    kinds,
)
from spikeslab.experiments.problems.models import Coefficients
from spikeslab.model.prior import SpikeSlab

_EFFECT = {"type": "number", "minimum": -1e20, "maximum": 1e20}


@dataclass(frozen=True, kw_only=True)
class Truth(CellPart):
    """θ is a draw from the prior, unless a subclass says otherwise."""

    def check(self, design: DesignFamily) -> None:
        """Raise `BadKeyError` if it cannot go with `design`."""

    def draw(
        self, design: DesignFamily, prior: SpikeSlab, rng: np.random.Generator
    ) -> Array | None:
        return prior.draw(rng, design.d)

    def power(self, design: DesignFamily, coefficients: Coefficients) -> float:
        """E‖Xθ‖²/n."""
        return design.power() * coefficients.variance

    @property
    def from_prior(self) -> bool:
        """If so, θ is also a draw from the posterior of its own data."""
        return type(self) is Truth


@dataclass(frozen=True, kw_only=True)
class FixedEffects(Truth):
    """The leading coefficients are `effects`, times `snr`·√(log d / n) if that is given."""

    effects: tuple[float, ...] = key({"type": "array", "items": _EFFECT, "minItems": 1})
    snr: float | None = key(SCALE, None, "SNR")

    def check(self, design: DesignFamily) -> None:
        if len(self.effects) > design.d:
            raise BadKeyError("effects", f"there are {len(self.effects)}, and d is {design.d}")

    def _theta(self, design: DesignFamily) -> Array:
        scale = 1 if self.snr is None else self.snr * math.sqrt(math.log(design.d) / design.n)
        return scale * np.pad(self.effects, (0, design.d - len(self.effects)))

    def draw(self, design: DesignFamily, prior: SpikeSlab, rng: np.random.Generator) -> Array:
        return self._theta(design)

    def power(self, design: DesignFamily, coefficients: Coefficients) -> float:
        return design.power(self._theta(design))


@dataclass(frozen=True, kw_only=True)
class ScatteredEffects(Truth):
    """Just so many draws from the slab, in random places."""

    effect_count: int = key(COUNT, symbol="Effects")

    def check(self, design: DesignFamily) -> None:
        if self.effect_count > design.d:
            raise BadKeyError("effect_count", f"it is above d, which is {design.d}")

    def draw(self, design: DesignFamily, prior: SpikeSlab, rng: np.random.Generator) -> Array:
        effects = prior.slab.draw(rng, self.effect_count)
        return rng.permutation(np.pad(effects, (0, design.d - self.effect_count)))

    def power(self, design: DesignFamily, coefficients: Coefficients) -> float:
        return design.power() * self.effect_count / design.d * coefficients.slab_sd**2


@dataclass(frozen=True, kw_only=True)
class RealResponse(Truth):
    """y is a column of the design's table, and nobody knows θ."""

    response: str = key(TEXT, symbol="y")

    def check(self, design: DesignFamily) -> None:
        if not isinstance(design, UsersTable):
            raise BadKeyError("response", "it names a column, so `design` must be a table")

    def draw(self, design: DesignFamily, prior: SpikeSlab, rng: np.random.Generator) -> None:
        return None

    def power(self, design: DesignFamily, coefficients: Coefficients) -> float:
        return math.nan


TRUTHS = {cls.required()[0]: cls for cls in kinds(Truth)}


def truth_of(given: Mapping[str, Any]) -> Truth:
    return next((cls for name, cls in TRUTHS.items() if name in given), Truth).of(given)
