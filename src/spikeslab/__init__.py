"""Posterior sampling for linear regression under a point-mass spike-and-slab prior."""

from importlib import import_module
from typing import Any

from spikeslab.methods import METHODS

__version__ = "0.1.0"

# Names load on first use, so that `import spikeslab` and `spikeslab --help` are quick.
_PUBLIC = {
    "Gaussian": "spikeslab.model.gaussian",
    "Laplace": "spikeslab.model.laplace",
    "Slab": "spikeslab.model.slab",
    "SpikeSlab": "spikeslab.model.prior",
    "Beta": "spikeslab.model.hyperpriors",
    "HalfNormal": "spikeslab.model.hyperpriors",
    "LogNormal": "spikeslab.model.hyperpriors",
    "Feasibility": "spikeslab.model.feasibility",
    "feasibility": "spikeslab.model.feasibility",
    "critical_noise": "spikeslab.model.feasibility",
    "exact_posterior": "spikeslab.model.exact",
    "sample": "spikeslab.sampling",
    "Posterior": "spikeslab.samplers.posterior",
    "MixingWarning": "spikeslab.samplers.diagnostics",
    "MethodUnavailableError": "spikeslab.samplers.base",
    "fit": "spikeslab.regression.fitting",
    "Fit": "spikeslab.regression.result",
    "load_fit": "spikeslab.regression.output.folder",
    "DataWarning": "spikeslab.tables.messages",
    **{cls: module for module, cls in METHODS.values()},
}
# Left out of __all__: these need an optional extra at import.
_OPTIONAL = {"SpikeSlabRegressor": "spikeslab.regression.estimator"}

__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    module = _PUBLIC.get(name) or _OPTIONAL.get(name)
    if module is None:
        raise AttributeError(f"module 'spikeslab' has no attribute {name!r}")
    return getattr(import_module(module), name)


def __dir__() -> list[str]:
    return sorted(__all__)
