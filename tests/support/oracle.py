"""The exposure time that an observer who knew the cloud in advance would get."""

import math
from datetime import timedelta

from aureole_daemon.interlock.limits import PointingLimits
from aureole_daemon.interlock.weather import weather_hazard
from aureole_daemon.night.targets import rank
from aureole_drivers.astrometry import sun_altitude_deg

_DOWNLOAD_S = 0.5
_SLEW_S = 15  # shorter than most slews of the simulated mount, and nothing for finding the star
_LOOK_EVERY_S = 10


def oracle_exposure_s(truth, config, start, end):
    """It keeps the same safety rules and limits, needs no calibration, focus or meridian flip,
    and takes any target whose cloud will pass the gate."""
    site, gate = config.site.place, config.gate
    most_variation = gate.limits().most_variation
    limits, now, total_s = PointingLimits(site, config.safety), start, 0.0
    current, targets, ranked_at, unsafe_at = None, [], None, None

    def is_good(source, when):
        tau = truth.mean_tau(when, gate.exposure_s, source.position)
        return gate.tau_min < tau < gate.tau_max and (
            truth.tau_sigma(when, gate.exposure_s, source.position) < most_variation(tau)
        )

    while now < end:
        if weather_hazard(truth.weather(now), config.safety):
            unsafe_at = now
        closed_s = (now - unsafe_at).total_seconds() if unsafe_at else math.inf
        dark = sun_altitude_deg(site, now) < config.night.observe_below_deg
        if not dark or closed_s < config.safety.hold_off_s:
            now += timedelta(seconds=30)
            continue
        if ranked_at is None or now - ranked_at > timedelta(minutes=5):
            targets, ranked_at = [c.source for c in rank(now, limits, config.targets)], now
            current = next((t for t in targets if current and t.name == current.name), None)
        if current is None or not is_good(current, now):
            arrival = now + timedelta(seconds=_SLEW_S)
            found = next((target for target in targets if is_good(target, arrival)), None)
            if found is None:
                now += timedelta(seconds=_LOOK_EVERY_S)
                continue
            current, now = found, arrival
        total_s += gate.exposure_s
        now += timedelta(seconds=gate.exposure_s + _DOWNLOAD_S)
    return total_s
