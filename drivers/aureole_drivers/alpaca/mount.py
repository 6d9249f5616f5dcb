"""An Alpaca mount."""

import asyncio
import contextlib

from alpaca.telescope import DriveRates, EquatorialCoordinateType, GuideDirections, Telescope
from alpaca.telescope import PierSide as AlpacaPierSide

from aureole_drivers.adapting.motion import (
    SlewCorrector,
    poll,
    read_back,
    reported_position,
    stopped_if_cancelled,
)
from aureole_drivers.address import Address
from aureole_drivers.alpaca.device import AlpacaDevice
from aureole_drivers.astrometry import Site, SkyPosition, to_j2000, to_of_date, wrap_deg
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import Direction, MountInfo, MountState, PierSide
from aureole_drivers.errors import DeviceError, DeviceRefused, Unimplemented

_ABILITIES = ("Park", "Unpark", "Sync", "PulseGuide", "SetTracking", "Slew", "SlewAsync")
_PIER_SIDES: dict[object, PierSide] = {
    AlpacaPierSide.pierEast: "east",
    AlpacaPierSide.pierWest: "west",
}
_OTHER_EPOCHS = (EquatorialCoordinateType.equJ2050, EquatorialCoordinateType.equB1950)
_PARK_STALL_S = 10.0
_MOVED_DEG = 0.2  # far more than the sky turns meanwhile


class AlpacaMount(AlpacaDevice):
    _client_type = Telescope

    def __init__(self, address: Address, site_to_send: Site | None, clock: Clock) -> None:
        super().__init__(address, clock)
        self._site_to_send = site_to_send
        self._pointing = SlewCorrector(self._slew_once, self.state)

    async def connect(self) -> None:
        await super().connect()
        self._can = {name for name in _ABILITIES if await self._optional(f"Can{name}")}
        if not self._can & {"Slew", "SlewAsync"}:
            raise DeviceRefused("the driver cannot slew to coordinates; align the mount in it")
        topocentric = EquatorialCoordinateType.equTopocentric
        system = await self._optional("EquatorialSystem", topocentric)
        if system in _OTHER_EPOCHS:
            raise DeviceRefused(f"the mount works in {system.name[3:]}; set it to J2000 or of date")
        self._of_date = system == topocentric
        if self._site_to_send:
            await self._send_site(self._site_to_send)

    async def info(self) -> MountInfo:
        site = None
        with contextlib.suppress(DeviceError):  # a site that was never set is an error to read
            latitude_deg, longitude_deg = (
                await self._get("SiteLatitude"),
                await self._get("SiteLongitude"),
            )
            site = Site(latitude_deg, longitude_deg)
            site = Site(latitude_deg, longitude_deg, await self._get("SiteElevation"))
        name, sidereal_h = await self._get("Name"), await self._optional("SiderealTime")
        return MountInfo(
            name=name,
            can_park="Park" in self._can,
            can_sync="Sync" in self._can,
            can_pulse_guide="PulseGuide" in self._can,
            site=site,
            sidereal_time_deg=None if sidereal_h is None else sidereal_h * 15,
        )

    async def state(self) -> MountState:
        # First, so that a mount that is not slewing is reported where it stopped.
        slewing = await self._get("Slewing")
        return MountState(
            position=await self._position(),
            tracking=await self._get("Tracking"),
            slewing=slewing,
            parked=await self._get("AtPark"),
            pier_side=_PIER_SIDES.get(await self._optional("SideOfPier")),
        )

    async def slew(self, position: SkyPosition) -> None:
        await self._refuse_if_parked()
        await self._reset("TrackingRate", DriveRates.driveSidereal)
        await self._reset("RightAscensionRate", 0)
        await self._reset("DeclinationRate", 0)
        # ASCOM refuses an equatorial slew while tracking is off.
        await self.set_tracking(True)
        async with stopped_if_cancelled(self.abort):
            await self._pointing.go_to(position)
        await self.set_tracking(True)

    async def sync(self, position: SkyPosition) -> None:
        async def done() -> bool:
            return (await self._position()).separation_deg(position) < 0.02

        self._require("Sync", "sync")
        await self._refuse_if_parked()
        await self.set_tracking(True)
        await self._do("SyncToCoordinates", *self._for_device(position))
        await read_back(done, "the sync")

    async def set_tracking(self, on: bool) -> None:
        async def done() -> bool:
            return bool(await self._get("Tracking")) == on

        if await done():
            return
        self._require("SetTracking", "switch its tracking")
        if on:
            await self._refuse_if_parked()
        await self._set("Tracking", on)
        await read_back(done, "starting to track" if on else "stopping the tracking")

    async def park(self) -> None:
        self._require("Park", "park")
        if await self._get("AtPark"):
            return
        if await self._get("Slewing"):
            with contextlib.suppress(Unimplemented):
                await self.abort()
            await self._wait_while("Slewing")
        async with stopped_if_cancelled(self.abort):
            await self._do("Park")
            await self._wait_until_parked()

    async def unpark(self) -> None:
        if await self._get("AtPark"):
            self._require("Unpark", "unpark")
            await self._do("Unpark")
            await self._wait_while("AtPark")
            await self._wait_while("Slewing")

    async def abort(self) -> None:
        self._pointing.interrupt()
        try:
            await self._do("AbortSlew")
        except DeviceError:
            # ASCOM makes it an error to abort while parked.
            if not await self._get("AtPark"):
                raise
        await self._wait_while("Slewing")

    async def pulse_guide(self, direction: Direction, duration_s: float) -> None:
        self._require("PulseGuide", "guide")
        await self._refuse_if_parked()
        ends_s = monotonic() + duration_s
        way = GuideDirections[f"guide{direction.title()}"]
        await self._do("PulseGuide", way, round(duration_s * 1000))
        await asyncio.sleep(ends_s - monotonic())
        with contextlib.suppress(DeviceRefused):
            await self._wait_while("IsPulseGuiding")

    async def _send_site(self, site: Site) -> None:
        try:
            await self._set("SiteLatitude", site.latitude_deg)
            await self._set("SiteLongitude", wrap_deg(site.longitude_deg))
        except Unimplemented:
            raise DeviceRefused(
                "the mount cannot be sent a site; set it in the driver, and remove `send_site`"
            ) from None
        with contextlib.suppress(DeviceRefused):
            await self._set("SiteElevation", site.elevation_m)

    async def _slew_once(self, position: SkyPosition) -> None:
        method = "SlewToCoordinatesAsync" if "SlewAsync" in self._can else "SlewToCoordinates"
        await self._do(method, *self._for_device(position))
        await self._wait_while("Slewing")

    async def _wait_until_parked(self) -> None:
        moved_s, last = monotonic(), None

        async def has_moved() -> bool:
            """Before ITelescopeV4, a mount need not say that it is slewing while it parks."""
            nonlocal last
            with contextlib.suppress(DeviceError):
                here = await self._position()
                if last is None or here.separation_deg(last) > _MOVED_DEG:
                    last = here
                    return True
            return False

        async def parked() -> bool:
            nonlocal moved_s
            slewing = await self._get("Slewing")
            if not slewing and await self._get("AtPark"):
                return True
            if slewing or await has_moved():
                moved_s = monotonic()
            elif monotonic() - moved_s > _PARK_STALL_S:
                raise DeviceError("the mount has stopped, but is not parked")
            return False

        await poll(parked, every_s=0.5)

    async def _position(self) -> SkyPosition:
        ra_h, dec_deg = await self._get("RightAscension"), await self._get("Declination")
        position = reported_position(ra_h, dec_deg)
        return to_j2000(position, self._clock.now()) if self._of_date else position

    def _for_device(self, position: SkyPosition) -> tuple[float, float]:
        if self._of_date:
            position = to_of_date(position, self._clock.now())
        return position.ra_deg / 15 % 24, position.dec_deg

    def _require(self, ability: str, what: str) -> None:
        if ability not in self._can:
            raise DeviceRefused(f"the mount cannot {what}")

    async def _refuse_if_parked(self) -> None:
        if await self._get("AtPark"):
            raise DeviceRefused("the mount is parked")
