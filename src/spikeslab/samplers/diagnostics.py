"""Decide whether chains have mixed."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from spikeslab.checks import Array
from spikeslab.model.problem import Problem
from spikeslab.samplers import convergence
from spikeslab.samplers.draw_table import DrawTable

# With four chains this is reached near 200 effective draws. The customary 1.01 is meant for one
# quantity; over hundreds it is often passed by chance.
R_HAT_LIMIT = 1.02
_LEAST_ACCEPTANCE = 0.05
# An indicator should have changed if its other state has this chance, and was due this many times.
_MATERIAL, _DUE = 0.02, 30
_PROBES = 16  # draws at which the conditional probabilities are computed


class MixingWarning(UserWarning):
    """The chains may not have mixed."""


def mixing_concerns(
    table: DrawTable, names: Sequence[str], traces: Mapping[str, Array] | None = None
) -> list[str]:
    """Signs of poor mixing, from split R-hat of the coefficients and of their indicators.

    `traces` are further quantities of shape (chains, draws), which count as coefficients.
    """
    if table.shape[1] < convergence.LEAST_DRAWS:
        return [f"{table.shape[1]} draws per chain are too few to check"]
    traces, columns = traces or {}, table.diagnosed()
    names = [*(names[j] for j in columns), *traces]
    indicators, coefficients = np.fmax(table.split_r_hat(columns), 1)
    for trace in traces.values():
        coefficients = np.append(coefficients, np.fmax(convergence.split_r_hat(trace[None]), 1))
    concerns = []
    for what, r_hat in (("coefficient", coefficients), ("inclusion indicator", indicators)):
        if high := int((r_hat > R_HAT_LIMIT).sum()):
            worst = int(r_hat.argmax())
            concerns.append(
                f"R-hat exceeds {R_HAT_LIMIT} for {high} {what}{'s' * (high > 1)} "
                f"({r_hat[worst]:.3g} for {names[worst]})"
            )
    return concerns


def acceptance_concerns(acceptance: Array) -> tuple[str, ...]:
    """Fresh draws of θ look well mixed even when φ stands still, so this is checked apart."""
    least = acceptance.min()
    if least < _LEAST_ACCEPTANCE:
        return (f"a chain accepted {least:.1%} of its proposals",)
    return ()


def stuck_values(table: DrawTable) -> NDArray[np.intp]:
    """The columns that hold one nonzero value throughout some chain, as no posterior would."""
    chains, draws, _ = table.shape
    if draws < convergence.LEAST_DRAWS:
        return np.empty(0, dtype=np.intp)
    even, starts = table.resampled, draws * np.arange(chains)
    first, last = even.rows(starts), even.rows(starts + draws - 1)
    suspects = np.flatnonzero(((first == last) & (first != 0)).any(axis=0))
    values = even.columns(suspects)
    return suspects[((np.ptp(values, axis=1) == 0) & (values[:, 0] != 0)).any(axis=0)]


def stuck_indicators(
    table: DrawTable, problem: Problem, inclusion: Array | None = None
) -> NDArray[np.intp]:
    """The columns that are always in or always out, and should not be.

    `inclusion` is the posterior's, if it is known. Otherwise the draws give themselves away: the
    mean of P(θⱼ ≠ 0 | the other coefficients, y) over right draws is the inclusion probability.
    Its median is taken here, so that one odd draw raises no alarm.
    """
    share = table.resampled.inclusion
    still = np.flatnonzero((share == 0) | (share == 1))
    if problem.prior.spike is not None or not len(still):
        return still[:0]
    if inclusion is None:
        odds = problem.given_rest(table.spaced(_PROBES), still).log_odds
        chances = np.median(expit(odds), axis=0)
    else:
        chances = inclusion[still]
    return still[np.abs(chances - share[still]) >= max(_MATERIAL, _DUE / len(table.picks))]


def stuck_concerns(values: Sequence[str], indicators: Sequence[str]) -> list[str]:
    """Words for the columns that `stuck_values` and `stuck_indicators` found, given by name."""
    found = {
        "a chain never moves {}": values,
        "no draw changes whether {} is included, though the data leave it open": indicators,
    }
    return [
        words.format(names[0]) + (f" ({len(names)} such columns)" if names[1:] else "")
        for words, names in found.items()
        if names
    ]
