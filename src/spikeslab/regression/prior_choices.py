"""What a user has asked of the priors: checked at once, and completed when the data are known."""

from dataclasses import dataclass
from numbers import Real

from spikeslab import checks
from spikeslab.model.hyperpriors import Beta, Gamma, HalfNormal, LogNormal, ScalePrior
from spikeslab.model.prior import SLABS
from spikeslab.regression.odds import Odds, OddsSource
from spikeslab.regression.priors import Priors
from spikeslab.regression.reduced import Reduced
from spikeslab.regression.response import option


@dataclass(frozen=True)
class PriorChoices:
    """None stands for the default. `fit` documents each."""

    slab: str
    sigma: ScalePrior | None
    q: float | Beta | None
    slab_sd: ScalePrior | None
    df: float | Gamma | None
    odds: Odds

    @classmethod
    def checked(
        cls,
        *,
        slab: str = "gaussian",
        sigma: ScalePrior | None = None,
        q: float | Beta | None = None,
        slab_sd: ScalePrior | None = None,
        df: float | Gamma | None = None,
        prior_odds: OddsSource | None = None,
    ) -> "PriorChoices":
        """Check whatever can be checked without the data."""
        if not isinstance(q, Real | Beta | None):
            raise TypeError(f"q must be a number or a Beta; got {q!r}")
        if not isinstance(df, Real | Gamma | None):
            raise TypeError(f"df must be a number or a Gamma; got {df!r}")
        return cls(
            checks.choice("slab", slab, SLABS),
            _scale_prior("sigma", sigma),
            q if isinstance(q, Beta | None) else checks.fraction("q", q),
            _scale_prior("slab_sd", slab_sd),
            df if isinstance(df, Gamma | None) else checks.positive("df", df),
            Odds.read(prior_odds),
        )

    def refuse_unless_suited(self, family: str) -> None:
        """Refuse a prior for a parameter that the family lacks."""
        if family == "binomial" and self.sigma is not None:
            raise ValueError("sigma cannot be used with the binomial family, which has no noise sd")
        if family != "student" and self.df is not None:
            raise ValueError(f"df needs {option('student')}; the family is {family}")

    def completed(self, reduced: Reduced) -> Priors:
        """The priors of a problem. The defaults follow what the always-included columns leave."""
        self.refuse_unless_suited(reduced.family)
        terms, share = reduced.design.shape[1], reduced.unit / reduced.spread
        return Priors(
            self.slab,
            None if reduced.family == "binomial" else self.sigma or HalfNormal(reduced.noise_unit),
            self.q or Beta(1.0, max(1.0, terms / 10 - 1)),
            self.slab_sd or LogNormal(0.5 * share, 0.75),
            self.df or Gamma(2.0, 0.1) if reduced.family == "student" else None,
            self.odds.by_term(reduced.encoding, reduced.offered),
        )


def _scale_prior(name: str, value: object) -> ScalePrior | None:
    if isinstance(value, HalfNormal | LogNormal | None):
        return value
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, a HalfNormal or a LogNormal; got {value!r}")
    return checks.positive(name, value)
