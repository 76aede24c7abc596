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

    @property
    def mean(self) -> float:
        return self.a / (self.a + self.b)


@dataclass(frozen=True)
class ConjugateNoise:
    """σ² has the density proportional to x^(−shape − 1)·exp(−scale/x), an inverse gamma.

    The prior of the coefficients is then that of θ/σ, as in the paper's Example 2.1.
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        checks.positive("shape", self.shape)
        checks.positive("scale", self.scale)


@dataclass(frozen=True)
class Gamma:
    """The density proportional to x^(shape − 1)·exp(−rate·x)."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        checks.positive("shape", self.shape)
        checks.positive("rate", self.rate)


def refuse_hyperpriors(who: str, q: object = None, sigma: object = None) -> None:
    """Raise `ValueError` if q or σ is not a number but has a prior, which `who` cannot take."""
    for name, value in (("q", q), ("sigma", sigma)):
        if isinstance(value, Beta | ConjugateNoise):
            raise ValueError(
                f"{who} cannot take {name}={value!r}; give a number, or sample with "
                "method='collapsed'"
            )


# The prior of σ or of the slab's sd. A number fixes it.
ScalePrior = float | HalfNormal | LogNormal
