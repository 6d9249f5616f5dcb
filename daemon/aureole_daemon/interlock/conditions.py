"""Whether the observatory may be open: the Sun, the weather, the clocks and the operator."""

import math
from dataclasses import dataclass

from aureole_daemon.config.observing import NightConfig
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.interlock.clock_watch import ClockWatch
from aureole_daemon.interlock.hold import Hold
from aureole_daemon.interlock.messages import Situation
from aureole_daemon.interlock.sun import Phase, phase_of_day
from aureole_daemon.interlock.weather import Hazard
from aureole_daemon.interlock.weather_watch import WeatherWatch
from aureole_drivers.astrometry import sun_altitude_deg
from aureole_drivers.clock import monotonic

_SUN_EVERY_S = 10.0


@dataclass(frozen=True)
class Permission:
    """What pre-empts every state of the night."""

    phase: Phase
    hazard: Hazard | None = None
    parked_by_operator: bool = False
    paused: bool = False
    hands_off: bool = False
    setting_up: bool = False

    @property
    def why_shut(self) -> str | None:
        if self.phase in ("day", "dusk"):
            return "The Sun is too high."
        if self.parked_by_operator:
            return "Parked by the operator."
        return self.hazard.message if self.hazard else None


class Conditions:
    """Gathers what the watches say into one answer, for the interlock and for the night."""

    def __init__(
        self,
        config: NightConfig,
        clock: SiteClock,
        weather: WeatherWatch,
        clocks: ClockWatch,
        hold: Hold,
    ) -> None:
        self._config = config
        self._clock = clock
        self._weather = weather
        self._clocks = clocks
        self._hold = hold
        self._phase: Phase = "day"
        self._sun_s = -math.inf
        self.sun_altitude_deg: float | None = None

    def permission(self) -> Permission:
        if monotonic() - self._sun_s >= _SUN_EVERY_S:
            site, now, self._sun_s = self._clock.site, self._clock.now(), monotonic()
            self._phase = phase_of_day(site, now, self._config)
            self.sun_altitude_deg = sun_altitude_deg(site, now)
        hazard, hold = self._weather.hazard(), self._hold
        if hazard is None and self._clocks.hazard:
            # A reason to stay shut, but none to close on a person.
            hazard = Hazard("clock", self._clocks.hazard, present=False)
        return Permission(
            self._phase, hazard, hold.parked, hold.paused, hold.hands_off, hold.setting_up
        )

    def situation(self) -> Situation:
        permission = self.permission()
        hazard = permission.hazard
        return Situation(
            monotonic(),
            self._clock.now(),
            keep_shut=permission.why_shut,
            bad_weather=hazard.message if hazard and hazard.present else None,
            rain_seen=hazard is not None and hazard.present and hazard.cause == "weather",
            daylight=(self.sun_altitude_deg or 0) > 0 and permission.phase == "day",
            hands_off=permission.hands_off,
        )
