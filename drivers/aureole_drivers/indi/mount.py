"""An INDI mount."""

import contextlib
from collections.abc import AsyncIterator, Iterator

from aureole_drivers.adapting.motion import (
    Guard,
    Interruptions,
    SlewCorrector,
    read_back,
    stopped_if_cancelled,
)
from aureole_drivers.address import Address
from aureole_drivers.astrometry import Site, SkyPosition
from aureole_drivers.clock import Clock
from aureole_drivers.deadline import Deadline
from aureole_drivers.devices import Direction, MountInfo, MountState
from aureole_drivers.errors import DeviceError, DeviceRefused
from aureole_drivers.indi.device import IndiDevice
from aureole_drivers.indi.mount_readings import PARK, SITE, TRACK, MountReadings
from aureole_drivers.indi.polling import next_poll_s, poll_period_s, start_s
from aureole_drivers.indi.pulses import Pulses

# Only these seek the sensors; "go home" goes where the mount believes that home is.
_FIND_HOME = {"TELESCOPE_HOME": "FIND", "HOME": "FindHome"}
_SITE_S = 10.0
_STOP_S = 10.0
_SYNCED_DEG = 0.02


class IndiMount(IndiDevice):
    """Commands a mount, and returns only when the driver has seen the command carried out."""

    def __init__(self, address: Address, site_to_send: Site | None, clock: Clock) -> None:
        super().__init__(address, clock)
        self._site_to_send = site_to_send
        self._readings, self._pulses = MountReadings(self._link, clock), Pulses(self._link)
        self._corrector = SlewCorrector(self._slew_once, self.state)
        # An abort overrules any move that is still preparing, and a park overrules a slew too.
        self._aborts, self._slews = Interruptions(), Interruptions()
        self._commands_under_way = 0
        self._is_starting = False  # told to move, and the driver may not show it yet

    async def connect(self) -> None:
        link, readings = self._link, self._readings
        await link.open()
        await readings.discover()
        # Until its first poll, even the park flag is only what the driver had saved.
        await link.happens(lambda: readings.has_position, start_s(link))
        await link.catch_up()
        await self._offer_site()

    async def info(self) -> MountInfo:
        link = self._link
        return MountInfo(
            name=link.address.name,
            can_park=link.offers(PARK, "PARK"),
            can_sync=link.offers("ON_COORD_SET", "SYNC"),
            can_pulse_guide=self._pulses.offered,
            site=self._readings.site,
            sidereal_time_deg=await self._readings.sidereal_now_deg(),
            can_find_home=self._home_property() is not None,
            is_alt_azimuth=self._is_alt_azimuth(),
        )

    def _is_alt_azimuth(self) -> bool:
        """The first is INDI 2's standard property; older drivers have the second, or none."""
        kinds = filter(None, map(self._link.get, ("TELESCOPE_MOUNT_TYPE", "MOUNT_TYPE")))
        return any(on and "ALTAZ" in name for kind in kinds for name, on in kind.values.items())

    async def state(self) -> MountState:
        readings = self._readings
        await readings.require_contact()
        return MountState(
            position=readings.position,
            tracking=readings.is_tracking,
            slewing=self._is_moving(),
            parked=readings.is_parked and not self._is_starting,
            pier_side=readings.pier_side,
            of_date=readings.of_date,
            sidereal_time_deg=readings.polled_sidereal_deg,
        )

    async def slew(self, position: SkyPosition) -> None:
        self._refuse_if_parked()
        async with self._move(self._slews.guard("the slew")):
            await self._corrector.go_to(position)
        if TRACK in self._link:
            await self.set_tracking(True)

    async def sync(self, position: SkyPosition) -> None:
        link, readings = self._link, self._readings
        self._refuse_if_parked()
        if not link.offers("ON_COORD_SET", "SYNC"):
            raise DeviceRefused("the mount cannot sync")
        await link.ensure("ON_COORD_SET", SYNC=True)
        try:
            await link.set(readings.coordinates_name, **readings.for_device(position))
        finally:
            # Or the next goto from a hand-held client would be taken for a sync.
            await link.ensure("ON_COORD_SET", TRACK=True)
        if not await link.happens(
            lambda: readings.position.separation_deg(position) < _SYNCED_DEG, start_s(link)
        ):
            raise DeviceError("the mount did not take the position that it was synced to")

    async def set_tracking(self, on: bool) -> None:
        link, readings = self._link, self._readings

        async def done() -> bool:
            await link.confirm_alive()
            return readings.says_tracking if on else not readings.is_tracking

        guard = self._slews.guard("starting to track")
        async with self._command():
            await link.settle(TRACK, readings.coordinates_name)
            if on:
                guard()
                await self._start_tracking()
            else:
                await self._stop_tracking()
            await read_back(done, "starting to track" if on else "stopping the tracking")

    async def park(self) -> None:
        link, readings = self._link, self._readings
        if not link.offers(PARK, "PARK"):
            raise DeviceRefused("the mount cannot park")
        guard = self._aborts.guard("the park")
        self._overrule_slews()
        await link.confirm_alive()
        await link.settle(PARK, readings.coordinates_name)
        if readings.is_parked and not readings.is_tracking and not self._is_starting:
            return
        async with self._move(guard):
            if link.is_busy(PARK) or (readings.has_park_flag and readings.is_slewing):
                # To libindi, a second request to park means stop.
                await link.until(lambda: not readings.is_slewing)
                if readings.is_parked:
                    return
            if self._is_moving():
                await self._halt()
            guard()
            await self._park_once()

    async def unpark(self) -> None:
        link, readings = self._link, self._readings
        await link.settle(PARK)
        if link.is_busy(PARK) and link[PARK].selected == "UNPARK":
            await link.until(lambda: not link.is_busy(PARK))
        if not readings.has_park_flag:
            return
        was_parked, had_position = readings.is_parked, readings.has_position
        news = await link.request(PARK, UNPARK=True)
        answers = [each for each in news if each.selected == "UNPARK"]
        if [answer.state for answer in answers] == ["Ok"]:
            # OnStep's driver refuses gotos until its next poll has found the mount unparked.
            await link.happens(lambda: link[PARK] is not answers[0], next_poll_s(link))
            await link.catch_up()
        await link.until(lambda: not link.is_busy(PARK))
        if link[PARK].state == "Alert":
            readings.overrule_park_flag(parked=was_parked)
            raise await link.failure("the driver refused to unpark the mount")
        if not await link.happens(lambda: not readings.has_park_flag, start_s(link)):
            raise await link.failure("the mount did not unpark")
        if not had_position:
            # iOptron's driver neither polls a parked mount, nor passes a site on to it.
            await link.happens(lambda: readings.has_position, start_s(link))
            await self._offer_site(again=True)

    async def find_home(self) -> None:
        link, name = self._link, self._home_property()
        if name is None:
            raise DeviceRefused("the mount's driver cannot seek home sensors; home it by hand")
        self._overrule_slews()
        guard = self._slews.guard("the search for home")

        def is_over() -> bool:
            guard()  # an abort leaves the property busy in some drivers
            return not link.is_busy(name)

        async with self._move(guard):
            await self.unpark()
            if self._is_moving():
                await self._halt()
            guard()
            with self._starting():
                await link.set(name, **{_FIND_HOME[name]: True})
                await link.happens(lambda: self._readings.is_slewing, start_s(link))
                await link.until(is_over)
            await link.until(lambda: not self._readings.is_slewing)
            if link[name].state == "Alert":
                raise await link.failure("the mount did not find its home")
        await self.set_tracking(False)

    async def abort(self) -> None:
        self._aborts.interrupt()
        self._overrule_slews()
        async with self._command():
            await self._halt()

    async def pulse_guide(self, direction: Direction, duration_s: float) -> None:
        self._refuse_if_parked()
        if self._commands_under_way or self._readings.is_slewing:
            raise DeviceRefused("the mount cannot be guided while it slews, parks or stops")
        await self._pulses.send(direction, duration_s)

    @contextlib.asynccontextmanager
    async def _command(self) -> AsyncIterator[None]:
        """Lets guide pulses end, and allows no new one meanwhile."""
        self._commands_under_way += 1
        try:
            await self._pulses.let_end()
            yield
        finally:
            self._commands_under_way -= 1

    @contextlib.asynccontextmanager
    async def _move(self, guard: Guard) -> AsyncIterator[None]:
        """A command that cancelling aborts, and that fails if it is aborted."""
        async with stopped_if_cancelled(self.abort), self._command():
            guard()
            yield
        guard()

    @contextlib.contextmanager
    def _starting(self) -> Iterator[None]:
        """If it is cancelled, the mount counts as moving until the abort that follows."""
        self._is_starting = True
        try:
            yield
        except DeviceError:
            self._is_starting = False
            raise
        self._is_starting = False

    def _overrule_slews(self) -> None:
        self._slews.interrupt()
        self._corrector.interrupt()

    async def _offer_site(self, *, again: bool = False) -> None:
        """A refusal, as by any aligned Celestron, shows when the two sites are compared."""
        link, site = self._link, self._site_to_send
        if site is None or not link.offers(SITE, "LAT"):
            return
        place = {"LAT": site.latitude_deg, "LONG": site.longitude_deg % 360}
        if link.offers(SITE, "ELEV"):
            place["ELEV"] = site.elevation_m
        with contextlib.suppress(DeviceError), Deadline(_SITE_S, "sending the site"):
            await (link.set if again else link.ensure)(SITE, **place)
        await self._readings.wait_for_sidereal_time()

    async def _slew_once(self, position: SkyPosition) -> None:
        link, name = self._link, self._readings.coordinates_name
        guard = self._slews.guard("the slew")
        await link.ensure("ON_COORD_SET", TRACK=True)
        guard()
        answers = await link.request(name, **self._readings.for_device(position))
        if link[name].state != "Alert" and all(answer.state != "Busy" for answer in answers):
            # Some drivers say Busy only when they next poll, and of a short slew never.
            await link.happens(lambda: link[name].state in ("Busy", "Alert"), start_s(link))
        await link.until(lambda: not link.is_busy(name))
        if link[name].state == "Alert":
            raise await link.failure("the slew failed")

    async def _park_once(self) -> None:
        link, readings = self._link, self._readings
        with self._starting():
            answers = await link.request(PARK, PARK=True)
            if link[PARK].state == "Ok" and all(each.state != "Busy" for each in answers):
                # OnStep's driver says parked at once, and slewing only at its next poll.
                early = link[PARK]
                await link.happens(
                    lambda: readings.is_slewing or link[PARK] is not early, start_s(link)
                )
        await link.until(lambda: not link.is_busy(PARK))
        if link[PARK].state != "Alert":
            await link.until(lambda: not readings.is_slewing)
            await link.happens(lambda: readings.is_parked, start_s(link))
        if not readings.is_parked:
            raise await link.failure("the mount did not park")

    async def _halt(self) -> None:
        link, readings = self._link, self._readings
        was_moving = self._is_moving()
        if readings.is_parked and readings.motor_runs is False and not was_moving:
            # EQMod would forget that it is parked, and never record the next unparking.
            return
        try:
            await link.set("TELESCOPE_ABORT_MOTION", ABORT=True)
        finally:
            self._is_starting = False
        if was_moving:
            if readings.has_park_flag:
                # OnStep's driver goes on saying parked after a park that was cut short.
                readings.overrule_park_flag(parked=False)
            # libindi says Idle at once. Only a poll shows that the mount is still braking.
            await link.happens(lambda: readings.is_slewing, 1.5 * poll_period_s(link))
        if not await link.happens(lambda: not link.is_busy(readings.coordinates_name), _STOP_S):
            raise DeviceError("the mount is still slewing after an abort")

    async def _start_tracking(self) -> None:
        if not self._readings.says_tracking:
            self._refuse_if_parked()
            await self._link.set(TRACK, TRACK_ON=True)

    async def _stop_tracking(self) -> None:
        link, readings = self._link, self._readings
        if readings.says_tracking:
            await link.set(TRACK, TRACK_OFF=True)
        elif readings.is_tracking:
            # libindi does not pass on an "off" while it says off, but it does pass on an abort.
            await self._halt()
        elif link.offers(TRACK, "TRACK_OFF") and not readings.is_parked:
            await link.set(TRACK, TRACK_OFF=True)

    def _is_moving(self) -> bool:
        by_hand = self._readings.is_moved_by_hand and not self._pulses.under_way
        return self._is_starting or self._readings.is_slewing or by_hand

    def _home_property(self) -> str | None:
        return next((name for name, on in _FIND_HOME.items() if self._link.offers(name, on)), None)

    def _refuse_if_parked(self) -> None:
        if self._readings.is_parked:
            raise DeviceRefused("the mount is parked")
