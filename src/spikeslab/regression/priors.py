"""The priors of a fit, their defaults, and their stored form."""

from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

from spikeslab import checks
from spikeslab.model.hyperpriors import Beta, HalfNormal, LogNormal

ScalePrior = float | HalfNormal | LogNormal
_FAMILIES = {family.__name__: family for family in (Beta, HalfNormal, LogNormal)}


@dataclass(frozen=True)
class Priors:
    """A number fixes a parameter. σ is in the response's units; the slab's sd is standardised."""

    slab: str
    sigma: ScalePrior
    q: float | Beta
    slab_sd: ScalePrior

    @classmethod
    def with_defaults(
        cls,
        slab: str,
        sigma: ScalePrior | None,
        q: float | Beta | None,
        slab_sd: ScalePrior | None,
        *,
        terms: int,
        response_sd: float,
        left_sd: float,
    ) -> "Priors":
        """Check a user's choices and fill in the rest, for `terms` terms under selection.

        The defaults follow `left_sd`, the sd of what the always-included columns leave.
        """
        if q is None:
            q = Beta(1.0, max(1.0, terms / 10 - 1))
        elif not isinstance(q, Beta):
            if not isinstance(q, Real):
                raise TypeError(f"q must be a number or a Beta; got {q!r}")
            q = checks.fraction("q", q)
        return cls(
            slab,
            _scale_prior("sigma", sigma, HalfNormal(left_sd)),
            q,
            _scale_prior("slab_sd", slab_sd, LogNormal(0.5 * (left_sd / response_sd), 0.75)),
        )

    def describe(self, name: str) -> str:
        """The prior of "sigma", "q" or "slab_sd" in words."""
        prior = getattr(self, name)
        if isinstance(prior, float):
            return f"fixed at {prior:.4g}"
        return f"{type(prior).__name__}({', '.join(f'{x:.4g}' for x in asdict(prior).values())})"

    def to_json(self) -> dict[str, Any]:
        return {
            name: prior
            if isinstance(prior, str | float)
            else {"family": type(prior).__name__} | {k: float(x) for k, x in asdict(prior).items()}
            for name, prior in vars(self).items()
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Priors":
        def restore(prior: Any) -> Any:
            if not isinstance(prior, dict):
                return prior
            return _FAMILIES[prior["family"]](**{k: x for k, x in prior.items() if k != "family"})

        return cls(**{name: restore(prior) for name, prior in stored.items()})


def in_units_of(unit: float, prior: ScalePrior) -> ScalePrior:
    """The prior of a scale once it is divided by `unit`."""
    if isinstance(prior, HalfNormal):
        return HalfNormal(prior.scale / unit)
    if isinstance(prior, LogNormal):
        return replace(prior, median=prior.median / unit)
    return prior / unit


def _scale_prior(name: str, value: object, default: ScalePrior) -> ScalePrior:
    if value is None:
        return default
    if isinstance(value, HalfNormal | LogNormal):
        return value
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, a HalfNormal or a LogNormal; got {value!r}")
    return checks.positive(name, value)
