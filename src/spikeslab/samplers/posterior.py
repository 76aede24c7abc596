"""The result of `sample`."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from spikeslab.checks import Array
from spikeslab.model.feasibility import extreme_eigenvalues, spectrum_feasibility
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, Plan
from spikeslab.samplers.diagnostics import mixing_concerns
from spikeslab.samplers.table import DrawTable


class Posterior:
    """Draws of θ, and what produced them.

    Attributes:
        method: The method that was asked for.
        sampler: What ran. It differs from the method's name for `auto`.
        stats: One number per chain, such as "acceptance".
        traces: Further quantities per draw, such as "phi".
        table: The draws without their zeros filled in; see `columns` and `sparse`.
        gamma: The γ of a two-stage sampler that targets the posterior, else None.
    """

    def __init__(self, problem: Problem, method: Method, plan: Plan, draws: Draws) -> None:
        self.problem = problem
        self.method = method
        self.sampler = draws.sampler or method.name
        self.stats = draws.stats
        self.traces = draws.traces
        self.gamma = draws.gamma
        self.table = DrawTable(draws.theta, plan.chains)
        self._own_concerns = draws.concerns

    @cached_property
    def theta(self) -> Array:
        """The draws, with shape (chains, draws, d) and exact zeros from the spike."""
        return self.table.dense()

    @cached_property
    def guaranteed(self) -> bool:
        """Whether the paper's guarantee applies: a two-stage sampler ran on a log-concave φ."""
        if self.gamma is None:
            return False
        low, high = extreme_eigenvalues(self.problem.X, self.problem.sigma)
        return spectrum_feasibility(low, high, self.problem.prior, self.gamma).feasible

    @cached_property
    def concerns(self) -> tuple[str, ...]:
        """Reasons to doubt that the chains have mixed; empty if none was found."""
        return (*self._own_concerns, *mixing_concerns(self.table, self.problem.names))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per coefficient.

        The columns are the inclusion probability `pip`; `mean` and `sd`; the equal-tailed
        interval `lower`, `upper`; `mean_if_included`; `r_hat`, the larger of the coefficient's
        and its indicator's; and the bulk `ess`. Past the 200 most included coefficients, those
        with `pip` under 0.025 have NaN for the last two.
        """
        return self.table.summary(self.problem.names, level)

    def to_arviz(self, terms: Sequence[str] | None = None) -> Any:
        """`theta` and the traces for ArviZ: an InferenceData, or from ArviZ 1.0 a DataTree.

        `terms` names the coefficients to take; the default is all.
        """
        import arviz

        names = self.problem.names
        if terms is None:
            variables = {"theta": self.theta, **self.traces}
        else:
            if unknown := [term for term in terms if term not in names]:
                raise ValueError(f"terms has names that are not columns of X: {unknown}")
            chosen, names = [names.index(term) for term in terms], tuple(terms)
            traces = {k: v[..., chosen] if v.ndim == 3 else v for k, v in self.traces.items()}
            variables = {"theta": self.table.columns(chosen), **traces}
        labels: dict[str, Any] = {
            "coords": {"term": list(names)},
            "dims": {name: ["term"] for name, values in variables.items() if values.ndim == 3},
        }
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=variables, **labels)
        return arviz.from_dict({"posterior": variables}, **labels)

    def __repr__(self) -> str:
        chains, draws, d = self.table.shape
        return (
            f"Posterior(sampler={self.sampler!r}, chains={chains}, draws={draws}, d={d}, "
            f"guaranteed={self.guaranteed})"
        )
