"""What really happened, for tests and figures. The daemon is never given this."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.catalogue import find_source
from aureole_drivers.devices import DomeState, MountState, RoofState, WeatherReading
from aureole_retrieval.arrays import Floats
from aureole_simulators.devices.drive import Drive
from aureole_simulators.devices.models import LENSES
from aureole_simulators.devices.rig import Rig
from aureole_simulators.devices.travel import Travel
from aureole_simulators.records import Command, Move, PowerCut
from aureole_simulators.sky.clouds import Cloud
from aureole_simulators.sky.particles import DIAMETERS_UM, EDGES_UM

_SUMMARY_BINS = (DIAMETERS_UM > 50) & (DIAMETERS_UM < 400)


@dataclass(frozen=True, eq=False)
class TrueSizes:
    """Optical depth along the line of sight, per bin of area diameter."""

    edges_um: Floats
    tau: Floats
    habits: dict[str, float]

    @property
    def tau_50_400(self) -> float:
        return float(self.tau[_SUMMARY_BINS].sum())

    @property
    def area_weighted_diameter_um(self) -> float:
        return float(np.average(DIAMETERS_UM[_SUMMARY_BINS], weights=self.tau[_SUMMARY_BINS]))


class Truth:
    """Times are physical UTC, which ignores steps of the host's clock, and default to now.
    A position defaults to where the mount really pointed at that time."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._sky = rig, rig.world.sky
        self._seconds = self._sky.timeline.seconds

    def now(self) -> datetime:
        return self._rig.now()

    def cloud(self, at: datetime | None = None, position: SkyPosition | None = None) -> Cloud:
        return self._cloud(self._seconds(at), position)

    def mean_tau(
        self, start: datetime, duration_s: float, position: SkyPosition | None = None
    ) -> float:
        """From the mean transmittance, as an exposure sees it."""
        tau = self._taus(start, duration_s, position)
        return float(tau.min() - np.log(np.mean(np.exp(tau.min() - tau))))

    def tau_sigma(
        self, start: datetime, duration_s: float, position: SkyPosition | None = None
    ) -> float:
        """The cloud's own standard deviation, without scintillation."""
        return float(self._taus(start, duration_s, position).std())

    def sizes(
        self, at: datetime | None = None, position: SkyPosition | None = None
    ) -> TrueSizes | None:
        """`None` under a clear or overcast sky."""
        cloud = self.cloud(at, position)
        if cloud.particles is None or not cloud.tau:
            return None
        habits: dict[str, float] = {}
        for habit, shares in cloud.particles.shares_by_habit():
            if shares.any():
                habits[habit] = habits.get(habit, 0.0) + float(shares.sum())
        return TrueSizes(EDGES_UM, cloud.tau * cloud.particles.shares, habits)

    def mean_sizes(
        self, start: datetime, duration_s: float, position: SkyPosition | None = None
    ) -> TrueSizes | None:
        """The mean over an exposure, with the habits of its middle."""
        middle = self.sizes(start + timedelta(seconds=duration_s / 2), position)
        if middle is None:
            return None
        clouds = self._clouds(start, duration_s, position)
        total = np.sum([c.tau * c.particles.shares for c in clouds if c.particles], axis=0)
        return replace(middle, tau=total / len(clouds))

    def s0(self, name: str, role: str = "tau_camera", at: datetime | None = None) -> float:
        """Counts m⁻² s⁻¹ at 672 nm, at the zenith on a clear night, wings included, and at the
        gain that the camera has now."""
        time_s = self._seconds(at)
        source = find_source(name, self._sky.timeline.utc(time_s))
        if source is None:
            raise LookupError(f"the catalogue has no {name!r}")
        capella = LENSES[role].capella_counts_m2_s * self._rig.cleanliness(role, time_s)
        camera = self._rig.tau_camera if role == "tau_camera" else self._rig.aureole_camera
        return camera.responsivity * capella * self._sky.stars.brightness(source)

    def dew_loss(self, role: str = "tau_camera", at: datetime | None = None) -> float:
        """The share of the light lost to dew out of humid air; not to the `dew` fault."""
        return 1 - self._rig.dew[role].transmission(self._seconds(at))

    def extinction(self, at: datetime | None = None) -> float:
        """Optical depth of clear air per airmass, at 672 nm."""
        return self._sky.air.extinction(self._seconds(at))

    def weather(self, at: datetime | None = None) -> WeatherReading:
        return self._sky.weather.at(self._seconds(at))

    def is_safe(self, at: datetime | None = None) -> bool:
        """No rain and no gale."""
        return not self.weather(at).alert

    def mount(self, at: datetime | None = None) -> MountState:
        """Where it really points and on which side. It is `slewing` whenever an axis runs, and
        `parked` only if it also stands at its park position.

        The record holds the last 18,000 commands or more, guide pulses included.
        """
        return self._rig.mount.axes.true_state(self._seconds(at))

    def axes_deg(self, at: datetime | None = None) -> tuple[float, float]:
        """How far the polar and the declination axis really are from home. Beyond ±90° of the
        first the counterweight is above the telescope; the second is positive on the west side."""
        angles_deg = self._rig.mount.axes.at(self._seconds(at)).true_angles_deg
        return angles_deg.real, angles_deg.imag - 90

    def from_park_deg(self, at: datetime | None = None) -> float:
        """How far the farther axis really is from the park position."""
        axes = self._rig.mount.axes
        return axes.from_park_deg(axes.at(self._seconds(at)))

    def position_lost(self, at: datetime | None = None) -> bool:
        """Whether the axes are more than a degree from where the mount believes them to be."""
        return abs(self._rig.mount.axes.at(self._seconds(at)).slip_deg) > 1

    def roof(self, at: datetime | None = None) -> RoofState:
        return self._rig.roof.true_state(self._seconds(at)) if self._rig.has("roof") else "open"

    def dome(self) -> DomeState | None:
        """As it is now. `None` for a roof that does not turn."""
        dome = self._rig.roof.turning_part
        return dome.state() if dome else None

    def sees_sky(self, at: datetime | None = None) -> bool:
        """Whether the roof is fully open and, in a dome, the line of sight passes the slit."""
        return not self._rig.has("roof") or self._rig.roof.opening(self._seconds(at)) == 1

    def best_focus(self, at: datetime | None = None) -> float:
        return self._rig.focuser.best_position(self._seconds(at))

    @property
    def moves(self) -> list[Move]:
        """The last 2,000, in the order in which they ended."""
        return list(self._rig.world.records.moves)

    @property
    def moves_under_way(self) -> list[Move]:
        """Each as if it ended now."""
        roof = self._rig.roof
        ring = [roof.turning_part.ring] if roof.turning_part else []
        parts: list[Drive | Travel] = [self._rig.mount.drive, roof.shutter, *ring]
        return [part.move(motion) for part in parts if (motion := part.motor.so_far())]

    @property
    def commands(self) -> list[Command]:
        """The last 20,000 that reached any device but a camera. Readings are not commands."""
        return list(self._rig.world.records.commands)

    @property
    def power_cuts(self) -> list[PowerCut]:
        """The last 2,000 that were made through the power switch."""
        return list(self._rig.world.records.power_cuts)

    def _cloud(self, time_s: float, position: SkyPosition | None) -> Cloud:
        position = position or self._rig.mount.axes.true_state(time_s).position
        return self._sky.clouds.at(time_s, self._sky.sight(position, time_s))

    def _clouds(
        self, start: datetime, duration_s: float, position: SkyPosition | None
    ) -> list[Cloud]:
        count = max(1, math.ceil(duration_s))
        times = self._seconds(start) + duration_s * (np.arange(count) + 0.5) / count
        return [self._cloud(time_s, position) for time_s in times.tolist()]

    def _taus(self, start: datetime, duration_s: float, position: SkyPosition | None) -> Floats:
        return np.array([cloud.tau for cloud in self._clouds(start, duration_s, position)])
