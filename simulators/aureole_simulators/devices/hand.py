"""What only a person can adjust: the focus rings, the cameras' bracket and the polar axis."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from aureole_drivers.devices import MountState
from aureole_simulators.devices.axes import Axes
from aureole_simulators.devices.base import World
from aureole_simulators.seeds import generator
from aureole_simulators.sphere import displace

TURNS = (
    *("aureole_focus_arcsec", "tau_focus_arcsec"),
    *("camera_up_arcmin", "camera_right_arcmin", "axis_up_arcmin", "axis_east_arcmin"),
)

_PROBE_DEG = 0.01


class Hand:
    """Holds those adjustments, and makes them as someone behind the cameras would."""

    def __init__(self, world: World, axes: Axes) -> None:
        self._sky, self._axes, hardware = world.sky, axes, world.hardware
        skew, tilt = generator(world.seed, "hand").uniform(0, math.tau, 2).tolist()
        aureole_arcsec, tau_arcsec = hardware.defocus_arcsec
        self.defocus_arcsec = {"aureole_camera": aureole_arcsec, "tau_camera": tau_arcsec}
        # Of the aureole camera, as east + i·north on the west side of the pier.
        self.misalignment_deg = cmath.rect(hardware.misalignment_deg, skew)
        error_deg = cmath.rect(hardware.polar_error_deg, tilt)
        self._turn_polar_axis(error_deg.imag, error_deg.real / self._level_share)

    @property
    def polar_error_deg(self) -> tuple[float, float]:
        """How far the axis's raised end is too high, and turned too far to the east in azimuth."""
        return self._axes.polar_error_deg

    @property
    def _level_share(self) -> float:
        return max(math.cos(math.radians(self._sky.site.latitude_deg)), 0.1)

    def turn(self, turns: Mapping[str, float]) -> None:
        """By any of `TURNS`."""
        aureole_arcsec, tau_arcsec, *arcmin = (turns.get(key, 0.0) for key in TURNS)
        camera_up_deg, camera_right_deg, axis_up_deg, axis_east_deg = (one / 60 for one in arcmin)
        self.defocus_arcsec["aureole_camera"] += aureole_arcsec
        self.defocus_arcsec["tau_camera"] += tau_arcsec
        if camera_up_deg or camera_right_deg:
            self._turn_aureole_camera(camera_up_deg, camera_right_deg)
        self._turn_polar_axis(axis_up_deg, axis_east_deg)

    def _turn_polar_axis(self, up_deg: float, east_deg: float) -> None:
        high_deg, eastward_deg = self.polar_error_deg
        self._axes.set_polar_error(high_deg + up_deg, eastward_deg + east_deg)

    def _turn_aureole_camera(self, up_deg: float, right_deg: float) -> None:
        """Up is away from the ground, wherever the mount points now."""
        now_s = self._sky.timeline.now_s()
        state = self._axes.true_state(now_s)
        here = self._sky.sight(state.position, now_s)

        def right_and_up(step_deg: complex) -> tuple[float, float]:
            there = self._sky.sight(displace(state.position, step_deg), now_s)
            turn_deg = (there.azimuth_deg - here.azimuth_deg + 180) % 360 - 180
            level = math.cos(math.radians(here.altitude_deg))
            return turn_deg * level, there.altitude_deg - here.altitude_deg

        per_deg = np.transpose([right_and_up(_PROBE_DEG * way) for way in (1, 1j)]) / _PROBE_DEG
        east_deg, north_deg = np.linalg.solve(per_deg, (right_deg, up_deg)).tolist()
        self.misalignment_deg += complex(east_deg, north_deg) * _flip(state)

    def aureole_pointing(self, time_s: float) -> MountState:
        state = self._axes.true_state(time_s)
        if not self.misalignment_deg:
            return state
        beside = displace(state.position, self.misalignment_deg * _flip(state))
        return replace(state, position=beside)


def _flip(state: MountState) -> int:
    return -1 if state.pier_side == "east" else 1
