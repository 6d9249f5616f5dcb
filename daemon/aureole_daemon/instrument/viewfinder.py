"""What a viewer is shown: both cameras, where they point, and why there is no star."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from aureole_daemon.calibration.setups import Role
from aureole_daemon.instrument.missed_stars import MissedStars
from aureole_daemon.instrument.viewed import ViewedCamera
from aureole_daemon.interlock.snapshot import InterlockSnapshot


@dataclass(frozen=True)
class Viewfinder:
    """The parts that the API reads. It can move nothing."""

    cameras: Mapping[Role, ViewedCamera]
    mount_and_roof: Callable[[], InterlockSnapshot]
    missed_stars: MissedStars
