"""All the devices, and how each one affects the others."""

import math
from dataclasses import replace
from datetime import datetime

from aureole_simulators.devices.accessories import (
    SimulatedFilterWheel,
    SimulatedFocuser,
    SimulatedPowerSwitch,
    SimulatedSafetyMonitor,
    SimulatedWeatherStation,
)
from aureole_simulators.devices.base import World
from aureole_simulators.devices.camera import SimulatedCamera
from aureole_simulators.devices.feeds import SimulatedCeilometer, SimulatedMetar
from aureole_simulators.devices.hand import Hand
from aureole_simulators.devices.models import (
    ALLSKY_CAMERA,
    LENSES,
    OTHER_CAMERAS,
    TAU_CAMERA,
    CameraModel,
    qsi_583,
)
from aureole_simulators.devices.mount import SimulatedMount
from aureole_simulators.devices.roof import SimulatedRoof
from aureole_simulators.devices.watchdog import SimulatedDeadMansSwitch
from aureole_simulators.hardware import FILTERS, HEATER_OUTLETS, OUTLETS
from aureole_simulators.optics.dew import LensDew
from aureole_simulators.optics.fisheye import Fisheye
from aureole_simulators.optics.halo import GHOSTS
from aureole_simulators.optics.telescope import LightPath, Telescope
from aureole_simulators.seeds import generator

_DEW_FORMS_S = 1800.0


class Rig:
    """Every device is built; `Hardware.optional` decides which of them can be reached."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.mount = SimulatedMount(world)
        self.hand = Hand(world, self.mount.axes)
        self.roof = SimulatedRoof(world, self.mount.axes)
        self.watchdog = SimulatedDeadMansSwitch(world, self.mount, self.roof)
        self.filter_wheel = SimulatedFilterWheel(world)
        self.focuser = SimulatedFocuser(world)
        self.weather = SimulatedWeatherStation(world)
        self.safety_monitor = SimulatedSafetyMonitor(world)
        self.aureole_camera = self._camera(
            "aureole_camera", qsi_583(*world.hardware.aureole_sensor_px)
        )
        self.tau_camera = self._camera("tau_camera", TAU_CAMERA)
        fisheye = Fisheye(world.sky, ALLSKY_CAMERA.info)
        self.allsky_camera = SimulatedCamera(world, "allsky_camera", ALLSKY_CAMERA, fisheye)
        self.ceilometer = SimulatedCeilometer(world)
        self.metar = SimulatedMetar(world)
        self.dew = {camera: LensDew(world.sky, self._uncovered) for camera in HEATER_OUTLETS}
        fed = [getattr(self, role) for role in OUTLETS]
        self.power_switch = SimulatedPowerSwitch(world, fed, self.dew)

    def now(self) -> datetime:
        """Physical UTC."""
        timeline = self.world.sky.timeline
        return timeline.utc(timeline.now_s())

    def has(self, role: str) -> bool:
        return role in self.world.hardware.optional

    def cleanliness(self, role: str, time_s: float) -> float:
        """The share of the light that dust, dew and the iris let through a camera's lens."""
        share = math.exp(-self._dust(role, time_s)) * self.dew[role].transmission(time_s)
        if iris := self.world.faults.active(role, "stopped_down", time_s):
            share *= iris.amount
        if dew := self.world.faults.active(role, "dew", time_s):
            share *= 1 + dew.amount * math.expm1(-(time_s - dew.at_s) / _DEW_FORMS_S)
        return share

    def _uncovered(self, time_s: float) -> float:
        return self.roof.shutter.place(time_s) if self.has("roof") else 1.0

    def _dust(self, role: str, time_s: float) -> float:
        """The optical depth of what has gathered since the last cleaning."""
        begun = self.world.faults.begun
        clean_s = max((fault.at_s for fault, _ in begun(role, "cleaning", time_s)), default=0.0)
        gathered = self.world.hardware.dust_loss_per_day * (time_s - clean_s)
        for fault, end_s in begun(role, "dust", time_s):
            gathered += fault.amount * max(min(end_s, time_s) - max(fault.at_s, clean_s), 0)
        return gathered / 86400

    def _camera(self, role: str, model: CameraModel) -> SimulatedCamera:
        if self.world.hardware.other_cameras:
            model = model.another(*OTHER_CAMERAS[role])

        def throughput(time_s: float) -> float:
            opening = self.roof.opening(time_s) if self.has("roof") else 1.0
            return opening * self.cleanliness(role, time_s)

        def defocus_arcsec(time_s: float) -> float:
            by_focuser = self.focuser.defocus_arcsec(time_s) if is_aureole else 0.0
            return math.hypot(self.hand.defocus_arcsec[role], by_focuser)

        is_aureole = role == "aureole_camera"
        path = LightPath(
            self.hand.aureole_pointing if is_aureole else self.mount.axes.true_state,
            throughput,
            lambda: FILTERS[self.filter_wheel.true_slot if is_aureole else 0],
            defocus_arcsec,
        )
        rng = generator(self.world.seed, f"{role} satellites")
        lens, hardware = LENSES[role], self.world.hardware
        if is_aureole:
            ghosts = GHOSTS if hardware.ghosts else ()
            lens = replace(lens, ghosts=ghosts, focal_length_mm=hardware.focal_length_mm)
        telescope = Telescope(self.world.sky, lens, model.info, path, rng)
        return SimulatedCamera(self.world, role, model, telescope)
