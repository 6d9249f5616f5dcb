"""The mount over INDI."""

import functools
from collections.abc import Collection

from aureole_drivers.astrometry import Site, SkyPosition, wrap_deg
from aureole_drivers.devices import Direction, MountState
from aureole_simulators.devices.mount import SimulatedMount
from aureole_simulators.servers.coordinates import in_hours
from aureole_simulators.servers.indi.clients import Client
from aureole_simulators.servers.indi.driver import Driver
from aureole_simulators.servers.indi.properties import Property, State, Values, numbers, switches
from aureole_simulators.servers.job import Job

_TELESCOPE_AND_GUIDER = 1 << 0 | 1 << 2
_DIRECTIONS: dict[str, Direction] = {"N": "north", "S": "south", "W": "west", "E": "east"}


class MountDriver(Driver):
    """Shows what the mount says of itself, in hours and degrees of date."""

    def __init__(self, mount: SimulatedMount, clients: Collection[Client]) -> None:
        super().__init__(mount, _TELESCOPE_AND_GUIDER, clients)
        self._mount, self._moving = mount, self._job()
        coordinates = numbers("EQUATORIAL_EOD_COORD", RA=(0, 0, 24), DEC=(0, -90, 90))
        self._coordinates = self._add(coordinates, self._go)
        on_set = switches("ON_COORD_SET", ("TRACK", "SLEW", "SYNC"), "TRACK")
        self._on_set = self._add(on_set, self._store)
        track = switches("TELESCOPE_TRACK_STATE", ("TRACK_ON", "TRACK_OFF"), "TRACK_OFF")
        self._track = self._add(track, self._set_tracking)
        self._park = self._add(
            switches("TELESCOPE_PARK", ("PARK", "UNPARK"), "PARK"), self._set_park
        )
        self._add(switches("TELESCOPE_ABORT_MOTION", ["ABORT"]), self._abort)
        self._home = switches("TELESCOPE_HOME", ["FIND"])
        if mount.has_home_sensors:
            self._add(self._home, self._find_home)
        self._pier = self._add(switches("TELESCOPE_PIER_SIDE", ("PIER_WEST", "PIER_EAST")))
        self._sidereal = self._add(numbers("TIME_LST", LST=(0, 0, 24)))
        place = numbers(
            "GEOGRAPHIC_COORD", LAT=(0, -90, 90), LONG=(0, 0, 360), ELEV=(0, -500, 10000)
        )
        self._place = self._add(place, self._set_site)
        for axis in ("NS", "WE"):
            pulses = {f"TIMED_GUIDE_{letter}": (0, 0, 60000) for letter in axis}
            guide = functools.partial(self._guide, self._job())
            self._add(numbers(f"TELESCOPE_TIMED_GUIDE_{axis}", **pulses), guide)

    def _refresh(self) -> None:
        state, site = self._mount.reported_state(), self._mount.believed_site
        pier = self._pier.choosing(f"PIER_{state.pier_side}".upper())
        self._tell_change(self._pier, "Ok", pier)
        track = self._track.choosing("TRACK_ON" if state.tracking else "TRACK_OFF")
        self._tell_change(self._track, "Busy" if state.tracking else "Idle", track)
        self._show_park(state)
        motion: State = "Busy" if state.slewing else "Ok" if state.tracking else "Idle"
        if self._coordinates.state == "Alert" and not state.slewing:
            motion = "Alert"
        ra_h, dec_deg, sidereal_h = in_hours(state)
        self._tell_change(
            self._coordinates, motion, {"RA": round(ra_h, 7), "DEC": round(dec_deg, 6)}
        )
        self._tell_change(self._sidereal, "Ok", {"LST": round(sidereal_h, 4)})
        place = {
            "LAT": site.latitude_deg,
            "LONG": site.longitude_deg % 360,
            "ELEV": site.elevation_m,
        }
        self._tell_change(self._place, "Ok", place)

    def _show_park(self, state: MountState) -> None:
        park = self._park
        if self._mount.reported_goal() == "park":
            self._tell_change(park, "Busy", park.choosing("PARK"))
        elif state.parked or not (park.state == "Busy" and self._moving.running):
            chosen = park.choosing("PARK" if state.parked else "UNPARK")
            self._tell_change(park, "Alert" if park.state == "Alert" else "Ok", chosen)

    async def _go(self, prop: Property, values: Values) -> None:
        of_date = SkyPosition(values["RA"] * 15 % 360, values["DEC"])
        if self._on_set.selected == "SYNC":
            self._mount.order_sync(of_date)
            self._tell(prop, "Ok", values)
        else:
            await self._follow(self._moving, prop, self._mount.order_slew(of_date))

    async def _set_tracking(self, prop: Property, values: Values) -> None:
        self._mount.order_tracking(values["TRACK_ON"])
        self._refresh()
        self._tell(prop, prop.state)

    async def _set_park(self, prop: Property, values: Values) -> None:
        if values["PARK"]:
            await self._follow(self._moving, prop, self._mount.order_park(), values)
            return
        if prop.state == "Busy":
            await self._halt()
        # A slow unpark gets no answer: a later poll shows that it is over.
        if self._mount.order_unpark() is None:
            self._tell(prop, "Ok", values)

    async def _find_home(self, prop: Property, values: Values) -> None:
        await self._follow(self._moving, prop, self._mount.order_home())

    async def _abort(self, prop: Property, values: Values) -> None:
        await self._halt()
        self._refresh()
        self._tell(prop, "Ok")

    async def _halt(self) -> None:
        await self._moving.cancel()
        self._mount.order_abort()

    async def _set_site(self, prop: Property, values: Values) -> None:
        self._mount.believed_site = Site(values["LAT"], wrap_deg(values["LONG"]), values["ELEV"])
        self._tell(prop, "Ok", values)

    async def _guide(self, job: Job, prop: Property, values: Values) -> None:
        name = max(values, key=lambda name: values[name])
        pulse = self._mount.order_pulse(_DIRECTIONS[name[-1]], values[name] / 1000)
        await self._follow(job, prop, pulse)
