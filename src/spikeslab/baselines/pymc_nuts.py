"""The exact prior as a continuous PyMC model, sampled by nutpie's NUTS."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any, ClassVar

import numpy as np

from spikeslab import checks
from spikeslab.baselines import quantile
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, Plan


def missing_modules(method: str, *modules: str) -> str | None:
    """The remedy if one of `modules`, all of the extra "pymc", is not installed."""
    absent = " and ".join(module for module in modules if find_spec(module) is None)
    return f"{method} needs {absent}: pip install 'spikeslab[pymc]'" if absent else None


@dataclass(frozen=True, kw_only=True)
class PyMC(Method):
    """NUTS on z ~ N(0, I), with θ = F⁻¹(Φ(z)) and F the prior's distribution function.

    `burn_in` is the number of tuning steps. The options' defaults are nutpie's.
    """

    target_accept: float = 0.8
    max_depth: int = 10

    name: ClassVar[str] = "pymc"
    label: ClassVar[str] = "PyMC, NUTS"
    colour: ClassVar[str] = "#0072B2"
    step_seconds: ClassVar[float] = 4e-5
    setup_seconds: ClassVar[float] = 20.0
    advice: ClassVar[str] = "raise target_accept, draws and burn_in, or use method='auto'"

    def __post_init__(self) -> None:
        checks.fraction("target_accept", self.target_accept)
        checks.count("max_depth", self.max_depth)

    @classmethod
    def unavailable(cls) -> str | None:
        return missing_modules(cls.name, "pymc", "nutpie")

    def run(self, problem: Problem, plan: Plan) -> Draws:
        if plan.burn_in == 0:
            raise ValueError("pymc tunes NUTS during burn_in, which must be at least 1")
        table = quantile.tabulate(problem.prior)
        size = 8 * plan.chains * plan.steps * (2 * problem.d + 20)
        checks.fits_in_memory("nutpie's trace", size, "lower draws, thin or chains")
        theta = plan.allocate(problem.d)
        divergences, acceptance, leapfrogs = np.empty((3, plan.chains))
        kept = slice(plan.burn_in + plan.thin - 1, None, plan.thin)
        for chain, (draws, stats) in enumerate(self._sample(problem, plan, table)):
            theta[chain] = draws["z"].flatten().to_numpy().reshape(plan.steps, problem.d)[kept]
            tuned = stats.slice(plan.burn_in)
            divergences[chain] = tuned["diverging"].true_count
            acceptance[chain] = tuned["mean_tree_accept"].to_numpy().mean()
            leapfrogs[chain] = tuned["n_steps"].to_numpy().mean()
        quantile.transform(theta.reshape(-1), table)
        diverged = int(divergences.sum())
        return Draws(
            theta,
            stats={"divergences": divergences, "acceptance": acceptance, "leapfrogs": leapfrogs},
            concerns=(f"NUTS diverged in {diverged} of its steps",) if diverged else (),
        )

    def _sample(self, problem: Problem, plan: Plan, table: checks.Array) -> list[tuple[Any, Any]]:
        """Each chain's draws and statistics as Arrow tables, tuning steps included."""
        import nutpie
        import pyarrow

        from spikeslab.baselines.pymc_model import compiled

        moments = quantile.moments(problem)
        # A blocking call would swallow Ctrl-C and return the draws made so far.
        sampler = nutpie.sample(
            compiled(problem.d).with_data(table=table, moments=moments),
            draws=plan.draws * plan.thin,
            tune=plan.burn_in,
            chains=plan.chains,
            cores=min(plan.threads, plan.chains),
            seed=int(plan.generator(0).integers(2**63)),
            target_accept=self.target_accept,
            maxdepth=self.max_depth,
            progress_bar=bool(plan.progress),
            return_raw_trace=True,
            blocking=False,
        )
        try:
            trace = sampler.wait()
        except KeyboardInterrupt:
            sampler.cancel()
            raise
        chains = zip(*trace.get_arrow_trace(), strict=True)
        return [
            (pyarrow.record_batch(draws), pyarrow.record_batch(stats)) for draws, stats in chains
        ]
