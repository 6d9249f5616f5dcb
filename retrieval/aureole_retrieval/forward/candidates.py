"""What a number of fits to one linear problem found."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aureole_retrieval.arrays import Floats


class Candidates(NamedTuple):
    """The first axis is the fit. `log_weight` is ln of its prior times its evidence.

    `habits` is the share of each habit. `scatterers` is [shape, depth]: optical depths, which may
    be negative, that give the fit's aureole. `covariance` is that of `depths`.
    """

    log_weight: Floats
    family: NDArray[np.str_]
    habits: Floats
    scatterers: Floats
    depths: Floats
    covariance: Floats
