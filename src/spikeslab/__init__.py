"""Posterior sampling for linear regression under a spike-and-slab prior."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spikeslab.methods import METHODS

__version__ = "0.1.0"

# Names load on first use, so that `import spikeslab` and `spikeslab --help` are quick.
_PUBLIC = {
    "Gaussian": "spikeslab.model.gaussian",
    "Laplace": "spikeslab.model.laplace",
    "Density": "spikeslab.model.density",
    "Slab": "spikeslab.model.slab",
    "SpikeSlab": "spikeslab.model.prior",
    "Beta": "spikeslab.model.hyperpriors",
    "ConjugateNoise": "spikeslab.model.hyperpriors",
    "Gamma": "spikeslab.model.hyperpriors",
    "HalfNormal": "spikeslab.model.hyperpriors",
    "LogNormal": "spikeslab.model.hyperpriors",
    "Feasibility": "spikeslab.model.feasibility",
    "feasibility": "spikeslab.model.feasibility",
    "critical_noise": "spikeslab.model.feasibility",
    "Certificate": "spikeslab.model.certificate",
    "certificate": "spikeslab.model.certificate",
    "decompose": "spikeslab.model.decomposition",
    "exact_posterior": "spikeslab.model.exact",
    "sample": "spikeslab.sampling",
    "mixing_time": "spikeslab.sampling",
    "MixingTime": "spikeslab.samplers.bound",
    "Posterior": "spikeslab.samplers.posterior",
    "Method": "spikeslab.samplers.base",
    "Draws": "spikeslab.samplers.base",
    "DesignFamily": "spikeslab.experiments.problems.designs",
    "check_method": "spikeslab.experiments.judging.conformance",
    "MixingWarning": "spikeslab.samplers.diagnostics",
    "MethodUnavailableError": "spikeslab.samplers.base",
    "fit": "spikeslab.regression.api",
    "fit_summary": "spikeslab.regression.api",
    "Fit": "spikeslab.regression.result",
    "load_fit": "spikeslab.regression.result",
    "DataWarning": "spikeslab.tables.messages",
    **{cls: module for module, cls in METHODS.values()},
}
# Left out of __all__: these need an optional extra at import.
_OPTIONAL = {
    "SpikeSlabRegressor": "spikeslab.regression.estimator",
    "SpikeSlabClassifier": "spikeslab.regression.estimator",
}

if TYPE_CHECKING:  # the same names, for editors and type checkers; a test keeps the two alike
    from spikeslab.baselines.bootstrap import BBSSL as BBSSL, WBB as WBB
    from spikeslab.baselines.pymc_compound import PyMCCompound as PyMCCompound
    from spikeslab.baselines.pymc_nuts import PyMC as PyMC
    from spikeslab.baselines.r_methods import (
        RBBSSL as RBBSSL,
        RSSVS as RSSVS,
        RWBB as RWBB,
        RSusie as RSusie,
    )
    from spikeslab.baselines.ssvs import SSVS as SSVS
    from spikeslab.experiments.judging.conformance import check_method as check_method
    from spikeslab.experiments.problems.designs import DesignFamily as DesignFamily
    from spikeslab.model.certificate import Certificate as Certificate, certificate as certificate
    from spikeslab.model.decomposition import decompose as decompose
    from spikeslab.model.density import Density as Density
    from spikeslab.model.exact import exact_posterior as exact_posterior
    from spikeslab.model.feasibility import (
        Feasibility as Feasibility,
        critical_noise as critical_noise,
        feasibility as feasibility,
    )
    from spikeslab.model.gaussian import Gaussian as Gaussian
    from spikeslab.model.hyperpriors import (
        Beta as Beta,
        ConjugateNoise as ConjugateNoise,
        Gamma as Gamma,
        HalfNormal as HalfNormal,
        LogNormal as LogNormal,
    )
    from spikeslab.model.laplace import Laplace as Laplace
    from spikeslab.model.prior import SpikeSlab as SpikeSlab
    from spikeslab.model.slab import Slab as Slab
    from spikeslab.regression.api import fit as fit, fit_summary as fit_summary
    from spikeslab.regression.estimator import (
        SpikeSlabClassifier as SpikeSlabClassifier,
        SpikeSlabRegressor as SpikeSlabRegressor,
    )
    from spikeslab.regression.result import Fit as Fit, load_fit as load_fit
    from spikeslab.samplers.adaptive import Adaptive as Adaptive
    from spikeslab.samplers.add_delete_swap import AddDeleteSwap as AddDeleteSwap
    from spikeslab.samplers.alternating import Alternating as Alternating
    from spikeslab.samplers.auto import Auto as Auto
    from spikeslab.samplers.base import (
        Draws as Draws,
        Method as Method,
        MethodUnavailableError as MethodUnavailableError,
    )
    from spikeslab.samplers.bound import MixingTime as MixingTime
    from spikeslab.samplers.collapsed.sampler import Collapsed as Collapsed
    from spikeslab.samplers.diagnostics import MixingWarning as MixingWarning
    from spikeslab.samplers.gibbs import Gibbs as Gibbs
    from spikeslab.samplers.hmc import HMC as HMC
    from spikeslab.samplers.mala import MALA as MALA
    from spikeslab.samplers.posterior import Posterior as Posterior
    from spikeslab.samplers.prior_draws import PriorDraws as PriorDraws
    from spikeslab.samplers.ula import ULA as ULA
    from spikeslab.samplers.underdamped import Underdamped as Underdamped
    from spikeslab.sampling import mixing_time as mixing_time, sample as sample
    from spikeslab.tables.messages import DataWarning as DataWarning
else:
    __all__ = list(_PUBLIC)

    def __getattr__(name: str) -> Any:
        module = _PUBLIC.get(name) or _OPTIONAL.get(name)
        if module is None:
            raise AttributeError(f"module 'spikeslab' has no attribute {name!r}")
        return getattr(import_module(module), name)


def __dir__() -> list[str]:
    return sorted(_PUBLIC)
