"""The result of `sample`."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spikeslab.checks import Array
from spikeslab.model.certificate import Certificate
from spikeslab.model.feasibility import extreme_eigenvalues, spectrum_feasibility
from spikeslab.model.problem import Problem
from spikeslab.samplers import diagnostics
from spikeslab.samplers.base import Draws, Method, Plan
from spikeslab.samplers.draw_table import DrawTable


class Posterior:
    """Draws of θ, and what produced them.

    Attributes:
        method: The method that was asked for.
        sampler: What ran. It differs from the method's name for `auto`.
        stats: One number per chain, such as "acceptance".
        traces: Further quantities per draw, such as "phi".
        weights: The draws' importance weights, of shape (chains, draws); None if they are equal.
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
        self.weights = draws.weights
        self.table = DrawTable(draws.theta, plan.chains, draws.weights)
        self._own_inclusion = draws.inclusion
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
        table, names = self.table, self.problem.names
        target = replace(self.problem, prior=self.method.target(self.problem.prior))
        found = [*self._own_concerns, *self._beyond_support()]
        if "acceptance" in self.stats:
            found += diagnostics.acceptance_concerns(self.stats["acceptance"])
        found += diagnostics.stuck_concerns(
            [names[j] for j in diagnostics.stuck_values(table)],
            [names[j] for j in diagnostics.stuck_indicators(table, target)],
        )
        return tuple(dict.fromkeys(found + diagnostics.mixing_concerns(table, names)))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row per coefficient.

        The columns are the inclusion probability `pip`; `mean` and `sd`; the equal-tailed
        interval `lower`, `upper`; `mean_if_included`; `r_hat`, the larger of the coefficient's
        and its indicator's; and the bulk `ess`. Past the 200 most included coefficients, those
        with `pip` under 0.025 have NaN for the last two. Under a continuous spike, a coefficient
        is included if it came from the slab. All allow for `weights`.
        """
        summary, prior = self.table.summary(self.problem.names, level), self.problem.prior
        if prior.spike is not None:
            pip, moment = np.empty((2, self.problem.d))
            for some, values in self.table.blocks(np.arange(self.problem.d)):
                chances = prior.from_slab(values)
                both = np.array([chances, chances * values])
                pip[some], moment[some] = np.average(both, axis=(2, 3), weights=self.weights)
            summary = summary.assign(pip=pip, mean_if_included=moment / np.where(pip, pip, np.nan))
        if self._own_inclusion is not None:
            summary["pip"] = self._own_inclusion.mean(axis=0)
        return summary

    def to_arviz(self, terms: Sequence[str] | None = None) -> Any:
        """`theta` and the traces for ArviZ: an InferenceData, or from ArviZ 1.0 a DataTree.

        `terms` names the coefficients to take; the default is all. ArviZ knows no weights, so
        weighted draws are resampled. A trace that is not one per draw goes to `constant_data`.
        """
        import arviz

        names, (chains, draws, d) = self.problem.names, self.table.shape
        if unknown := [term for term in terms or () if term not in names]:
            raise ValueError(f"terms has names that are not columns of X: {unknown}")
        chosen = range(d) if terms is None else [names.index(term) for term in terms]
        variables = {"theta": self.theta if terms is None else self.table.columns(chosen)}
        others, dims = {}, {"theta": ["term"]}
        for name, trace in self.traces.items():
            # With as many rows as columns, the shape does not say which of them a trace follows.
            if trace.shape == (chains, draws, d) and (self.problem.n != d or name == "phi"):
                variables[name], dims[name] = trace[..., chosen], ["term"]
            elif trace.shape[:2] == (chains, draws):
                variables[name] = trace
            else:
                others[name] = trace
        if self.weights is not None:
            chain, draw = np.divmod(self.table.picks.reshape(chains, draws), draws)
            variables = {name: values[chain, draw] for name, values in variables.items()}
        groups: dict[str, Any] = {"posterior": variables}
        if others:
            groups["constant_data"] = others
        labels: dict[str, Any] = {"coords": {"term": [names[j] for j in chosen]}, "dims": dims}
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(**groups, **labels)
        return arviz.from_dict(groups, **labels)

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
