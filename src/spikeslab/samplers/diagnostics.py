"""Decide whether chains have mixed."""

from collections.abc import Sequence

import numpy as np

from spikeslab.samplers import convergence
from spikeslab.samplers.table import DrawTable

# With four chains this is reached near 200 effective draws. The customary 1.01 is meant for one
# quantity; over hundreds it is often passed by chance.
_R_HAT_LIMIT = 1.02


class MixingWarning(UserWarning):
    """The chains may not have mixed."""


def mixing_concerns(table: DrawTable, names: Sequence[str]) -> list[str]:
    """Signs of poor mixing, from split R-hat of the coefficients and of their indicators."""
    if table.shape[1] < convergence.LEAST_DRAWS:
        return [f"{table.shape[1]} draws per chain are too few to check"]
    coefficients, indicators = np.ones((2, table.shape[2]))
    for some, values in table.blocks(table.diagnosed()):
        if not np.isfinite(values).all():
            return ["some draws are not finite"]
        coefficients[some] = np.fmax(convergence.split_r_hat(values), 1)
        indicators[some] = np.fmax(convergence.split_r_hat(values != 0), 1)
    concerns = []
    for what, r_hat in (("coefficient", coefficients), ("inclusion indicator", indicators)):
        if high := int((r_hat > _R_HAT_LIMIT).sum()):
            worst = int(r_hat.argmax())
            concerns.append(
                f"R-hat exceeds {_R_HAT_LIMIT} for {high} {what}{'s' * (high > 1)} "
                f"({r_hat[worst]:.3g} for {names[worst]})"
            )
    return concerns
