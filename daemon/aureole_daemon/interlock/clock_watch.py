"""Notices when the host's clock steps, and whether it can still be trusted."""

import asyncio
import contextlib
from pathlib import Path

from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_drivers.astrometry import sidereal_time_deg, wrap_deg
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Mount
from aureole_drivers.errors import DeviceError
from aureole_drivers.recovery.checks import site_problems

_AGREED_FILE = "clocks.agreed"
_TICK_S = 2.0
_STEP_S = 2.0
_COMPARE_EVERY_S = 600.0
# Four minutes of time: within the margins of the horizon and hour-angle limits.
_TOLERANCE_DEG = 1.0


class ClockWatch:
    """Compares the host's clock with the mount's. If they once agreed, and differ after a step of
    the host's clock or after a restart, then dawn and the limits cannot be worked out: a hazard."""

    def __init__(self, clock: SiteClock, data_dir: Path, logbook: Logbook, mount: Mount) -> None:
        self._clock = clock
        self._logbook = logbook
        self._mount = mount
        self._once_agreed = data_dir / _AGREED_FILE
        self._host_in_doubt = True
        self._compared = False
        self.loop_lag_s = 0.0
        self.hazard: str | None = None

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            stepped = asyncio.Event()
            group.create_task(self._watch_steps(stepped))
            while True:
                with contextlib.suppress(DeviceError):
                    await self._compare()
                    stepped.clear()
                if stepped.is_set() or self.hazard or not self._compared:
                    await asyncio.sleep(10 * _TICK_S if self._compared else _TICK_S)
                else:
                    with contextlib.suppress(TimeoutError):
                        async with asyncio.timeout(_COMPARE_EVERY_S):
                            await stepped.wait()

    async def _watch_steps(self, stepped: asyncio.Event) -> None:
        while True:
            before, before_s = self._clock.now(), monotonic()
            await asyncio.sleep(_TICK_S)
            elapsed_s = monotonic() - before_s
            self.loop_lag_s = max(elapsed_s - _TICK_S, 0.0)
            step_s = (self._clock.now() - before).total_seconds() - elapsed_s
            if abs(step_s) > _STEP_S:
                message = f"The host's clock stepped by {step_s:+.0f} s."
                self._logbook.event("clock", message, "warning", step_s=step_s)
                self._host_in_doubt = True
                stepped.set()

    async def _compare(self) -> None:
        info, site, now = await self._mount.info(), self._clock.site, self._clock.now()
        if not self._compared:
            self._compared = True
            for problem in site_problems(info, site, now):
                self._logbook.event("clock", problem, "warning")
        if info.sidereal_time_deg is None:
            return
        gap_deg = abs(wrap_deg(info.sidereal_time_deg - sidereal_time_deg(site, now)))
        if gap_deg < _TOLERANCE_DEG:
            self._host_in_doubt, self.hazard = False, None
            self._logbook.clear_alarm("clock")
            with contextlib.suppress(OSError):
                self._once_agreed.touch()
        elif self._once_agreed.exists():
            message = (
                f"The mount's sidereal time is {4 * gap_deg:.0f} min from the host's. "
                "Set whichever clock is wrong."
            )
            self.hazard = message if self._host_in_doubt else None
            self._logbook.raise_alarm("clock", message)
