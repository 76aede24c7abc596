"""The model of a cell, which its posterior assumes; and what a method is told in its place."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from spikeslab.checks import Array
from spikeslab.experiments.plugins import (
    is_plugin,
    load_class,
    options_in,
    plugin_code,
    split_options,
)
from spikeslab.experiments.problems.keys import SCALE, TEXT, TWO_SCALES, BadKeyError, CellPart, key
from spikeslab.model.hyperpriors import Beta, ConjugateNoise
from spikeslab.model.prior import SLABS, SpikeSlab
from spikeslab.model.slab import Slab


def slab_class(text: str) -> type[Slab]:
    return load_class(split_options(text)[0], Slab) if is_plugin(text) else SLABS[text]  # type: ignore[type-abstract]


@cache
def _slab(cls: type[Slab], options: str, sd: float) -> Slab:
    return cls(**options_in(options)).rescaled(sd) if options else cls.with_sd(sd)


def slab_code(text: str) -> str:
    """The fingerprint of a user's slab. A shipped one is part of the model's."""
    return plugin_code(text, Slab) if is_plugin(text) else ""


@dataclass(frozen=True, kw_only=True)
class Coefficients(CellPart):
    """The prior of θ. A spike with an sd above zero has the slab's shape."""

    q: float | None = key({"type": "number", "minimum": 1e-20, "maximum": 1}, None)
    q_prior: tuple[float, float] | None = key(TWO_SCALES, None, "Beta prior of q")
    slab: str = key(TEXT)  # a shipped name, or a user's class as in "my.py:Power(k=4)"
    slab_sd: float = key(SCALE, 1.0, "Slab sd")
    spike_sd: float = key({**SCALE, "minimum": 0}, 0.0, "Spike sd")

    def __post_init__(self) -> None:
        if (self.q is None) == (self.q_prior is None):
            raise BadKeyError("q", "give one of 'q' and 'q_prior'")

    @property
    def _q(self) -> Any:
        return Beta(*self.q_prior) if self.q_prior else self.q

    def prior(self) -> SpikeSlab:
        which = slab_class(self.slab), split_options(self.slab)[1]
        spike = _slab(*which, self.spike_sd) if self.spike_sd else None
        return SpikeSlab(self._q, _slab(*which, self.slab_sd), spike)

    @property
    def variance(self) -> float:
        """E[θⱼ²]."""
        q = self.q or self._q.mean
        return q * self.slab_sd**2 + (1 - q) * self.spike_sd**2


@dataclass(frozen=True, kw_only=True)
class CellNoise(CellPart):
    """Independent and normal. If σ has a prior, θ is in units of σ, as in Example 2.1."""

    sigma: float | None = key(SCALE, None, "σ")
    noise_prior: tuple[float, float] | None = key(TWO_SCALES, None, "Inverse gamma prior of σ²")

    def __post_init__(self) -> None:
        if (self.sigma is None) == (self.noise_prior is None):
            raise BadKeyError(
                "sigma", "give one of 'sigma', 'sigma0', 'r_squared' and 'noise_prior'"
            )
        if self.sigma is not None:
            if not SCALE["minimum"] <= self.sigma <= SCALE["maximum"]:
                raise BadKeyError("sigma", f"it comes to {self.sigma:g}, which is out of range")
            object.__setattr__(self, "sigma", rounded(self.sigma))

    @property
    def law(self) -> Any:
        """What `sample` takes as `sigma`."""
        return ConjugateNoise(*self.noise_prior) if self.noise_prior else self.sigma

    def respond(self, X: Array, theta: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """θ in the units of y, and y."""
        sigma = self.law
        if self.noise_prior:
            shape, scale = self.noise_prior
            sigma = min(math.sqrt(scale / max(rng.gamma(shape), 1e-200)), SCALE["maximum"])
            theta = sigma * theta
        return theta, X @ theta + sigma * rng.standard_normal(len(X))


def rounded(value: float) -> float:
    """Twelve digits, so that a cell's identity does not hang on the last bit."""
    return float(f"{value:.12g}")


@dataclass(frozen=True, kw_only=True)
class Briefing(CellPart):
    """How a method is run on a cell. None of this changes the data or their posterior."""

    assumed_sigma: float = key(SCALE, 1.0, "Assumed σ / σ")
    assumed_q: float = key(SCALE, 1.0, "Assumed q / q")
    chains: int = key({"type": "integer", "minimum": 1, "maximum": 10_000}, 1, "Chains")
