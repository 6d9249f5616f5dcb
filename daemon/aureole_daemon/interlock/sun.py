"""The part of the day, from the Sun's altitude alone: a polar night has no sunrise to look up."""

from datetime import datetime, timedelta
from typing import Literal

from aureole_daemon.config.observing import NightConfig
from aureole_drivers.astrometry import Site, sun_altitude_deg

# "dusk" is for cooling and darks, "twilight" for flats. The morning needs neither.
Phase = Literal["day", "dusk", "twilight", "dark"]

_LOOK_AHEAD = [timedelta(minutes=minutes) for minutes in range(15, 241, 15)]


def phase_of_day(site: Site, now: datetime, config: NightConfig) -> Phase:
    altitude = sun_altitude_deg(site, now)
    if altitude < config.observe_below_deg:
        return "dark"
    if altitude > max(config.cool_below_deg, config.open_below_deg):
        return "day"
    setting = sun_altitude_deg(site, now + timedelta(minutes=1)) < altitude
    ahead = (sun_altitude_deg(site, now + later) for later in _LOOK_AHEAD)
    if not (setting and any(later < config.observe_below_deg for later in ahead)):
        return "day"
    return "twilight" if altitude < config.open_below_deg else "dusk"


def next_dusk(site: Site, after: datetime, altitude_deg: float) -> datetime | None:
    """The first minute at which the Sun is below `altitude_deg`, within a day."""
    times = (after + timedelta(minutes=minute) for minute in range(24 * 60))
    return next((when for when in times if sun_altitude_deg(site, when) < altitude_deg), None)
