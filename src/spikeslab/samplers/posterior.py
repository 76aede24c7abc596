"""The result of `sample`."""

import textwrap
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spikeslab.checks import Array
from spikeslab.model.certificate import Certificate
from spikeslab.model.feasibility import extreme_eigenvalues, spectrum_feasibility
from spikeslab.model.problem import Problem
from spikeslab.samplers.base import Draws, Method, Plan
from spikeslab.samplers.diagnostics import mixing_concerns
from spikeslab.samplers.draw_table import DrawTable


class Posterior:
    """Draws of θ, and what produced them.

    Attributes:
        method: The method that was asked for.
        sampler: What ran. It differs from the method's name for `auto`.
        stats: One number per chain, such as "acceptance".
        traces: Further quantities per draw, such as "phi".
        table: The draws without their zeros filled in; see `columns` and `sparse`.
        gamma: The γ of a two-stage sampler that targets the posterior, else None.
        mixing_time: The bound that set the burn-in of `Collapsed(tolerance=...)`, else None.
    """

    def __init__(self, problem: Problem, method: Method, plan: Plan, draws: Draws) -> None:
        self.problem = problem
        self.method = method
        self.sampler = draws.sampler or method.name
        self.stats = draws.stats
        self.traces = draws.traces
        self.gamma = draws.gamma
        self.mixing_time = draws.mixing_time
        self.table = DrawTable(draws.theta, plan.chains)
        self._own_concerns, self._certify = draws.concerns, draws.certify

    @cached_property
    def theta(self) -> Array:
        """The draws, with shape (chains, draws, d) and exact zeros from a point-mass spike."""
        return self.table.dense()

    @cached_property
    def _attempted_proof(self) -> Certificate | None:
        return self._certify() if self._certify else None

    @property
    def certificate(self) -> Certificate | None:
        """What is proved of this run; its `bound` is for the burn-in. None if nothing is."""
        proof = self._attempted_proof
        return proof if proof and proof.holds else None

    @cached_property
    def guaranteed(self) -> bool:
        """Whether an exact two-stage sampler ran on a log-concave φ, as the paper's theory asks.

        This is a statement about the target. Only `certificate` bounds the error of the draws.
        """
        if self.gamma is None:
            return self.certificate is not None
        low, high = extreme_eigenvalues(self.problem.X, self.problem.sigma)
        return spectrum_feasibility(low, high, self.problem.prior, self.gamma).feasible

    @cached_property
    def concerns(self) -> tuple[str, ...]:
        """Reasons to doubt that the chains have mixed; empty if none was found."""
        mixing = mixing_concerns(self.table, self.problem.names)
        return (*self._own_concerns, *self._beyond_support(), *mixing)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per coefficient.

        The columns are the inclusion probability `pip`; `mean` and `sd`; the equal-tailed
        interval `lower`, `upper`; `mean_if_included`; `r_hat`, the larger of the coefficient's
        and its indicator's; and the bulk `ess`. Past the 200 most included coefficients, those
        with `pip` under 0.025 have NaN for the last two. Under a continuous spike, a coefficient
        is included if it came from the slab.
        """
        summary, prior = self.table.summary(self.problem.names, level), self.problem.prior
        if prior.spike is not None:
            pip, moment = np.empty((2, self.problem.d))
            for some, values in self.table.blocks(np.arange(self.problem.d)):
                chances = prior.from_slab(values)
                pip[some], moment[some] = np.mean([chances, chances * values], axis=(2, 3))
            return summary.assign(pip=pip, mean_if_included=moment / np.where(pip, pip, np.nan))
        return summary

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

    def _beyond_support(self) -> list[str]:
        slab = self.problem.prior.slab
        if slab.truncated and np.abs(self.theta).max() > 0.99 * slab.support:
            return [f"draws reach ±{slab.support:.3g}, where the slab's table ends; widen the slab"]
        return []

    def __repr__(self) -> str:
        chains, draws, d = self.table.shape
        about = f"Posterior(sampler={self.sampler!r}, chains={chains}, draws={draws}, d={d})"
        if guarantee := self.certificate or self.mixing_time:
            return f"{about}\n{textwrap.fill(str(guarantee), 88)}"
        words = "Nothing is proved of these draws; judge them by their diagnostics."
        if self._attempted_proof:
            words += f" {self._attempted_proof}"
        return f"{about}\n{textwrap.fill(words, 88)}"
