"""Keeps the outlets of the dew heaters as `dew.decide` wants them."""

import asyncio
import contextlib
from collections.abc import Iterable

from aureole_daemon.config.devices import PowerSwitchConfig
from aureole_daemon.config.observing import NightConfig
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import HeaterStatus
from aureole_daemon.instrument.dew import Heating, decide, night_is_near
from aureole_daemon.instrument.dew_gauge import DewGauge
from aureole_daemon.interlock.hold import Hold
from aureole_drivers.clock import monotonic
from aureole_drivers.deadline import Deadline
from aureole_drivers.devices import PowerSwitch
from aureole_drivers.errors import DeviceError

_LOOK_EVERY_S = 30.0
_ALARM_AFTER_S = 600.0
_SWITCH_OFF_S = 15.0
_KIND = "dew_heaters"


class DewHeaters:
    """Switches the heaters and reads their outlets back, since a switch forgets them when it
    restarts. In hands-off it only reads."""

    def __init__(
        self,
        config: PowerSwitchConfig,
        night: NightConfig,
        clock: SiteClock,
        logbook: Logbook,
        hold: Hold,
        switch: PowerSwitch,
        gauge: DewGauge,
    ) -> None:
        self._config, self._night, self._clock, self._logbook = config, night, clock, logbook
        self._hold, self._switch, self._gauge = hold, switch, gauge
        # As last read back. None, where that is not known.
        self._outlets: dict[int, bool | None] = dict.fromkeys(config.dew_heater_outlets)
        self._wanted_since_s: float | None = None
        self._failing_since_s: float | None = None
        self._announced_on = self._told_of_a_change = self._may_be_on = False
        self.status = HeaterStatus(None, "The daemon is starting.")

    async def run(self) -> None:
        while True:
            gap_c = await self._gauge.gap_c()
            heating = self._decide(gap_c)
            problems = [await self._keep(outlet, heating.on) for outlet in self._outlets]
            self._report(heating, gap_c, next(filter(None, problems), None))
            await asyncio.sleep(_LOOK_EVERY_S)

    async def close(self) -> None:
        """Once `run` has ended. Nothing would switch them off in the morning."""
        heating = [outlet for outlet, on in self._outlets.items() if on is not False]
        if not heating:
            return
        if self._hold.hands_off:
            self._logbook.event(_KIND, "Hands off: the dew heaters are left as they are.")
        elif await switch_off(self._switch, heating, self._logbook) and self._announced_on:
            self._logbook.event(_KIND, "The dew heaters are off: the daemon stops.", on=False)

    def _decide(self, gap_c: float | None) -> Heating:
        now_s, since_s = monotonic(), self._wanted_since_s
        heating = decide(
            self._config,
            night=night_is_near(self._clock.site, self._clock.now(), self._night),
            gap_c=gap_c,
            on_for_s=None if since_s is None else now_s - since_s,
        )
        if heating.on != (since_s is not None):
            self._wanted_since_s = now_s if heating.on else None
        return heating

    async def _keep(self, outlet: int, on: bool) -> str | None:
        """What went wrong, if anything. An unknown outlet is set without being asked, because some
        drivers know none that they have not set."""
        try:
            if self._hold.hands_off or self._outlets[outlet] == on:
                self._outlets[outlet] = await self._switch.is_on(outlet)
                if self._outlets[outlet] == on or self._hold.hands_off:
                    return None
                self._tell_of_a_change(outlet, on)
            self._outlets[outlet] = None
            await self._switch.set_power(outlet, on)
            self._outlets[outlet] = on
        except DeviceError as error:
            self._outlets[outlet] = None
            return f"Outlet {outlet} fails: {error}"
        return None

    def _tell_of_a_change(self, outlet: int, on: bool) -> None:
        """Once until the heaters are next switched, however often it happens."""
        if not self._told_of_a_change:
            self._told_of_a_change = True
            message = (
                f"Outlet {outlet} of the dew heaters was found {_word(not on)}, and is switched "
                f"{_word(on)} again. The switch has restarted, or something else commands it."
            )
            self._logbook.event(_KIND, message, "warning", outlet=outlet)

    def _report(self, heating: Heating, gap_c: float | None, problem: str | None) -> None:
        states = set(self._outlets.values())
        on = next(iter(states)) if len(states) == 1 else None
        self._may_be_on = True in states or (self._may_be_on and on is not False)
        if self._hold.hands_off:
            reason = "Hands off: they are left as they are."
        elif on == heating.on:
            reason = f"{_word(on).capitalize()}: {heating.reason}."
            self._announce(heating, gap_c)
        else:
            reason = f"They should be {_word(heating.on)}: {heating.reason}."
        self.status = HeaterStatus(on, reason, gap_c, problem)
        matters = (heating.on or self._may_be_on) and not self._hold.hands_off
        self._see_to_alarm(problem if matters else None, heating.on)

    def _announce(self, heating: Heating, gap_c: float | None) -> None:
        if heating.on != self._announced_on:
            self._announced_on, self._told_of_a_change = heating.on, False
            message = f"The dew heaters are {_word(heating.on)}: {heating.reason}."
            self._logbook.event(_KIND, message, on=heating.on, dew_gap_c=gap_c)

    def _see_to_alarm(self, problem: str | None, on: bool) -> None:
        if problem is None:
            self._failing_since_s = None
            self._logbook.clear_alarm(_KIND)
        elif self._failing_since_s is None:
            self._failing_since_s = monotonic()
        elif monotonic() - self._failing_since_s >= _ALARM_AFTER_S:
            self._logbook.raise_alarm(
                _KIND,
                f"The dew heaters cannot be switched {_word(on)}; check the power switch and "
                f"`dew_heater_outlets`. {problem}",
            )


async def switch_off(switch: PowerSwitch, outlets: Iterable[int], logbook: Logbook) -> bool:
    """For the end of the daemon, which a dead switch must not hold up. True if all are off."""
    left = dict.fromkeys(outlets, "the switch does not answer")
    with contextlib.suppress(DeviceError), Deadline(_SWITCH_OFF_S, "switching off"):
        for outlet in list(left):
            try:
                await switch.set_power(outlet, False)
                del left[outlet]
            except DeviceError as error:
                left[outlet] = str(error)
    for outlet, problem in left.items():
        message = f"The dew heater on outlet {outlet} may be on; switch it off by hand: {problem}"
        logbook.event(_KIND, message, "warning", outlet=outlet)
    return not left


def _word(on: bool) -> str:
    return "on" if on else "off"
