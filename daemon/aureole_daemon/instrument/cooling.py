"""Ramps the aureole camera's cooler: a sudden change strains the sensor and frosts it."""

import asyncio
import contextlib
import math
from typing import Literal

from aureole_daemon.config.devices import AureoleCameraConfig
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.instrument.doubts import Doubts
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Camera
from aureole_drivers.errors import DeviceError

Cooler = Literal["warm", "ramping", "cold"]

_STEP_S = 10.0
_WARM_C = 10.0
_SETTLED_C = 1.0
_PATIENCE_S = 300.0
_STRAYED_C = 3.0


class Cooling:
    """Brings the sensor to the night's temperature and back, in small steps."""

    def __init__(
        self, config: AureoleCameraConfig, logbook: Logbook, camera: Camera, doubts: Doubts
    ) -> None:
        self._config = config
        self._logbook = logbook
        self._camera = camera
        self._doubts = doubts
        self._reached_c: float | None = None
        self._set_point_c: float | None = None
        self._arrived_s = math.inf
        self._wanted_cold: bool | None = None
        self.temperature_c: float | None = None
        self.state: Cooler = "ramping"

    def want(self, *, cold: bool | None) -> None:
        """`None` leaves the cooler as it is."""
        if cold != self._wanted_cold:
            self._wanted_cold, self.state, self._arrived_s = cold, "ramping", math.inf
            self._reached_c = None
            self._doubts.over("cooler")

    async def run(self) -> None:
        while True:
            if self._wanted_cold is not None:
                with contextlib.suppress(DeviceError):
                    await self._step(self._wanted_cold)
            await asyncio.sleep(_STEP_S)

    async def _step(self, cold: bool) -> None:
        done: Cooler = "cold" if cold else "warm"
        if not (await self._camera.info()).has_cooler:
            self.state = done
            return
        self.temperature_c = actual_c = (await self._camera.cooler()).temperature_c
        if self.state == done:
            if cold and actual_c is not None:
                await self._keep_cold(actual_c)
            return
        config = self._config
        goal_c = config.cooler_c if cold else max(_WARM_C, config.cooler_c)
        if self._set_point_c is None:
            self._set_point_c = goal_c if actual_c is None else actual_c
        # Warming is over at the air's temperature, which the sensor then no longer rises past.
        if not cold and (self._set_point_c >= goal_c or (actual_c or 0) < self._set_point_c - 5):
            await self._camera.set_cooler(None)
            self._set_point_c, self.state = None, done
        elif self._set_point_c != goal_c or self._arrived_s == math.inf:
            await self._step_towards(goal_c)
            self._arrived_s = monotonic() if self._set_point_c == goal_c else math.inf
        elif actual_c is None or abs(actual_c - goal_c) < _SETTLED_C:
            self.state = done
        elif monotonic() - self._arrived_s > _PATIENCE_S:
            message = f"The cooler reaches only {actual_c:.1f} °C, not {goal_c:g} °C."
            self._logbook.event("cooler", message, "warning")
            self.state = done

    async def _keep_cold(self, actual_c: float) -> None:
        """Ramp back if the sensor leaves its temperature, as when a program stops the cooler."""
        goal_c = self._config.cooler_c
        # A cooler that never got all the way is held to the nearest that it has been.
        if self._reached_c is None or abs(actual_c - goal_c) < abs(self._reached_c - goal_c):
            self._reached_c = actual_c
        strayed_c = abs(actual_c - goal_c) - abs(self._reached_c - goal_c)
        if strayed_c > _STRAYED_C:
            if "cooler" not in self._doubts:
                self._set_point_c = actual_c
            message = (
                f"The aureole camera's sensor has gone from {self._reached_c:.1f} to "
                f"{actual_c:.1f} °C. Check the cooler's power and its fan."
            )
            self._doubts.found("cooler", message, "temperature")
        elif strayed_c < _SETTLED_C:
            self._doubts.over("cooler")
        if "cooler" in self._doubts or self._set_point_c != goal_c:
            await self._step_towards(goal_c)

    async def _step_towards(self, goal_c: float) -> None:
        now_c = goal_c if self._set_point_c is None else self._set_point_c
        most_c = self._config.cooler_rate_c_per_min * _STEP_S / 60
        next_c = min(max(goal_c, now_c - most_c), now_c + most_c)
        await self._camera.set_cooler(next_c)
        self._set_point_c = next_c
