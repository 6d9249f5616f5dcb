"""The turning part of an INDI dome."""

from aureole_drivers.adapting.motion import stopped_if_cancelled
from aureole_drivers.astrometry import wrap_deg
from aureole_drivers.devices import DomeState
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.indi.link import Link
from aureole_drivers.indi.roof_motion import AZIMUTH, PARK, RoofMotion

_SLAVING, _SLAVE, _UNSLAVE = "DOME_AUTOSYNC", "DOME_AUTOSYNC_ENABLE", "DOME_AUTOSYNC_DISABLE"
_ARRIVED_DEG = 3.0
_THERE_DEG = 0.5


class Dome:
    """Turns, slaves and parks a dome. Its shutter is the roof's, but one abort stops both."""

    def __init__(self, link: Link, motion: RoofMotion) -> None:
        self._link, self._motion = link, motion

    def state(self) -> DomeState:
        return DomeState(
            azimuth_deg=self._azimuth_deg(),
            moving=self._motion.is_turning,
            parked=self._is_parked(),
            slaved=self._is_slaved(),
            can_park=self._link.offers(PARK, "PARK"),
            can_slave=self._can_slave(),
        )

    async def turn(self, azimuth_deg: float) -> None:
        link = self._link
        if self._is_parked():
            raise DeviceRefused("the dome is parked; opening it unparks it")
        if not self._can_slave():
            await self.slave(False)
        if self._is_slaved():
            raise DeviceRefused("the dome follows the mount; end its slaving first")
        async with stopped_if_cancelled(self._motion.halt_unless_closing):
            # libindi does not even answer a new azimuth while the dome turns.
            await self._stands()
            if self._off_deg(azimuth_deg) > _THERE_DEG:
                await self._turn_once(azimuth_deg % 360)
        dead_band = link.get("DOME_PARAMS")
        allowed_deg = max(_ARRIVED_DEG, dead_band.first if dead_band else 0)
        if link[AZIMUTH].state == "Alert" or self._off_deg(azimuth_deg) > allowed_deg:
            found = f"the dome is at {self._azimuth_deg():.0f}°, not {azimuth_deg % 360:.0f}°"
            raise await link.failure(found)

    async def slave(self, on: bool) -> None:
        if on and not self._can_slave():
            raise DeviceRefused(
                "the dome's driver cannot follow the mount: it has no slaving, "
                "or no radius among its measurements"
            )
        await self._link.settle(_SLAVING)
        if on == self._is_slaved():
            return
        if not on:
            # libindi aborts when a turning dome is unslaved, which would stop the shutter too.
            await self._link.until(lambda: self._motion.heading != "closed")
        await self._link.set(_SLAVING, **{_SLAVE if on else _UNSLAVE: True})

    async def stop_following(self) -> None:
        """At once, whatever else that stops."""
        if self._is_slaved():
            await self._link.set(_SLAVING, **{_UNSLAVE: True})

    async def park(self) -> None:
        link, motion = self._link, self._motion
        if not link.offers(PARK, "PARK"):
            raise DeviceRefused("the dome cannot park")
        await self.slave(False)
        async with stopped_if_cancelled(self._motion.halt_unless_closing):
            await self._stands()
            if not self._is_parked():
                await motion.start(motion.dome_moves, PARK, PARK=True)
                await self._stands()
        # Parking may work the shutter as well, even one that is closed.
        await link.until(lambda: not motion.roof_moves())
        if not self._is_parked():
            raise await link.failure("the dome did not park")

    async def unpark(self) -> None:
        link = self._link
        await link.settle(PARK)
        await link.until(lambda: not link.is_busy(PARK))
        # The switch is also on, as an alert, after an unparking that failed.
        if link.offers(PARK, "UNPARK") and link[PARK].selected == "PARK":
            await link.move(PARK, UNPARK=True)
            if self._is_parked():
                raise await link.failure("the dome did not unpark")

    async def _turn_once(self, azimuth_deg: float) -> None:
        motion = self._motion
        await motion.start(motion.dome_moves, AZIMUTH, DOME_ABSOLUTE_POSITION=azimuth_deg)
        await self._stands()

    async def _stands(self) -> None:
        await self._motion.wait_for_start()
        await self._link.until(lambda: not self._motion.dome_moves())

    def _azimuth_deg(self) -> float:
        azimuth_deg = float(self._link[AZIMUTH].first)
        if not -360 <= azimuth_deg <= 720:
            raise DeviceError(f"the dome reports the impossible azimuth {azimuth_deg:g}°")
        return azimuth_deg % 360

    def _off_deg(self, azimuth_deg: float) -> float:
        return abs(wrap_deg(self._azimuth_deg() - azimuth_deg))

    def _is_parked(self) -> bool:
        park = self._link.get(PARK)
        return park is not None and park.selected == "PARK" and park.state in ("Ok", "Idle")

    def _is_slaved(self) -> bool:
        return _SLAVING in self._link and self._link[_SLAVING].selected == _SLAVE

    def _can_slave(self) -> bool:
        """With the radius at its default of 0, libindi works out no useful azimuth."""
        measurements = self._link.get("DOME_MEASUREMENTS")
        has_radius = measurements is None or measurements.values["DM_DOME_RADIUS"] > 0
        return self._link.offers(_SLAVING, _SLAVE) and has_radius
