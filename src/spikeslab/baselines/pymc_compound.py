"""Indicators times a slab, sampled by `pm.sample` with the steps that PyMC chooses."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numba.core.errors import NumbaPerformanceWarning

from spikeslab import checks
from spikeslab.baselines.pymc_nuts import missing_modules
from spikeslab.model.gaussian import Gaussian
from spikeslab.model.laplace import Laplace
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, Plan


@dataclass(frozen=True, kw_only=True)
class PyMCCompound(Method):
    """The model as most users write it: Gibbs-Metropolis on the indicators, NUTS on the slab.

    `burn_in` is the number of tuning steps. Chains run one after another.
    """

    name: ClassVar[str] = "pymc_compound"
    label: ClassVar[str] = "PyMC, compound"
    colour: ClassVar[str] = "#56B4E9"
    step_seconds: ClassVar[float] = 2e-3
    setup_seconds: ClassVar[float] = 10.0

    @classmethod
    def unavailable(cls) -> str | None:
        return missing_modules(cls.name, "pymc")

    def run(self, problem: Problem, plan: Plan) -> Draws:
        if type(problem.prior.slab) not in (Gaussian, Laplace):
            slab = problem.prior.slab
            raise ValueError(f"pymc_compound needs a Gaussian or Laplace slab; got {slab!r}")
        size = 32 * plan.chains * plan.steps * problem.d
        checks.fits_in_memory("PyMC's trace", size, "lower draws, thin or chains")
        start, times = time.process_time(), list[float]()
        result = _sample(problem, plan, lambda **_: times.append(time.process_time()))
        # PyMC answers Ctrl-C by returning the draws made so far.
        if len(times) < plan.chains * plan.steps:
            raise KeyboardInterrupt
        included, values = (result.posterior[name].to_numpy() for name in ("included", "values"))
        theta = np.where(included, values, 0.0)[:, plan.thin - 1 :: plan.thin].copy()
        divergences = result.sample_stats["diverging"].to_numpy().sum(axis=1, dtype=float)
        diverged = int(divergences.sum())
        concerns = (f"NUTS diverged in {diverged} of its steps",) if diverged else ()
        compiling = np.full(plan.chains, (times[0] - start) / plan.chains)
        stats = {"divergences": divergences, "compile_seconds": compiling}
        return Draws(theta, stats, concerns=concerns)


def _sample(problem: Problem, plan: Plan, after_each_draw: Callable[..., object]) -> Any:
    import pymc as pm

    slab = problem.prior.slab
    with pm.Model(), warnings.catch_warnings():
        warnings.simplefilter("ignore", NumbaPerformanceWarning)  # about PyTensor's own code
        included = pm.Bernoulli("included", p=problem.prior.q, shape=problem.d)
        if isinstance(slab, Laplace):
            values = pm.Laplace("values", mu=0.0, b=1 / slab.rate, shape=problem.d)
        else:
            values = pm.Normal("values", sigma=slab.sd, shape=problem.d)
        # As data, X and y stay out of the compiled code, which the next data set can then reuse.
        mean = pm.math.dot(pm.Data("X", problem.X), included * values)
        pm.Normal("y", mu=mean, sigma=problem.sigma, observed=pm.Data("response", problem.y))
        return pm.sample(
            draws=plan.draws * plan.thin,
            tune=plan.burn_in,
            chains=plan.chains,
            cores=1,
            callback=after_each_draw,
            random_seed=plan.generator(0),
            progressbar=bool(plan.progress),
            quiet=not plan.progress,
            compute_convergence_checks=False,
            compile_kwargs={"mode": "NUMBA"},  # needs neither a C++ compiler nor a BLAS to link
        )
