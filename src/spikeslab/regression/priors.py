"""The priors of a fit, and their stored form."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from spikeslab.model.hyperpriors import Beta, Gamma, HalfNormal, LogNormal, ScalePrior

_FAMILIES = {family.__name__: family for family in (Beta, Gamma, HalfNormal, LogNormal)}
# The prior sd of an always-included term's standardised coefficient in a logistic regression.
FORCED_SD = 2.5


@dataclass(frozen=True)
class Priors:
    """A number fixes a parameter, and None marks one that the family lacks.

    σ is in the response's units, and the slab's sd is standardised.
    """

    slab: str
    sigma: ScalePrior | None
    q: float | Beta
    slab_sd: ScalePrior
    df: float | Gamma | None = None
    # What multiplies a term's prior odds of inclusion, where that is not 1.
    odds: dict[str, float] = field(default_factory=dict)

    def learns(self, name: str) -> bool:
        """Whether "sigma", "q", "slab_sd" or "df" is a parameter, and not a fixed one."""
        return not isinstance(getattr(self, name), float | None)

    def describe(self, name: str) -> str:
        """The prior of a parameter in words."""
        prior = getattr(self, name)
        if isinstance(prior, float):
            return f"fixed at {prior:.4g}"
        return f"{type(prior).__name__}({', '.join(f'{x:.4g}' for x in asdict(prior).values())})"

    def to_json(self) -> dict[str, Any]:
        return {
            name: prior
            if isinstance(prior, str | float | dict | None)
            else {"family": type(prior).__name__} | {k: float(x) for k, x in asdict(prior).items()}
            for name, prior in vars(self).items()
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Priors":
        def restore(prior: Any) -> Any:
            if not isinstance(prior, dict):
                return prior
            return _FAMILIES[prior["family"]](**{k: x for k, x in prior.items() if k != "family"})

        return cls(**{name: x if name == "odds" else restore(x) for name, x in stored.items()})


def in_units_of(unit: float, prior: ScalePrior) -> ScalePrior:
    """The prior of a scale once it is divided by `unit`."""
    if isinstance(prior, HalfNormal):
        return HalfNormal(prior.scale / unit)
    if isinstance(prior, LogNormal):
        return replace(prior, median=prior.median / unit)
    return prior / unit
