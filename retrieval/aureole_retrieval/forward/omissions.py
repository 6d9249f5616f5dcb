"""The errors that come of what no fit holds."""

import math
from typing import NamedTuple

from aureole_retrieval.forward.ensemble import Ensemble
from aureole_retrieval.forward.view import View
from aureole_retrieval.frames.course import Course

# Assumed: what all fits get wrong together, and what the prior on natural clouds adds to that.
_LEAST_ERROR, _NATURAL_PRIOR_ERROR = 0.01, 0.03
# On traced frames, level plates add these errors per unit of stretch.
_DIAMETER_PER_STRETCH, _TAU_PER_STRETCH = 0.3, 0.6
# Assumed: sizes go as τ to a power of about this.
_GROWTH = 0.35


class RelativeErrors(NamedTuple):
    """Of the two summary values."""

    diameter: float
    tau: float


def omitted_errors(view: View, ensemble: Ensemble) -> RelativeErrors:
    """Those of an assumed prior, of level plates, and of sizes that change along with τ."""
    natural = float(ensemble.weight @ [family == "natural" for family in ensemble.family])
    shared = math.hypot(
        _LEAST_ERROR,
        _NATURAL_PRIOR_ERROR * math.sqrt(natural),
        _GROWTH * Course.of(view.frame).thin_bias,
    )
    stretch = view.profile.stretch.size
    return RelativeErrors(
        math.hypot(shared, _DIAMETER_PER_STRETCH * stretch),
        math.hypot(shared, _TAU_PER_STRETCH * stretch),
    )
