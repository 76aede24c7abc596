"""Where one chain is."""

from typing import Any, NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.columns import Residual
from spikeslab.compiled.linear import pad
from spikeslab.samplers.blocked.kernel.effect_batches import no_effects
from spikeslab.samplers.blocked.kernel.target import Target

# Places in `State.parameters`. The family's own start at OWN. The sds of any random effects and
# the flat coefficients follow.
SIGMA, SD, OWN = range(3)


class State(NamedTuple):
    """No factorisation outlives a visit to a block.

    So none has to be rebuilt when σ, the slab or the weight of a row changes. The last five fields
    serve rows with latent weights.
    """

    theta: Array
    mixing: Array  # θ_j ~ N(0, sd²·mixing_j) for a member: the slab is a scale mixture
    members: Indices  # the columns in the model come first
    size: Indices  # one entry: how many they are
    parameters: Array  # all that is recorded beside θ
    residual: Residual  # y − Xθ
    flat: Array  # the coefficients of the flat columns: a view of the end of `parameters`
    eta: Array  # the linear predictor
    basis: Array  # the flat columns, made orthonormal under the weights
    triangle: Array  # which undoes that
    effects: Any  # `Effects`, or None


def empty_model(target: Target) -> State:
    """The state in which every chain starts."""
    d, observed, own = len(target.log_odds), target.observed, target.likelihood.starts().values()
    batches, flat = target.batches, np.zeros(len(observed.flat))
    sds = [] if batches is None else [batches.sd.start / 2] * len(batches.sizes)
    parameters = np.r_[observed.sigma.start, target.sd.start, *own, *sds, flat]
    rest, along, effects = parameters[OWN + len(own) :], observed.response.along.copy(), None
    if batches is not None:
        effects = no_effects(batches, rest[: len(sds)], observed.flat)
        along = np.r_[along, effects.roots]
    return State(
        theta=np.zeros(d),
        mixing=np.ones(d),
        members=np.zeros(d + 1, dtype=np.int64),
        size=np.zeros(1, dtype=np.int64),
        parameters=parameters,
        residual=Residual(pad(observed.response.rows), along),
        flat=rest[len(sds) :],
        eta=pad(np.zeros(len(observed.weights))),
        basis=pad(observed.flat),
        triangle=np.eye(len(observed.flat)),
        effects=effects,
    )
