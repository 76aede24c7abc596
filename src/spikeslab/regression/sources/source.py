"""What the pipeline needs of the data."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from spikeslab.regression.families.family import Family
from spikeslab.regression.reduced import Reduced
from spikeslab.regression.result import Fit


class Source(ABC):
    """Its constructor checks and reduces the data.

    Attributes:
        reduced: The sampler's problem, with the notes that are known before sampling.
    """

    name: ClassVar[str]  # for `Fit.source`
    # How the note ends which says that the predictors determine the response.
    if_noiseless: ClassVar[str]
    family: Family
    reduced: Reduced

    @abstractmethod
    def review(self, fit: Fit, noiseless: bool, rng: np.random.Generator) -> tuple[Fit, list[str]]:
        """The fit with whatever this source can measure of it, and notes on its assumptions."""
