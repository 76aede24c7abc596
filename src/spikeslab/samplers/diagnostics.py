"""Decide whether chains have mixed."""

from collections.abc import Mapping, Sequence

import numpy as np

from spikeslab.checks import Array
from spikeslab.samplers import convergence
from spikeslab.samplers.draw_table import DrawTable

# With four chains this is reached near 200 effective draws. The customary 1.01 is meant for one
# quantity; over hundreds it is often passed by chance.
R_HAT_LIMIT = 1.02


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
