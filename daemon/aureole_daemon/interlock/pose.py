"""Where a mount's two axes stand, and whether they have moved. Pure geometry."""

from dataclasses import dataclass
from typing import Self

from aureole_drivers.astrometry import SIDEREAL_DEG_PER_S, wrap_deg

_AT_THE_POLE_DEG = 1.5


@dataclass(frozen=True)
class Pose:
    """A mount's coordinates of date, with the hour angle by its own clock if it shows one.

    A mount that stands keeps its hour angle, and one that tracks keeps its right ascension. A
    clock that jumps changes only one of the two, and so is not taken for a move.
    """

    ra_deg: float
    dec_deg: float
    hour_angle_deg: float
    clock_error_deg: float = 0.0  # its sidereal time less ours

    @property
    def from_pole_deg(self) -> float:
        return 90 - abs(self.dec_deg)

    @property
    def at_pole(self) -> bool:
        """This is home, where a mount that has lost its power believes itself to be."""
        return self.from_pole_deg < _AT_THE_POLE_DEG

    def moved_deg(self, later: "Pose", elapsed_s: float) -> float:
        """How far an axis has turned that neither standing nor tracking accounts for."""
        dec_deg = abs(later.dec_deg - self.dec_deg)
        if self.at_pole or later.at_pole:
            return dec_deg
        sky_deg = SIDEREAL_DEG_PER_S * max(elapsed_s, 0)
        turns_deg = (later.hour_angle_deg - self.hour_angle_deg, later.ra_deg - self.ra_deg)
        polar_deg = min(_beyond_deg(turn_deg, sky_deg) for turn_deg in turns_deg)
        over_the_pole_deg = max(self.from_pole_deg + later.from_pole_deg, 180 - polar_deg)
        return min(max(dec_deg, polar_deg), over_the_pole_deg)

    def __str__(self) -> str:
        return str(ParkPosition.at(self))


def _beyond_deg(turn_deg: float, allowed_deg: float) -> float:
    turn_deg %= 360
    return 0.0 if turn_deg <= allowed_deg else min(turn_deg - allowed_deg, 360 - turn_deg)


def polar_gap_deg(gap_deg: float, pose: Pose, tolerance_deg: float) -> float:
    """The turn of the polar axis that a difference of hour angles means. The hour angle changes
    by 180° as the telescope passes the pole, though the polar axis stands still."""
    gap_deg = abs(wrap_deg(gap_deg))
    return min(gap_deg, 180 - gap_deg) if pose.from_pole_deg <= tolerance_deg else gap_deg


@dataclass(frozen=True)
class ParkPosition:
    """Where a mount stands when it is parked. Without an hour angle, only declination counts.

    It is `confirmed` if it was configured, or if `check --move` saw the mount return to it.
    """

    hour_angle_deg: float | None
    dec_deg: float
    confirmed: bool = False
    clock_error_deg: float = 0.0  # of the mount, when the hour angle was read

    @classmethod
    def at(cls, pose: Pose) -> Self:
        return cls(pose.hour_angle_deg, pose.dec_deg, False, pose.clock_error_deg)

    def holds(self, pose: Pose, tolerance_deg: float, *, by_declination: bool = False) -> bool:
        if abs(pose.dec_deg - self.dec_deg) > tolerance_deg:
            return False
        if by_declination or self.hour_angle_deg is None:
            return True
        gap_deg = pose.hour_angle_deg - self.hour_angle_deg
        # A mount that was aligned while its clock was wrong has the right hour angle by ours.
        gaps_deg = (
            gap_deg - now_deg + then_deg
            for now_deg in (0, pose.clock_error_deg)
            for then_deg in (0, self.clock_error_deg)
        )
        return min(polar_gap_deg(gap, pose, tolerance_deg) for gap in gaps_deg) <= tolerance_deg

    def __str__(self) -> str:
        declination = f"declination {self.dec_deg:.1f}°"
        if self.hour_angle_deg is None:
            return declination
        return f"hour angle {self.hour_angle_deg:.1f}°, {declination}"
