"""What the gate lets through."""

import math
from dataclasses import dataclass

_THINNEST = 0.1

STRICT_VARIATION = 0.09
# The retrieval allows for τ's variation, but not for sizes that change along with it. That error
# grows as τ's variance over τ, and is still small at this.
HARMLESS_VARIANCE_PER_TAU = 0.2


@dataclass(frozen=True)
class Limits:
    """The range of τ and the variation that an exposure may have, and the time between samples.

    The variation must keep to both of its limits. The default is the paper's strict rule.
    """

    tau_min: float = 0.1
    tau_max: float = 3.5
    max_variation: float = STRICT_VARIATION
    interval_s: float = 1.0  # between samples
    max_variance_per_tau: float = math.inf

    def most_variation(self, tau: float) -> float:
        by_harm = math.sqrt(self.max_variance_per_tau * max(tau, _THINNEST))
        return min(self.max_variation, by_harm)


def is_strictly_steady(accepted: bool, variation: float | None) -> bool | None:
    """Whether the paper's strict rule would have kept an exposure, if its variation is known."""
    return None if variation is None else bool(accepted) and variation <= STRICT_VARIATION
