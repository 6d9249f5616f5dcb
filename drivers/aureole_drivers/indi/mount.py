"""An INDI mount."""

import asyncio

from aureole_drivers.adapting.motion import (
    SlewCorrector,
    read_back,
    reported_position,
    stopped_if_cancelled,
)
from aureole_drivers.address import Address
from aureole_drivers.astrometry import (
    SIDEREAL_DEG_PER_S,
    Site,
    SkyPosition,
    to_j2000,
    to_of_date,
    wrap_deg,
)
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import Direction, MountInfo, MountState, PierSide
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.indi.device import IndiDevice

_OF_DATE, _J2000 = "EQUATORIAL_EOD_COORD", "EQUATORIAL_COORD"
_PARK, _TRACK = "TELESCOPE_PARK", "TELESCOPE_TRACK_STATE"
_PIER_SIDES: dict[str | None, PierSide] = {"PIER_EAST": "east", "PIER_WEST": "west"}
_START_S = 3.0
_NEXT_POLL_S = 5.0


class IndiMount(IndiDevice):
    def __init__(self, address: Address, site_to_send: Site | None, clock: Clock) -> None:
        super().__init__(address, clock)
        self._site_to_send = site_to_send
        self._pointing = SlewCorrector(self._slew_once, self.state)

    async def connect(self) -> None:
        await self._link.open()
        self._coordinates = await self._link.require("an equatorial mount", _OF_DATE, _J2000)
        # A driver that has only just connected says 0, 0 until it first asks the mount.
        await self._link.happens(lambda: any(self._link[self._coordinates].values.values()), 2)
        if site := self._site_to_send:
            await self._link.ensure(
                "GEOGRAPHIC_COORD",
                LAT=site.latitude_deg,
                LONG=site.longitude_deg % 360,
                ELEV=site.elevation_m,
            )

    async def info(self) -> MountInfo:
        link = self._link
        site = sidereal_time_deg = None
        if place := link.get("GEOGRAPHIC_COORD"):
            values = place.values
            site = Site(values["LAT"], wrap_deg(values["LONG"]), values.get("ELEV", 0.0))
        if sidereal := link.get("TIME_LST"):
            since_deg = (monotonic() - sidereal.received_s) * SIDEREAL_DEG_PER_S
            sidereal_time_deg = (sidereal.first * 15 + since_deg) % 360
        return MountInfo(
            name=link.address.name,
            can_park=link.offers(_PARK, "PARK"),
            can_sync=link.offers("ON_COORD_SET", "SYNC"),
            can_pulse_guide="TELESCOPE_TIMED_GUIDE_NS" in link,
            site=site,
            sidereal_time_deg=sidereal_time_deg,
        )

    async def state(self) -> MountState:
        link = self._link
        await link.confirm_alive()
        # One alert can be a refused goto.
        if await self._alert_repeats() and await self._alert_repeats():
            raise await link.failure("the driver cannot read the mount's position")
        coordinates, pier = link[self._coordinates], link.get("TELESCOPE_PIER_SIDE")
        return MountState(
            position=self._position(),
            tracking=self._is_tracking(),
            slewing=coordinates.state == "Busy" or (_PARK in link and link[_PARK].state == "Busy"),
            parked=self._is_parked(),
            pier_side=_PIER_SIDES.get(pier.selected) if pier else None,
        )

    async def slew(self, position: SkyPosition) -> None:
        self._refuse_if_parked()
        async with stopped_if_cancelled(self.abort):
            await self._pointing.go_to(position)
        if _TRACK in self._link:
            await self.set_tracking(True)

    async def sync(self, position: SkyPosition) -> None:
        self._refuse_if_parked()
        if not self._link.offers("ON_COORD_SET", "SYNC"):
            raise DeviceRefused("the mount cannot sync")
        await self._link.ensure("ON_COORD_SET", SYNC=True)
        try:
            await self._link.set(self._coordinates, **self._for_device(position))
        finally:
            # Or the next goto from a hand-held client would be taken for a sync.
            await self._link.ensure("ON_COORD_SET", TRACK=True)
        if not await self._link.happens(
            lambda: self._position().separation_deg(position) < 0.02, _START_S
        ):
            raise DeviceError("the mount did not take the position that it was synced to")

    async def set_tracking(self, on: bool) -> None:
        async def done() -> bool:
            await self._link.confirm_alive()
            return self._is_tracking() == on

        await self._link.settle(_TRACK, self._coordinates)
        if await done():
            return
        if on:
            self._refuse_if_parked()
        await self._link.set(_TRACK, **{"TRACK_ON" if on else "TRACK_OFF": True})
        await read_back(done, "starting to track" if on else "stopping the tracking")

    async def park(self) -> None:
        link = self._link
        if not link.offers(_PARK, "PARK"):
            raise DeviceRefused("the mount cannot park")
        await link.confirm_alive()
        await link.settle(_PARK, self._coordinates)
        if self._is_parked():
            return
        async with stopped_if_cancelled(self.abort):
            if link[_PARK].state == "Busy":
                # To libindi, a second request to park means stop.
                await link.until(lambda: link[_PARK].state != "Busy")
            if link[self._coordinates].state == "Busy" and not self._is_parked():
                await self.abort()
            if not self._is_parked():
                await link.move(_PARK, PARK=True)
        if not await link.happens(self._is_parked, _START_S):
            raise await link.failure("the mount did not park")
        await link.happens(lambda: link[self._coordinates].state != "Busy", _START_S)

    async def unpark(self) -> None:
        await self._link.settle(_PARK)
        if self._is_parked():
            await self._link.move(_PARK, UNPARK=True)
            if not await self._link.happens(lambda: not self._is_parked(), _START_S):
                raise await self._link.failure("the mount did not unpark")

    async def abort(self) -> None:
        link = self._link
        self._pointing.interrupt()
        await link.set("TELESCOPE_ABORT_MOTION", ABORT=True)
        if not await link.happens(lambda: link[self._coordinates].state != "Busy", 10):
            raise DeviceError("the mount is still slewing after an abort")

    async def pulse_guide(self, direction: Direction, duration_s: float) -> None:
        self._refuse_if_parked()
        axis = "NS" if direction in ("north", "south") else "WE"
        pulses = {f"TIMED_GUIDE_{letter}": 0.0 for letter in axis}
        pulses[f"TIMED_GUIDE_{direction[0].upper()}"] = round(duration_s * 1000)
        # Some drivers answer at once, and others when the pulse is over.
        ends_s = monotonic() + duration_s
        await self._link.move(f"TELESCOPE_TIMED_GUIDE_{axis}", **pulses)
        await asyncio.sleep(ends_s - monotonic())

    async def _slew_once(self, position: SkyPosition) -> None:
        link, name = self._link, self._coordinates
        await link.ensure("ON_COORD_SET", TRACK=True)
        answers = await link.request(name, **self._for_device(position))
        if link[name].state != "Alert" and all(answer.state != "Busy" for answer in answers):
            # Some drivers say Busy only when they next poll, and of a short slew never.
            await link.happens(lambda: link[name].state in ("Busy", "Alert"), _START_S)
        await link.until(lambda: link[name].state != "Busy")
        if link[name].state == "Alert":
            raise await link.failure("the slew failed")

    async def _alert_repeats(self) -> bool:
        """A driver that has lost its mount sends the old position as an alert at each poll."""
        link, name = self._link, self._coordinates
        last = link[name]
        left_s = last.received_s + _NEXT_POLL_S - monotonic()
        return (
            last.state == "Alert"
            and left_s > 0
            and await link.happens(lambda: link[name] is not last, left_s)
            and (link[name].state, link[name].values) == ("Alert", last.values)
        )

    def _is_tracking(self) -> bool:
        if track := self._link.get(_TRACK):
            return bool(track.values["TRACK_ON"])
        return self._link[self._coordinates].state == "Ok"

    def _position(self) -> SkyPosition:
        values = self._link[self._coordinates].values
        position = reported_position(values["RA"], values["DEC"])
        return to_j2000(position, self._clock.now()) if self._coordinates == _OF_DATE else position

    def _for_device(self, position: SkyPosition) -> dict[str, float]:
        if self._coordinates == _OF_DATE:
            position = to_of_date(position, self._clock.now())
        return {"RA": position.ra_deg / 15, "DEC": position.dec_deg}

    def _is_parked(self) -> bool:
        park = self._link.get(_PARK)
        return park is not None and park.values["PARK"] and park.state in ("Ok", "Idle")

    def _refuse_if_parked(self) -> None:
        if self._is_parked():
            raise DeviceRefused("the mount is parked")
