"""What the simulated sky really was in each minute, to judge the record by."""

from collections import Counter
from datetime import timedelta

import numpy as np

from aureole_drivers.astrometry import SkyPosition, sidereal_time_deg

_LOOKS_S = range(2, 60, 5)
_OPAQUE_TAU = 3.5
_STATES = {"clear": "clear", "cirrus": "ice", "water": "no_aureole", "overcast": "opaque"}


def true_minutes(campaign, start, end):
    """For each whole minute: the commonest state, and the mean τ and diameter.

    They are given where the telescope pointed, and again at the zenith, which nobody chose.
    """
    site, rows = campaign.config.site.place, []
    minute = start.replace(second=0, microsecond=0)
    while minute + timedelta(minutes=1) <= end:
        zenith = SkyPosition(sidereal_time_deg(site, minute), site.latitude_deg)
        row = {"time": f"{minute:%Y-%m-%dT%H:%M}"}
        for name, position in (("sight", None), ("zenith", zenith)):
            row[name] = _true_minute(campaign.truth, minute, position)
        rows.append(row)
        minute += timedelta(minutes=1)
    return rows


def _true_minute(truth, minute, position):
    clouds = [truth.cloud(minute + timedelta(seconds=s), position) for s in _LOOKS_S]
    states = Counter("opaque" if c.tau > _OPAQUE_TAU else _STATES[c.kind] for c in clouds)
    state = states.most_common(1)[0][0]
    sizes = truth.sizes(minute + timedelta(seconds=30), position) if state == "ice" else None
    return {
        "state": state,
        "tau": float(np.mean([cloud.tau for cloud in clouds])),
        "diameter_um": sizes and sizes.area_weighted_diameter_um,
    }
