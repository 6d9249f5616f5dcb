"""The mount's motors: what an order, a fault or a person really does to the axes."""

import cmath
import math

from aureole_drivers.astrometry import SIDEREAL_DEG_PER_S, SkyPosition
from aureole_drivers.devices import Direction, PierSide
from aureole_drivers.errors import DeviceRefused
from aureole_simulators.devices.axes import HOME, Axes, Leg, side_of, usual_side, within_a_turn
from aureole_simulators.devices.base import World
from aureole_simulators.devices.motor import Motion, Motor
from aureole_simulators.records import Move, Mover
from aureole_simulators.seeds import generator
from aureole_simulators.sphere import displace, offset_deg

GUIDE_DEG_S = SIDEREAL_DEG_PER_S / 2
_SLEW_DEG_S = 4.0
_RUNAWAY_DEG_S = 2.0
_SETTLE_S = 2.0
_SCATTER_DEG = 8 / 3600
_FARTHEST_SYNC_DEG = 30.0
_PATH_POINTS = 25
_GUIDE_STEPS = {"east": 1, "west": -1, "north": 1j, "south": -1j}


class Drive:
    """Moves the axes and logs each move. Positions are of date. Whoever gave the order may go
    away: only `halt` or another order ends a move early."""

    def __init__(self, world: World) -> None:
        self._world, self._now_s = world, world.sky.timeline.now_s
        self.axes = Axes(world.sky, world.seed, world.hardware.park_position)
        self.motor = Motor(
            "mount", world.sky.timeline, lambda ended: world.records.moves.append(self.move(ended))
        )
        self._rng = generator(world.seed, "mount")
        error_deg = world.hardware.pointing_error_deg
        self._unsynced_error_deg = cmath.rect(error_deg, self._rng.uniform(0, math.tau))
        self._index_error_deg = self._unsynced_error_deg
        # The telescope is not square to its axis, so this part changes sign in a flip.
        self._cone_error_deg = min(error_deg / 4, 0.03)

    def leg(self) -> Leg:
        return self.axes.at(self._now_s())

    def slew(self, of_date: SkyPosition, side: PierSide, by: Mover) -> Motion:
        leg = self.halt()
        goal_deg = self.axes.angles_for(of_date, side, leg.start_s)
        duration_s = self._travel_s(goal_deg - leg.angles_deg)
        error_deg = self._index_error_deg + self._cone_deg(side)
        error_deg += complex(*self._rng.normal(0, _SCATTER_DEG, 2))
        goal_deg += SIDEREAL_DEG_PER_S * duration_s
        arrival = Leg(leg.start_s + duration_s, goal_deg, error_deg, leg.slip_deg, tracking=True)
        return self._travel("slew", by, leg, arrival)

    def park(self, by: Mover) -> Motion:
        leg = self.halt()
        goal_deg = leg.angles_deg if self._has("false_park") else self.axes.park_deg
        end_s = leg.start_s + self._travel_s(goal_deg - leg.angles_deg)
        motion = self._travel("park", by, leg, Leg(end_s, goal_deg, 0, leg.slip_deg, parked=True))
        if self._has("short_park"):
            self.stop_one_motor("declination", (motion.start_s + motion.end_s) / 2)
        return motion

    def stop_one_motor(self, axis: str, time_s: float) -> None:
        """In a park, the other motor goes on. Once both stand, the mount says that it is parked."""
        motion = self.motor.motion
        if not (motion and motion.kind == "park" and time_s < motion.end_s):
            return
        leg, arrival = self.axes.at(time_s), self.axes.at(motion.end_s + 1e-6)
        way_deg = arrival.angles_deg - leg.angles_deg
        way_deg = complex(way_deg.real) if axis == "declination" else 1j * way_deg.imag
        self.axes.begin(leg._replace(rate_deg_s=way_deg / (motion.end_s - time_s)))
        self.axes.begin(arrival._replace(angles_deg=leg.angles_deg + way_deg))

    def find_home(self) -> Motion:
        """The sensors are on the axes, so it finds the true home wherever it believes it is."""
        leg = self.halt()
        way_deg = HOME - leg.true_angles_deg
        duration_s = self._travel_s(way_deg)
        self.axes.begin(leg._replace(rate_deg_s=way_deg / duration_s, slewing=True))
        self.axes.begin(Leg(leg.start_s + duration_s, HOME))
        self._index_error_deg = self._unsynced_error_deg
        return self.motor.start("home", "client", duration_s)

    def unpark(self) -> None:
        if (leg := self.leg()).parked:
            self.axes.begin(leg._replace(parked=False))

    def set_tracking(self, on: bool) -> None:
        if not (leg := self.leg()).moving:
            self.axes.settle(leg, on)

    def sync(self, of_date: SkyPosition) -> None:
        leg = self.leg()
        side = side_of(leg.angles_deg)
        before = displace(self.axes.of_date(leg.angles_deg, leg.start_s), leg.error_deg)
        if not before.separation_deg(of_date) < _FARTHEST_SYNC_DEG:
            raise DeviceRefused(f"the mount points too far from {of_date} to sync on it")
        error_deg = offset_deg(of_date, before)
        self._index_error_deg = error_deg - self._cone_deg(side)
        angles_deg = self.axes.angles_for(of_date, side, leg.start_s)
        self.axes.begin(leg._replace(angles_deg=angles_deg, error_deg=error_deg))

    def nudge(self, direction: Direction, duration_s: float) -> None:
        """What a guide pulse has done by the time that it ends."""
        if (leg := self.leg()).moving or leg.parked:
            return
        step_deg = _GUIDE_STEPS[direction] * GUIDE_DEG_S * duration_s
        old = self.axes.of_date(leg.angles_deg, leg.start_s)
        new = SkyPosition(
            old.ra_deg + step_deg.real, min(90, max(-90, old.dec_deg + step_deg.imag))
        )
        angles_deg = self.axes.angles_for(new, side_of(leg.angles_deg), leg.start_s)
        self.axes.begin(leg._replace(angles_deg=angles_deg))

    def halt(self) -> Leg:
        """End the move under way, if there is one. Tracking goes on."""
        if (leg := self.leg()).moving:
            self.axes.settle(leg._replace(angles_deg=within_a_turn(leg.angles_deg)), leg.tracking)
        self.motor.stop()
        return self.leg()

    def slew_far_away(self) -> None:
        """As a second client might: to the farther of two places high in the sky."""
        self.unpark()
        leg, sky = self.leg(), self._world.sky
        sidereal_deg, dec_deg = sky.sidereal_deg(leg.start_s), 0.7 * sky.site.latitude_deg

        def way_deg(of_date: SkyPosition) -> float:
            side = usual_side(sidereal_deg - of_date.ra_deg)
            return abs(self.axes.angles_for(of_date, side, leg.start_s) - leg.angles_deg)

        places = (SkyPosition((sidereal_deg + east) % 360, dec_deg) for east in (35.0, -35.0))
        goal = max(places, key=way_deg)
        self.slew(goal, usual_side(sidereal_deg - goal.ra_deg), "other")

    def run_away(self) -> None:
        rate_deg_s = _RUNAWAY_DEG_S * (1, -1, 1j, -1j)[self._rng.integers(4)]
        self.axes.begin(self.halt()._replace(rate_deg_s=rate_deg_s, parked=False))
        self.motor.start("runaway", "other", math.inf)

    def lose_position(self) -> None:
        """Stop dead, and take this place for home."""
        leg = self.halt()
        self.axes.begin(Leg(leg.start_s, HOME, leg.error_deg, leg.true_angles_deg - HOME))

    def put_back_by_hand(self) -> None:
        self.axes.begin(Leg(self.halt().start_s, self.axes.park_deg, parked=True))
        self._index_error_deg = self._unsynced_error_deg
        self.motor.start("by_hand", "other", 0.0)
        self.motor.stop()

    def move(self, motion: Motion) -> Move:
        sky, start_s, end_s = self._world.sky, motion.start_s, motion.end_s
        times = (start_s + (end_s - start_s) * k / (_PATH_POINTS - 1) for k in range(_PATH_POINTS))
        path = tuple(sky.sight(self.axes.true_state(t).position, t) for t in times)
        utc = sky.timeline.utc
        return Move("mount", motion.kind, utc(start_s), utc(end_s), path, motion.by)

    def _has(self, kind: str) -> bool:
        return self._world.faults.active("mount", kind) is not None

    def _cone_deg(self, side: PierSide) -> float:
        return self._cone_error_deg if side == "east" else -self._cone_error_deg

    def _travel_s(self, way_deg: complex) -> float:
        longer_deg = max(abs(way_deg.real), abs(way_deg.imag))
        return (_SETTLE_S + longer_deg / _SLEW_DEG_S) / self._world.hardware.speed

    def _travel(self, kind: str, by: Mover, leg: Leg, arrival: Leg) -> Motion:
        """Both axes turn evenly and arrive together. A move that fails stalls half way."""
        duration_s, failure = arrival.start_s - leg.start_s, ""
        rate_deg_s = (arrival.angles_deg - leg.angles_deg) / duration_s
        self.axes.begin(leg._replace(rate_deg_s=rate_deg_s, slewing=True))
        if self._has(f"failed_{kind}"):
            duration_s, failure = duration_s / 2, f"the mount stalled during a {kind}"
            arrival = self.axes.at(leg.start_s + duration_s)
        self.axes.settle(arrival, arrival.tracking)
        return self.motor.start(kind, by, duration_s, failure)
