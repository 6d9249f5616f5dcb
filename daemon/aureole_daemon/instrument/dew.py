"""When the lenses need heating. Pure functions of the Sun and the air."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from aureole_daemon.config.devices import PowerSwitchConfig
from aureole_daemon.config.observing import NightConfig
from aureole_daemon.interlock.sun import phase_of_day
from aureole_drivers.astrometry import Site

# Glass takes a while to warm through, and to dry.
_LEAD = timedelta(minutes=30)
# So that a station which comes and goes wears out no relay, and fills no log.
_SHORTEST_ON_S = 900.0


@dataclass(frozen=True)
class Heating:
    """Whether to heat, and why, as a clause."""

    on: bool
    reason: str


def night_is_near(site: Site, now: datetime, config: NightConfig) -> bool:
    """From shortly before the evening's work until dawn. Bad weather and a pause do not end it,
    because the lenses must be dry at the moment when the roof opens again."""
    return any(phase_of_day(site, when, config) != "day" for when in (now, now + _LEAD))


def decide(
    config: PowerSwitchConfig, *, night: bool, gap_c: float | None, on_for_s: float | None
) -> Heating:
    """`gap_c` is how far the air is above its dew point, if that is known. `on_for_s` is how long
    heating has been wanted, and None while it is not."""
    if not night:
        return Heating(False, "it is day")
    if gap_c is None:
        # Needless heat costs a few watts, and dew costs the night.
        return Heating(True, "no fresh reading gives a dew point")
    air = f"the air is {gap_c:.1f} °C from its dew point"
    if on_for_s is None:
        return Heating(gap_c < config.heat_below_dew_gap_c, air)
    if gap_c < config.heat_below_dew_gap_c + config.dew_hysteresis_c:
        return Heating(True, air)
    if on_for_s < _SHORTEST_ON_S:
        return Heating(True, f"they run for at least {_SHORTEST_ON_S / 60:.0f} min")
    return Heating(False, air)
