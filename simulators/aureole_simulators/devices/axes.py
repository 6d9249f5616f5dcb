"""The geometry of a German equatorial mount: where it points, now and in the recent past."""

import bisect
import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from aureole_drivers.astrometry import SIDEREAL_DEG_PER_S, SkyPosition, wrap_deg
from aureole_drivers.devices import MountState, PierSide
from aureole_retrieval.arrays import Floats
from aureole_simulators.seeds import generator
from aureole_simulators.sky.sky import Sky
from aureole_simulators.sphere import displace, unit_vector

# Both axes in degrees, as polar + i·declination. At home the counterweight hangs down and the
# telescope looks at the pole; the declination axis reads over 90° on the west side of the pier.
HOME = 90j

_AT_PARK_DEG = 0.5
_LEGS_KEPT = 20_000
_DRIFT_DEG_S = 0.02 / 3600
_WORM_DEG, _WORM_PERIOD_S = 6 / 3600, 479.0


class Leg(NamedTuple):
    """A stretch of even motion, with the angles and flags that the controller believes.

    The axes really stand `slip_deg` from those angles, which is 0 until the position is lost.
    The optics point a further `error_deg` off, as east + i·north.
    """

    start_s: float
    angles_deg: complex
    error_deg: complex = 0
    slip_deg: complex = 0
    rate_deg_s: complex = 0
    tracking: bool = False
    slewing: bool = False
    parked: bool = False

    @property
    def true_angles_deg(self) -> complex:
        return within_a_turn(self.angles_deg + self.slip_deg)

    @property
    def moving(self) -> bool:
        """Faster than tracking, whatever the flag says."""
        return self.slewing or abs(self.rate_deg_s) > 2 * SIDEREAL_DEG_PER_S


class Axes:
    """The record of both axes, and what their angles mean on the sky of date."""

    def __init__(self, sky: Sky, seed: int, park_position: tuple[float, float] | None) -> None:
        self._sky, self._pole = sky, 1 if sky.site.latitude_deg >= 0 else -1
        self._drift_deg_s = cmath.rect(_DRIFT_DEG_S, generator(seed, "drift").uniform(0, math.tau))
        self.park_deg = HOME
        if park_position:
            self.park_deg = self._angles(*park_position, usual_side(park_position[0]))
        self._legs = [Leg(0.0, self.park_deg, parked=True)]
        self.polar_error_deg = (0.0, 0.0)
        self._tilt: Floats | None = None

    def set_polar_error(self, high_deg: float, east_deg: float) -> None:
        """Tip the whole mount by its altitude bolt, and then turn it on its azimuth base."""
        self.polar_error_deg = high_deg, east_deg
        # In a right-handed frame: the meridian at the equator, east, and the north pole.
        latitude = math.radians(self._sky.site.latitude_deg)
        east, zenith = np.array([0.0, 1, 0]), np.array([math.cos(latitude), 0, math.sin(latitude)])
        tip = Rotation.from_rotvec(self._pole * high_deg * east, degrees=True)
        turn = Rotation.from_rotvec(-self._pole * east_deg * zenith, degrees=True)
        self._tilt = (turn * tip).as_matrix() if high_deg or east_deg else None

    def _tilted(self, of_date: SkyPosition, tilt: Floats, time_s: float) -> SkyPosition:
        sidereal_deg = self._sky.sidereal_deg(time_s)
        x, y, z = tilt @ unit_vector(SkyPosition(of_date.ra_deg - sidereal_deg, of_date.dec_deg))
        ra_deg = (math.degrees(math.atan2(y, x)) + sidereal_deg) % 360
        return SkyPosition(ra_deg, math.degrees(math.atan2(z, math.hypot(x, y))))

    def angles_for(self, of_date: SkyPosition, side: PierSide, time_s: float) -> complex:
        return self._angles(self._sky.sidereal_deg(time_s) - of_date.ra_deg, of_date.dec_deg, side)

    def aim(self, angles_deg: complex) -> tuple[float, float]:
        """The hour angle and the declination at which these angles point."""
        polar_deg, dec_deg = angles_deg.real, within_a_turn(angles_deg).imag
        if dec_deg > 90:
            return wrap_deg(polar_deg - 90), self._pole * (180 - dec_deg)
        return wrap_deg(polar_deg + 90), self._pole * dec_deg

    def of_date(self, angles_deg: complex, time_s: float) -> SkyPosition:
        hour_angle_deg, dec_deg = self.aim(angles_deg)
        return SkyPosition((self._sky.sidereal_deg(time_s) - hour_angle_deg) % 360, dec_deg)

    def at(self, time_s: float) -> Leg:
        """The leg under way, as if it began at this time."""
        leg = self._legs[-1]
        if time_s < leg.start_s:
            index = bisect.bisect_right(self._legs, time_s, key=lambda leg: leg.start_s)
            if not index and time_s >= 0:
                raise LookupError("the mount's record does not reach back that far")
            leg = self._legs[max(0, index - 1)]
        elapsed_s = time_s - leg.start_s
        angles_deg = leg.angles_deg + leg.rate_deg_s * elapsed_s
        error_deg = leg.error_deg + (self._drift_deg_s * elapsed_s if leg.tracking else 0)
        return Leg(time_s, angles_deg, error_deg, *leg[3:])

    def begin(self, leg: Leg) -> None:
        """Replace whatever was planned from the leg's start onwards."""
        while self._legs and self._legs[-1].start_s >= leg.start_s:
            self._legs.pop()
        self._legs.append(leg)
        if len(self._legs) > _LEGS_KEPT:
            del self._legs[: _LEGS_KEPT // 10]

    def settle(self, leg: Leg, tracking: bool) -> None:
        rate_deg_s = SIDEREAL_DEG_PER_S if tracking else 0
        self.begin(leg._replace(rate_deg_s=rate_deg_s, tracking=tracking, slewing=False))

    def from_park_deg(self, leg: Leg) -> float:
        """How far the farther axis really is from its park position."""
        way_deg = leg.true_angles_deg - self.park_deg
        return max(abs(wrap_deg(way_deg.real)), abs(wrap_deg(way_deg.imag)))

    def true_state(self, time_s: float) -> MountState:
        leg = self.at(time_s)
        angles_deg = leg.true_angles_deg
        of_date = self.of_date(angles_deg, time_s)
        worm_deg = _WORM_DEG * math.sin(math.tau * time_s / _WORM_PERIOD_S) if leg.tracking else 0
        if error_deg := leg.error_deg + worm_deg:
            of_date = displace(of_date, error_deg)
        if self._tilt is not None:
            of_date = self._tilted(of_date, self._tilt, time_s)
        return MountState(
            self._sky.epoch(time_s).j2000(of_date),
            leg.tracking,
            leg.moving,
            leg.parked and self.from_park_deg(leg) < _AT_PARK_DEG,
            side_of(angles_deg),
            of_date,
            self._sky.sidereal_deg(time_s),
        )

    def _angles(self, hour_angle_deg: float, dec_deg: float, side: PierSide) -> complex:
        if side == "east":
            return complex(wrap_deg(hour_angle_deg - 90), self._pole * dec_deg)
        return complex(wrap_deg(hour_angle_deg + 90), 180 - self._pole * dec_deg)


def within_a_turn(angles_deg: complex) -> complex:
    """The same angles, each within 180° of home."""
    return complex(wrap_deg(angles_deg.real), 90 + wrap_deg(angles_deg.imag - 90))


def side_of(angles_deg: complex) -> PierSide:
    return "west" if within_a_turn(angles_deg).imag > 90 else "east"


def usual_side(hour_angle_deg: float) -> PierSide:
    """The one on which the counterweight is below the telescope."""
    return "east" if wrap_deg(hour_angle_deg) >= 0 else "west"
