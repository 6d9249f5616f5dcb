"""Puts the night's parts together."""

from collections.abc import Callable, Mapping

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.config.inputs import read_horizon
from aureole_daemon.instrument.cooling import Cooling
from aureole_daemon.instrument.focus import Focusing
from aureole_daemon.instrument.imager import Imager
from aureole_daemon.instrument.pointing import Pointing
from aureole_daemon.interlock.limits import Limits
from aureole_daemon.interlock.roof import RoofKeeper
from aureole_daemon.interlock.telescope import Telescope
from aureole_daemon.night.calibrator import Calibrator
from aureole_daemon.night.chooser import Chooser
from aureole_daemon.night.machine import Crew
from aureole_daemon.night.masters import Masters
from aureole_daemon.night.observer import Observer
from aureole_daemon.night.operator import Operator
from aureole_daemon.night.tour import Tour
from aureole_daemon.storage.context import Context
from aureole_db.models import StoredRetrieval
from aureole_drivers.devices import Equipment
from aureole_drivers.recovery import DeviceHealth


def assemble(
    context: Context,
    equipment: Equipment,
    health: Mapping[str, DeviceHealth],
    calibration: CurrentCalibration,
    pointing: Pointing,
    cloud: Callable[[float, float], float | None],
    latest_retrieval: Callable[[], StoredRetrieval | None],
) -> Crew:
    safety = context.config.safety
    horizon = read_horizon(safety.horizon_file) if safety.horizon_file else None
    limits = Limits(context.config.site.place, safety, horizon)
    telescope = Telescope(
        context,
        equipment.mount,
        RoofKeeper(context, equipment.roof, health.get("roof", DeviceHealth())),
        limits,
    )
    imager = Imager(context, equipment.aureole_camera, equipment.filter_wheel, pointing)
    focusing = Focusing(context, equipment.focuser, imager)
    tour = Tour(context, calibration, latest_retrieval)
    chooser = Chooser(context, limits, calibration, cloud)
    observer = Observer(
        context,
        equipment.tau_camera,
        telescope,
        imager,
        pointing,
        calibration,
        tour,
        chooser,
        latest_retrieval,
    )
    return Crew(
        telescope,
        Cooling(context, equipment.aureole_camera),
        Masters(context, imager, telescope),
        focusing,
        Calibrator(context, imager, calibration, focusing, tour),
        observer,
        Operator(context, chooser, calibration),
    )
