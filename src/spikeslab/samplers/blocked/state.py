"""What a chain's kernel reads and writes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab.checks import Array
from spikeslab.compiled.columns import Residual

Integers = NDArray[np.int64]
SIGMA, SD, DF, FLAT = range(4)
CAPACITY = 160  # columns integrated out together; their tableau fits in the second-level cache
LARGEST_GROUP = 16  # columns on one side of a jump
# ‖X_j‖²·sd²/σ², times the members of a block, beyond which the prior is lost in rounding. Their
# slab is then narrowed to this, since collinear coefficients would drift without bound.
LARGEST_INFORMATION = 1e13


class State(NamedTuple):
    """One chain.

    No factorisation outlives a visit to a block, so none has to be rebuilt when σ, the slab or
    the weight of a row changes. The last three fields serve rows with latent weights.
    """

    theta: Array
    mixing: Array  # θ_j ~ N(0, sd²·mixing_j) for a member: the slab is a scale mixture
    members: Integers  # the columns in the model come first
    size: Integers  # one entry: how many they are
    scales: (
        Array  # σ, the slab's sd, the degrees of freedom, and from FLAT on the flat coefficients
    )
    residual: Residual  # y − Xθ
    eta: Array  # the linear predictor
    basis: Array  # the flat columns, made orthonormal under the weights
    triangle: Array  # which undoes that


class Offers(NamedTuple):
    """The chance that a column outside the model takes part in a step."""

    ranked: Integers  # the columns, by falling chance
    chance: Array  # in that order
    wait: Array  # −1/log(1 − chance), likewise
    handicap: Array  # by column: its tilt of the prior log odds, less log chance


class Blocks(NamedTuple):
    """Partitions of the columns, a row each. A partition lists each block's columns together."""

    column: Integers  # at each position
    position: Integers  # of each column
    label: Integers  # of each column's block
    slot: Integers  # each column's row in `gram`; one that has none is alone in its block
    gram: Array


class Jumps(NamedTuple):
    """Pairs of groups of columns, where one group may stand in for the other."""

    starts: Integers  # by column: the first jump whose first group starts with it
    sizes: Integers  # (jumps, 2); the second group may be empty
    groups: Integers  # (jumps, 2, LARGEST_GROUP)


class Layout(NamedTuple):
    """What warm-up has learned. It changes how fast a chain mixes, and never its target."""

    offers: Offers
    blocks: Blocks
    jumps: Jumps


class Record(NamedTuple):
    """Draws, as compressed sparse rows."""

    starts: Integers
    columns: NDArray[np.int32]
    values: Array
    scales: Array
