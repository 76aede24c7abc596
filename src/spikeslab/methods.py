"""The registry of sampling methods: one line per method."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from spikeslab.samplers.base import Method

METHODS: dict[str, tuple[str, str]] = {
    "auto": ("spikeslab.samplers.auto", "Auto"),
    "mala": ("spikeslab.samplers.mala", "MALA"),
    "hmc": ("spikeslab.samplers.hmc", "HMC"),
    "alternating": ("spikeslab.samplers.alternating", "Alternating"),
    "collapsed": ("spikeslab.samplers.collapsed.sampler", "Collapsed"),
    "ula": ("spikeslab.samplers.ula", "ULA"),
    "underdamped": ("spikeslab.samplers.underdamped", "Underdamped"),
    "adaptive": ("spikeslab.samplers.adaptive", "Adaptive"),
    "gibbs": ("spikeslab.samplers.gibbs", "Gibbs"),
    "add_delete_swap": ("spikeslab.samplers.add_delete_swap", "AddDeleteSwap"),
    "prior": ("spikeslab.samplers.prior_draws", "PriorDraws"),
    "pymc": ("spikeslab.baselines.pymc_nuts", "PyMC"),
    "pymc_compound": ("spikeslab.baselines.pymc_compound", "PyMCCompound"),
    "ssvs": ("spikeslab.baselines.ssvs", "SSVS"),
    "wbb": ("spikeslab.baselines.bootstrap", "WBB"),
    "bbssl": ("spikeslab.baselines.bootstrap", "BBSSL"),
    "r_ssvs": ("spikeslab.baselines.r_methods", "RSSVS"),
    "r_wbb": ("spikeslab.baselines.r_methods", "RWBB"),
    "r_bbssl": ("spikeslab.baselines.r_methods", "RBBSSL"),
    "r_susie": ("spikeslab.baselines.r_methods", "RSusie"),
}


def method_class(name: str) -> type[Method]:
    """The dataclass registered as `name`."""
    if name not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}; got {name!r}")
    module, cls = METHODS[name]
    return getattr(import_module(module), cls)
