"""The priors of a fit: as the user asks for them, as the data complete them, and as stored."""

from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

from spikeslab import checks
from spikeslab.model.hyperpriors import Beta, Gamma, HalfNormal, LogNormal, ScalePrior
from spikeslab.regression.data.odds import Odds
from spikeslab.regression.options import PriorOptions
from spikeslab.regression.reduced import Reduced

# The laws that can be the prior of each parameter.
_SUITED: dict[str, tuple[type, ...]] = {
    "sigma": (HalfNormal, LogNormal),
    "slab_sd": (HalfNormal, LogNormal),
    "q": (Beta,),
    "df": (Gamma,),
}
_WIDEST, _DF = 1e50, (1e-3, 1e12)
_LAWS = {law.__name__: law for laws in _SUITED.values() for law in laws}


@dataclass(frozen=True)
class Priors:
    """A number fixes a parameter. σ is in the response's units; the slab's sd is standardised."""

    slab: str
    # Of q, "slab_sd" and the family's own parameters.
    by_name: dict[str, Any]
    # What multiplies a term's prior odds of inclusion, where that is not 1.
    odds: dict[str, float]

    # None for a parameter that the family lacks.
    sigma = property(lambda self: self.by_name.get("sigma"))
    df = property(lambda self: self.by_name.get("df"))
    q = property(lambda self: self.by_name["q"])
    slab_sd = property(lambda self: self.by_name["slab_sd"])

    def learns(self, name: str) -> bool:
        """Whether the model has this parameter, and does not fix it."""
        return not isinstance(self.by_name.get(name), float | None)

    def describe(self, name: str) -> str:
        """The prior of a parameter in words."""
        prior = self.by_name[name]
        if isinstance(prior, float):
            return f"fixed at {prior:.4g}"
        return f"{type(prior).__name__}({', '.join(f'{x:.4g}' for x in asdict(prior).values())})"

    def to_json(self) -> dict[str, Any]:
        stored = dict.fromkeys(("sigma", "q", "slab_sd", "df")) | self.by_name
        for name in filter(self.learns, self.by_name):
            numbers = {key: float(x) for key, x in asdict(self.by_name[name]).items()}
            stored[name] = {"family": type(stored[name]).__name__, **numbers}
        return {"slab": self.slab, **stored, "odds": self.odds}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Priors":
        def restore(prior: Any) -> Any:
            if not isinstance(prior, dict):
                return prior
            return _LAWS[prior["family"]](**{k: x for k, x in prior.items() if k != "family"})

        names = [name for name in stored if name not in ("slab", "odds") and stored[name]]
        return cls(stored["slab"], {n: restore(stored[n]) for n in names}, stored.get("odds", {}))


@dataclass(frozen=True)
class PriorArguments:
    """What the user has asked for. `fit` documents each argument."""

    slab: str
    given: dict[str, Any]
    odds: Odds

    @classmethod
    def checked(cls, options: PriorOptions) -> "PriorArguments":
        """Check whatever can be checked without the data. None stands for the default."""
        from spikeslab.model.prior import SLABS  # it loads Numba, which a saved fit does not need

        priors = {name: getattr(options, name) for name in _SUITED}
        given = {name: _checked(name, x) for name, x in priors.items() if x is not None}
        mixtures = [name for name, kind in SLABS.items() if kind.scale_mixture]
        slab = checks.choice("slab", options.slab, mixtures)
        return cls(slab, given, Odds.read(options.prior_odds))

    def completed(self, reduced: Reduced, own: dict[str, Any]) -> Priors:
        """`own` has the family's defaults. All follow what the always-included columns leave."""
        defaults = {
            "q": Beta(1.0, max(1.0, reduced.design.shape[1] / 10 - 1)),
            "slab_sd": LogNormal(0.5 * reduced.share, 0.75),
        }
        _check_ranges(self.given, reduced)
        odds = self.odds.by_term(reduced.encoding, reduced.offered)
        return Priors(self.slab, own | defaults | self.given, odds)


def _checked(name: str, prior: object) -> Any:
    laws = _SUITED[name]
    if isinstance(prior, laws):
        return prior
    if not isinstance(prior, Real):
        *first, last = "a number", *(f"a {law.__name__}" for law in laws)
        raise TypeError(f"{name} must be {', '.join(first)} or {last}; got {prior!r}")
    return (checks.fraction if name == "q" else checks.positive)(name, prior)


def _check_ranges(given: dict[str, Any], reduced: Reduced) -> None:
    """Refuse a fixed value whose square or variates would leave the range of the arithmetic."""
    for name, least, most in (
        ("sigma", reduced.noise_unit / _WIDEST, reduced.noise_unit * _WIDEST),
        ("slab_sd", 1 / _WIDEST, _WIDEST),
        ("df", *_DF),
    ):
        if isinstance(value := given.get(name), float) and not least <= value <= most:
            raise ValueError(f"{name} must be between {least:.2g} and {most:.2g}; got {value:g}")


def in_units_of(unit: float, prior: ScalePrior) -> ScalePrior:
    """The prior of a scale once it is divided by `unit`."""
    if isinstance(prior, HalfNormal):
        return HalfNormal(prior.scale / unit)
    if isinstance(prior, LogNormal):
        return replace(prior, median=prior.median / unit)
    return prior / unit
