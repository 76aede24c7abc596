"""Types of arrays that every layer shares."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
