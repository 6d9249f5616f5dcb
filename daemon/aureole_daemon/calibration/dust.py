"""How fast dust dims a lens, for times that have a measured S0 on one side only."""

from collections.abc import Sequence

import numpy as np

_LEAST_NIGHTS = 4
_USUAL_LOSS_PER_DAY = 0.005


def loss_per_day(days: Sequence[float], log_s0: Sequence[float]) -> float:
    """The fall of ln S0 over these nights, as far as they agree on one.

    Haze or a cleaning scatters them about the line, and then the slope counts for little.
    """
    if len(days) < _LEAST_NIGHTS or not np.ptp(days):
        return 0.0
    (slope, _), covariance = np.polyfit(days, log_s0, 1, cov=True)
    trust = _USUAL_LOSS_PER_DAY**2 / (_USUAL_LOSS_PER_DAY**2 + covariance[0, 0])
    return max(0.0, float(-slope * trust))
