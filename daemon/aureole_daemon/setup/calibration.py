"""Whether the data folder's calibrations hold for the cameras that are connected."""

from collections.abc import Mapping
from pathlib import Path

from aureole_daemon.calibration.entries import KINDS
from aureole_daemon.calibration.history import History
from aureole_daemon.calibration.listing import sentence, still_held
from aureole_daemon.calibration.setups import CAMERA_NAMES, CameraSetup, Unrecorded
from aureole_daemon.config import Config
from aureole_daemon.setup.findings import Findings
from aureole_daemon.storage.queries.calibrations import rows_of_kinds
from aureole_db import Store, StoreError
from aureole_drivers.devices import CameraInfo

_PROVISIONAL = "results are provisional until the first clear spell, and are then worked out again"


def check_calibration(
    config: Config, cameras: Mapping[str, CameraInfo], data_dir: Path
) -> Findings:
    history, unrecorded = _load(config, data_dir)
    found = Findings(warnings=[sentence(entry) for entry in still_held(history)])
    for role, name in CAMERA_NAMES.items():
        if role not in cameras:
            continue
        setup, former = CameraSetup.of(config, role, cameras[role]), history.setup(role)
        same = setup == former if former else unrecorded.could_be(config, role, cameras[role])
        configured = config.calibration.tau_s0 and not history.rows
        if history.knows(role, setup) and (same or former):
            found.facts.append(f"the {name} is calibrated")
        elif not same:
            change = setup.changes_since(former) if former else "earlier frames had other optics"
            found.warnings.append(
                f"The {name} has changed: {change}. It starts afresh: {_PROVISIONAL}. "
                "If that was not meant, put it back as it was."
            )
        elif configured and (role == "tau_camera" or config.calibration.aureole_s0):
            found.facts.append(f"the {name} has its S0 from [calibration]")
        else:
            found.facts.append(f"the {name} has no S0 yet: {_PROVISIONAL}")
    return found


def _load(config: Config, data_dir: Path) -> tuple[History, Unrecorded]:
    try:
        with Store.peek(data_dir, config.storage.database_url) as store:
            # Without the darks and flats, whose table may be of an older schema.
            return History(rows_of_kinds(store, KINDS)), Unrecorded.load(store)
    except (StoreError, OSError):  # a new folder, or one of which the database's check tells
        return History(), Unrecorded()
