"""What an Alpaca mount says of itself."""

import contextlib

from alpaca.telescope import AlignmentModes, EquatorialCoordinateType, Telescope
from alpaca.telescope import PierSide as AlpacaPierSide

from aureole_drivers.adapting.motion import reported_position
from aureole_drivers.address import Address
from aureole_drivers.alpaca.device import as_number
from aureole_drivers.alpaca.motors import AlpacaMotors
from aureole_drivers.astrometry import Site, SkyPosition, to_j2000, to_of_date
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import MountInfo, MountState, PierSide
from aureole_drivers.errors import DeviceBusy, DeviceError, DeviceRefused, NoValue, ServerAway

_ABILITIES = (
    "Park", "Unpark", "FindHome", "Sync", "PulseGuide", "SetTracking", "Slew", "SlewAsync",
)  # fmt: skip
_PIER_SIDES: dict[object, PierSide] = {
    AlpacaPierSide.pierEast: "east",
    AlpacaPierSide.pierWest: "west",
}
_OTHER_EPOCHS = (EquatorialCoordinateType.equJ2050, EquatorialCoordinateType.equB1950)
_NOT_POLLED = SkyPosition(0.0, 0.0)
_STOPPED_CLOCK_S = 10.0


class AlpacaMountReadings(AlpacaMotors):
    """The half of the Alpaca mount that only reads, and converts between J2000 and its system."""

    _client_type = Telescope

    def __init__(self, address: Address, clock: Clock) -> None:
        super().__init__(address, clock)
        self._sidereal_h: float | None = None
        self._sidereal_changed_s = 0.0

    async def connect(self) -> None:
        await super().connect()
        self._can = {name for name in _ABILITIES if await self._flag(f"Can{name}", False)}
        if not self._can & {"Slew", "SlewAsync"}:
            raise DeviceRefused("the driver cannot slew to coordinates; align the mount in it")
        topocentric = EquatorialCoordinateType.equTopocentric
        system = await self._optional("EquatorialSystem", topocentric)
        if system in _OTHER_EPOCHS:
            raise DeviceRefused(f"the mount works in {system.name[3:]}; set it to J2000 or of date")
        self._of_date = system == topocentric

    async def info(self) -> MountInfo:
        site = await self._site()
        name, sidereal_h = await self._get("Name"), await self._detail("SiderealTime")
        return MountInfo(
            name=name,
            can_park="Park" in self._can,
            can_sync="Sync" in self._can,
            can_pulse_guide="PulseGuide" in self._can,
            site=site,
            sidereal_time_deg=None if sidereal_h is None else as_number(sidereal_h) * 15,
            can_find_home="FindHome" in self._can,
            is_alt_azimuth=await self._remark("AlignmentMode") == AlignmentModes.algAltAz,
        )

    async def state(self) -> MountState:
        # First, so that a mount that is not slewing is reported where it stopped.
        slewing, parked = await self._is_slewing(), await self._flag("AtPark")
        try:
            reported = await self._reported_position()
        except (DeviceRefused, NoValue):
            if not parked:
                raise
            reported = _NOT_POLLED
        sidereal_time_deg = await self._sidereal_time_deg(parked)
        return MountState(
            position=self._as_j2000(reported),
            tracking=await self._flag("Tracking"),
            slewing=slewing,
            parked=parked,
            pier_side=_PIER_SIDES.get(await self._detail("SideOfPier")),
            of_date=reported if self._of_date or reported == _NOT_POLLED else None,
            sidereal_time_deg=sidereal_time_deg,
        )

    async def _detail(self, name: str) -> object:
        """A reading that the mount is usable without, whatever error the driver has for it."""
        try:
            return await self._get(name)
        except (DeviceBusy, ServerAway):
            raise
        except DeviceError:
            return None

    async def _site(self) -> Site | None:
        site = None
        with contextlib.suppress(DeviceError):  # a site that was never set is an error to read
            latitude_deg = as_number(await self._get("SiteLatitude"))
            longitude_deg = as_number(await self._get("SiteLongitude"))
            site = Site(latitude_deg, longitude_deg)
            site = Site(latitude_deg, longitude_deg, as_number(await self._get("SiteElevation")))
        return site

    async def _sidereal_time_deg(self, parked: bool) -> float | None:
        """A clock that stands still is stale, but a sleeping mount's still fits its old RA."""
        sidereal_h = as_number(await self._detail("SiderealTime"))
        if not 0 <= sidereal_h <= 24:
            return None
        if sidereal_h != self._sidereal_h:
            self._sidereal_h, self._sidereal_changed_s = sidereal_h, monotonic()
        elif not parked and monotonic() - self._sidereal_changed_s > _STOPPED_CLOCK_S:
            return None
        return sidereal_h * 15 % 360

    async def _reported_position(self) -> SkyPosition:
        dec_deg, ra_h = await self._get("Declination"), await self._get("RightAscension")
        return reported_position(as_number(ra_h), as_number(dec_deg))

    async def _position(self) -> SkyPosition:
        return self._as_j2000(await self._reported_position())

    def _as_j2000(self, reported: SkyPosition) -> SkyPosition:
        return to_j2000(reported, self._clock.now()) if self._of_date else reported

    def _for_device(self, position: SkyPosition) -> tuple[float, float]:
        if self._of_date:
            position = to_of_date(position, self._clock.now())
        return position.ra_deg / 15 % 24, position.dec_deg
