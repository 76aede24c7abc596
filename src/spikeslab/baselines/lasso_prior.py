"""The spike-and-slab LASSO prior q·Lap(λ₁) + (1−q)·Lap(λ₀), which relaxes the point mass."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spikeslab import checks
from spikeslab.checks import Array
from spikeslab.model.laplace import Laplace
from spikeslab.model.prior import SpikeSlab
from spikeslab.samplers.base import Method

_LADDER_STEPS = 50


class LassoPrior(NamedTuple):
    """The prior in the form that kernels take. Lap(λ) has density (λ/2)·exp(−λ|b|)."""

    q: float
    lambda0: float
    lambda1: float

    def ladder(self) -> Array:
        """Values of λ₀ that rise from λ₁, where the mode is the LASSO's, to this prior's."""
        return np.linspace(self.lambda1, self.lambda0, _LADDER_STEPS)


@dataclass(frozen=True, kw_only=True)
class LassoMethod(Method):
    """A method that replaces the spike by Lap(`lambda0`) and the slab by Lap(`lambda1`).

    `lambda1=None` matches the variance of the slab.
    """

    lambda0: float = 100.0
    lambda1: float | None = None

    def __post_init__(self) -> None:
        checks.positive("lambda0", self.lambda0)
        if self.lambda1 is not None:
            self._check_order(checks.positive("lambda1", self.lambda1))

    def check_prior(self, prior: SpikeSlab) -> None:
        """A continuous spike must be the one that this method uses."""
        if isinstance(prior.spike, Laplace):
            if not math.isclose(prior.spike.rate, self.lambda0, rel_tol=1e-6):
                raise ValueError(
                    f"{self.name} has lambda0 = {self.lambda0:g}, and the prior's spike has the "
                    f"rate {prior.spike.rate:.7g}; make them equal"
                )
            prior = replace(prior, spike=None)
        super().check_prior(prior)

    def target(self, prior: SpikeSlab) -> SpikeSlab:
        q, lambda0, lambda1 = self.relax(prior)
        return SpikeSlab(q, Laplace(lambda1), Laplace(lambda0))

    def relax(self, prior: SpikeSlab) -> LassoPrior:
        """The prior that this method uses in place of `prior`."""
        lambda1 = math.sqrt(2) / prior.slab.sd if self.lambda1 is None else self.lambda1
        self._check_order(lambda1)
        return LassoPrior(prior.fixed_q, float(self.lambda0), float(lambda1))

    def _check_order(self, lambda1: float) -> None:
        if self.lambda0 <= lambda1:
            raise ValueError(
                f"lambda0 must exceed lambda1 = {lambda1:g}, so that the spike is narrower than "
                f"the slab; got {self.lambda0}"
            )


@dataclass(frozen=True, kw_only=True)
class WBBOptions(LassoMethod):
    """The prior's weight in WBB is 1 ("fixed") or one more Exp(1) draw ("random")."""

    prior_weight: str = "fixed"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("prior_weight", self.prior_weight, ("fixed", "random"))


@dataclass(frozen=True, kw_only=True)
class BBSSLOptions(LassoMethod):
    """The rows' weights in BB-SSL are n·Dirichlet(`alpha`)."""

    alpha: float = 3.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if checks.positive("alpha", self.alpha) < 0.05:
            raise ValueError(f"alpha must be at least 0.05, or weights underflow; got {self.alpha}")
