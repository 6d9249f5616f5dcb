"""What an INDI mount's properties say of it, less what is known to be stale or premature."""

from aureole_drivers.adapting.motion import reported_position
from aureole_drivers.astrometry import (
    SIDEREAL_DEG_PER_S,
    Site,
    SkyPosition,
    to_j2000,
    to_of_date,
    wrap_deg,
)
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import PierSide
from aureole_drivers.errors import DeviceError
from aureole_drivers.indi.client import Vector
from aureole_drivers.indi.link import Link
from aureole_drivers.indi.polling import next_poll_s, start_s

PARK, TRACK, SITE = "TELESCOPE_PARK", "TELESCOPE_TRACK_STATE", "GEOGRAPHIC_COORD"
_OF_DATE, _J2000, _SIDEREAL = "EQUATORIAL_EOD_COORD", "EQUATORIAL_COORD", "TIME_LST"
_PIER_SIDES: dict[str | None, PierSide] = {"PIER_EAST": "east", "PIER_WEST": "west"}
_HAND_PAD = ("TELESCOPE_MOTION_NS", "TELESCOPE_MOTION_WE")
# EQMod's lights, which come from the motor controller. Ok means that the motor runs.
_MOTOR_LIGHTS = {"RASTATUS": "RARunning", "DESTATUS": "DERunning"}
_NEXT_ALERT_S = 5.0
_OLDEST_SIDEREAL_S = 15.0


class MountReadings:
    """Reads a mount's properties, and sends nothing to the mount."""

    def __init__(self, link: Link, clock: Clock) -> None:
        self._link, self._clock = link, clock
        self.coordinates_name = _OF_DATE
        self._verdict: tuple[Vector, bool] | None = None

    async def discover(self) -> None:
        self.coordinates_name = await self._link.require("an equatorial mount", _OF_DATE, _J2000)

    @property
    def coordinates(self) -> Vector:
        return self._link[self.coordinates_name]

    @property
    def has_position(self) -> bool:
        """A driver says 0 h, 0° until it first asks the mount, which may be after unparking."""
        return any(self.coordinates.values.values())

    @property
    def position(self) -> SkyPosition:
        if self.coordinates_name == _J2000:
            return self._as_given()
        return to_j2000(self._as_given(), self._clock.now())

    @property
    def of_date(self) -> SkyPosition:
        if self.coordinates_name == _J2000 and self.has_position:
            return to_of_date(self._as_given(), self._clock.now())
        return self._as_given()

    def for_device(self, position: SkyPosition) -> dict[str, float]:
        if self.coordinates_name == _OF_DATE:
            position = to_of_date(position, self._clock.now())
        return {"RA": position.ra_deg / 15, "DEC": position.dec_deg}

    @property
    def site(self) -> Site | None:
        if (place := self._link.get(SITE)) is None:
            return None
        return Site(
            place.values["LAT"], wrap_deg(place.values["LONG"]), place.values.get("ELEV", 0)
        )

    @property
    def polled_sidereal_deg(self) -> float | None:
        """As of the poll that gave the coordinates."""
        sidereal = self._fresh_sidereal()
        return sidereal.first * 15 % 360 if sidereal else None

    async def sidereal_now_deg(self) -> float | None:
        await self.wait_for_sidereal_time()
        if (sidereal := self._fresh_sidereal()) is None:
            return None
        since_deg = (monotonic() - sidereal.received_s) * SIDEREAL_DEG_PER_S
        return float(sidereal.first * 15 + since_deg) % 360

    async def wait_for_sidereal_time(self) -> None:
        """And for the rest of the poll that brings it, in which the coordinates follow."""
        link = self._link
        if _SIDEREAL in link and not self._fresh_sidereal():
            await link.happens(lambda: bool(self._fresh_sidereal()), start_s(link))
            await link.catch_up()

    @property
    def pier_side(self) -> PierSide | None:
        pier = self._link.get("TELESCOPE_PIER_SIDE")
        return _PIER_SIDES.get(pier.selected) if pier else None

    @property
    def is_slewing(self) -> bool:
        return self._link.is_busy(self.coordinates_name, PARK)

    @property
    def is_moved_by_hand(self) -> bool:
        """Some drivers also make their guide pulses this way."""
        return self._link.is_busy(*_HAND_PAD)

    @property
    def says_tracking(self) -> bool:
        if track := self._link.get(TRACK):
            return bool(track.values["TRACK_ON"])
        return self.coordinates.state == "Ok"

    @property
    def motor_runs(self) -> bool | None:
        """None if the driver does not show its motors."""
        if not all(name in self._link for name in _MOTOR_LIGHTS):
            return None
        return any(self._link[name].values[light] == "Ok" for name, light in _MOTOR_LIGHTS.items())

    @property
    def is_tracking(self) -> bool:
        return self.says_tracking or (bool(self.motor_runs) and not self.is_slewing)

    @property
    def has_park_flag(self) -> bool:
        """Whether to believe it is another matter."""
        park = self._link.get(PARK)
        return park is not None and park.values["PARK"] and park.state != "Busy"

    @property
    def is_parked(self) -> bool:
        if not self.has_park_flag or self.is_slewing:
            return False
        if self._verdict and self._verdict[0] is self._link[PARK]:
            return self._verdict[1]
        return self._link[PARK].state != "Alert"

    def overrule_park_flag(self, *, parked: bool) -> None:
        """Holds until the driver next speaks of parking."""
        self._verdict = self._link[PARK], parked

    async def require_contact(self) -> None:
        await self._link.confirm_alive()
        # One alert can be a refused goto.
        if await self._alert_repeats() and await self._alert_repeats():
            raise await self._link.failure("the driver cannot read the mount's position")

    async def _alert_repeats(self) -> bool:
        """A driver that has lost its mount sends the old position as an alert at each poll."""
        last = self.coordinates
        left_s = last.received_s + _NEXT_ALERT_S - monotonic()
        return (
            last.state == "Alert"
            and left_s > 0
            and await self._link.happens(lambda: self.coordinates is not last, left_s)
            and (self.coordinates.state, self.coordinates.values) == ("Alert", last.values)
        )

    def _as_given(self) -> SkyPosition:
        return reported_position(self.coordinates.values["RA"], self.coordinates.values["DEC"])

    def _fresh_sidereal(self) -> Vector | None:
        """It is worked out only at a poll, so one from before a new site is for the old site."""
        sidereal, place = self._link.get(_SIDEREAL), self._link.get(SITE)
        if sidereal is None or sidereal.is_definition:
            return None
        if not 0 <= sidereal.first <= 24:
            raise DeviceError(
                f"the mount reports the impossible sidereal time {sidereal.first:g} h"
            )
        is_old = monotonic() - sidereal.received_s > _OLDEST_SIDEREAL_S + next_poll_s(self._link)
        return None if is_old or (place and place.received_s > sidereal.received_s) else sidereal
