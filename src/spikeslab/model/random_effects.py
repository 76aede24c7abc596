"""Effects that are in every model, in batches that each have a learned sd."""

from typing import NamedTuple

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.model.hyperpriors import HalfNormal

# Of each batch's sd, in the unit of the linear predictor.
SD_PRIOR = HalfNormal(1.0)


class RandomEffects(NamedTuple):
    """Batch b adds Z_b·u_b to the linear predictor, with u_b ~ N(0, τ_b²·I).

    Attributes:
        groups: A batch for each factor, given as each row's level. Z_b has their indicators.
        background: Z of a last batch. Its columns are orthogonal under the rows' weights.
    """

    groups: tuple[Indices, ...] = ()
    background: Array | None = None

    @property
    def sizes(self) -> list[int]:
        """The number of effects in each batch."""
        sizes = [int(codes.max()) + 1 for codes in self.groups]
        return sizes if self.background is None else [*sizes, self.background.shape[1]]
