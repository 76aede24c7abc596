"""Priors for σ, q, the slab's sd and the degrees of freedom, when these are learned."""

from dataclasses import dataclass

from spikeslab import checks


@dataclass(frozen=True)
class HalfNormal:
    """The law of |Z|·scale, with Z standard normal."""

    scale: float = 1.0

    def __post_init__(self) -> None:
        checks.positive("scale", self.scale)


@dataclass(frozen=True)
class LogNormal:
    """The law of median·exp(Z·sd_log), with Z standard normal."""

    median: float
    sd_log: float

    def __post_init__(self) -> None:
        checks.positive("median", self.median)
        checks.positive("sd_log", self.sd_log)


@dataclass(frozen=True)
class Beta:
    """The density proportional to qᵃ⁻¹(1 − q)ᵇ⁻¹."""

    a: float
    b: float

    def __post_init__(self) -> None:
        checks.positive("a", self.a)
        checks.positive("b", self.b)


@dataclass(frozen=True)
class Gamma:
    """The density proportional to x^(shape − 1)·exp(−rate·x)."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        checks.positive("shape", self.shape)
        checks.positive("rate", self.rate)


# The prior of σ or of the slab's sd. A number fixes it.
ScalePrior = float | HalfNormal | LogNormal
