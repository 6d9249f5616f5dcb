"""A German equatorial mount."""

import asyncio
import math

from aureole_drivers.astrometry import Site, SkyPosition
from aureole_drivers.devices import Direction, MountInfo, MountState, PierSide
from aureole_drivers.errors import DeviceRefused
from aureole_simulators.devices.axes import side_of, usual_side
from aureole_simulators.devices.base import LAG_S, SimulatedDevice, World
from aureole_simulators.devices.drive import Drive
from aureole_simulators.devices.motor import Motion, Motor
from aureole_simulators.devices.readout import Readout

NAME = "Mount"
_SLOW_UNPARK_S = 20.0
_REBOOT_S = 20.0


class SimulatedMount(SimulatedDevice):
    """The mount's controller: it takes or refuses orders, and has the drive carry them out.

    The async calls are the `Mount` Protocol, and wait as an adapter does. The servers use the
    `order_` calls behind them, which take coordinates of date and return at once, with the
    motion to wait for if there is one.
    """

    def __init__(self, world: World) -> None:
        super().__init__(world, "mount")
        self.drive = Drive(world)
        self.axes = self.drive.axes
        self.readout = Readout(world, self.drive)
        self.has_home_sensors = world.hardware.home_sensors
        self._unparking = Motor("mount", world.sky.timeline, self._end_unpark)
        self._pulses: set[asyncio.Future[str]] = set()
        world.faults.at_onset("mount", "lost_position", self._reboot)
        world.faults.at_onset("mount", "foreign_slew", self._obey_another_client)
        world.faults.at_onset("mount", "runaway", self._run_away)

    async def info(self) -> MountInfo:
        await self._answer()
        return MountInfo(
            NAME,
            site=self.readout.site,
            sidereal_time_deg=self.readout.sidereal_deg(),
            can_find_home=self.has_home_sensors,
        )

    async def state(self) -> MountState:
        await self._answer()
        return self.reported_state()

    def reported_state(self) -> MountState:
        return self.readout.state()

    def reported_goal(self) -> str | None:
        """The kind of move that it shows itself to be making."""
        motion = self.drive.motor.motion
        return motion.kind if motion and self.readout.state().slewing else None

    async def slew(self, position: SkyPosition) -> None:
        await self._answer_after_pulses()
        await self._see_through(self.order_slew(self._of_date(position)), self.order_abort)

    async def park(self) -> None:
        await self._answer_after_pulses()
        await self._see_through(self.order_park(), self.order_abort)

    async def unpark(self) -> None:
        await self._answer()
        await self.outcome(self.order_unpark())

    async def find_home(self) -> None:
        await self._answer_after_pulses()
        if self.has_home_sensors:
            self.drive.unpark()
        await self._see_through(self.order_home(), self.order_abort)

    async def sync(self, position: SkyPosition) -> None:
        await self._answer()
        self.order_sync(self._of_date(position))

    async def set_tracking(self, on: bool) -> None:
        await self._answer_after_pulses()
        self.order_tracking(on)

    async def abort(self) -> None:
        await self._answer_after_pulses()
        self.order_abort()

    async def pulse_guide(self, direction: Direction, duration_s: float) -> None:
        await self._answer()
        await self.outcome(self.order_pulse(direction, duration_s))

    def order_slew(self, of_date: SkyPosition) -> Motion | None:
        self._note("slew")
        self._refuse_if_parked()
        stays = self.fault("failed_flip")
        side = side_of(self.drive.leg().angles_deg) if stays else self.side_for(of_date)
        self.readout.hides_tracking = False
        motion = self.drive.slew(of_date, side, "client")
        return self._answered(motion, parked=False, tracking=True)

    def order_park(self) -> Motion | None:
        self._note("park")
        if self.drive.leg().parked:
            return None
        return self._answered(self.drive.park("client"), parked=True, tracking=False)

    def order_unpark(self) -> Motion | None:
        self._note("unpark")
        slow, early = self.fault("slow_unpark"), self.fault("early_answer")
        if not (slow or early):
            self.drive.unpark()
        elif self.drive.leg().parked and not self._unparking.motion:
            duration_s = (_SLOW_UNPARK_S if slow else LAG_S) / self._world.hardware.speed
            self._unparking.start("unpark", "client", duration_s)
        return None if early else self._unparking.motion

    def order_home(self) -> Motion | None:
        self._note("find_home")
        if not self.has_home_sensors:
            raise DeviceRefused("the mount has no home sensors")
        self._refuse_if_parked()
        return self._answered(self.drive.find_home(), parked=False, tracking=False)

    def order_sync(self, of_date: SkyPosition) -> None:
        self._note("sync")
        self._refuse_unless_at_rest()
        self.drive.sync(of_date)

    def order_tracking(self, on: bool) -> None:
        """Like some real mounts, one whose tracking is stuck does not say so."""
        self._note("set_tracking")
        if on:
            self._refuse_if_parked()
        self.readout.hides_tracking = not on and self.fault("hidden_tracking") is not None
        if on or not (self.readout.hides_tracking or self.fault("stuck_tracking")):
            self.drive.set_tracking(on)

    def order_abort(self) -> None:
        self._note("abort")
        self.readout.catch_up()
        self.drive.halt()

    def order_pulse(self, direction: Direction, duration_s: float) -> Motion:
        """Each pulse has a timer of its own, which nothing cancels."""

        def end(pulse: Motion) -> None:
            self._pulses.discard(pulse.over)
            self.drive.nudge(direction, duration_s)
            if self.fault("pulse_stops_park"):
                axis = "declination" if direction in ("north", "south") else "polar"
                self.drive.stop_one_motor(axis, self._now_s())

        self._note("pulse_guide")
        self._refuse_unless_at_rest()
        pulse = Motor("mount", self._world.sky.timeline, end).start("pulse", "client", duration_s)
        self._pulses.add(pulse.over)
        return pulse

    def side_for(self, of_date: SkyPosition) -> PierSide:
        return usual_side(self.readout.clock_deg() - of_date.ra_deg)

    def rehome_by_hand(self) -> None:
        """A person turns both axes to the park position, and tells the controller so."""
        self._forget_orders()
        self.drive.put_back_by_hand()

    @property
    def believed_site(self) -> Site:
        return self.readout.site

    @believed_site.setter
    def believed_site(self, site: Site) -> None:
        self.readout.site = site

    @property
    def moving(self) -> bool:
        return self.drive.leg().moving

    def set_powered(self, on: bool) -> None:
        super().set_powered(on)
        if not on:
            self._forget_orders()
            if not self.drive.leg().parked:
                self.drive.lose_position()

    def _is_cut_off(self) -> bool:
        cut = self.fault("lost_position")
        if cut and (math.isfinite(cut.duration_s) or self._now_s() < cut.at_s + _REBOOT_S):
            return True
        return super()._is_cut_off()

    def _reboot(self) -> None:
        self._drop_connection()
        self._forget_orders()
        self.drive.lose_position()

    def _obey_another_client(self) -> None:
        if self.powered:
            self._forget_orders()
            self.drive.slew_far_away()

    def _run_away(self) -> None:
        if self.powered:
            self._forget_orders()
            self.drive.run_away()

    def _forget_orders(self) -> None:
        self._unparking.stop()
        self.readout.catch_up()
        self.readout.hides_tracking = False

    def _end_unpark(self, unpark: Motion) -> None:
        if not unpark.cut_short:
            self.drive.unpark()

    def _answered(self, motion: Motion, *, parked: bool, tracking: bool) -> Motion | None:
        """The flags are those that the move will end with."""
        if not self.fault("early_answer"):
            return motion
        self.readout.lag(parked=parked, tracking=tracking)
        return None

    async def _answer_after_pulses(self) -> None:
        await self._answer()
        if self._pulses and not self.fault("pulse_stops_park"):
            await asyncio.wait(self._pulses)
            await self._answer()

    def _of_date(self, position: SkyPosition) -> SkyPosition:
        if not (math.isfinite(position.ra_deg) and abs(position.dec_deg) <= 90):
            raise DeviceRefused(f"there is no such place as {position}")
        return self._world.sky.epoch(self._now_s()).of_date(position)

    def _refuse_if_parked(self) -> None:
        if self.drive.leg().parked:
            raise DeviceRefused("the mount is parked")

    def _refuse_unless_at_rest(self) -> None:
        self._refuse_if_parked()
        if self.moving:
            raise DeviceRefused("the mount is slewing")
