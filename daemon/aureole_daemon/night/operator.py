"""The operator's requests that concern the night's work: the target, and calibrating."""

from pathlib import Path

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.calibration.forcing import AUREOLE_WARNING
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.interlock.hold import Hold
from aureole_daemon.night.calibrator import Calibrator
from aureole_daemon.night.chooser import Chooser
from aureole_daemon.night.observer import Observer

REQUEST_FILE = "calibrate.request"


class NightRequests:
    """Passes a choice of target or a call for calibration on, or refuses it with `BadInput`."""

    def __init__(
        self,
        data_dir: Path,
        logbook: Logbook,
        hold: Hold,
        chooser: Chooser,
        calibration: CurrentCalibration,
        observer: Observer,
        calibrator: Calibrator,
    ) -> None:
        self._calibration_request = data_dir / REQUEST_FILE
        self._logbook = logbook
        self._hold = hold
        self._chooser = chooser
        self._calibration = calibration
        self._observer = observer
        self._calibrator = calibrator

    def choose_target(self, name: str | None) -> None:
        self._chooser.request(name)

    def calibrate(self) -> str | None:
        """Returns a warning, if the sky does not look clear."""
        if self._observer.track is None or self._hold.paused:
            raise BadInput("a calibration needs a star, and the daemon is not observing one")
        self._calibration.force()
        return AUREOLE_WARNING if self._calibrator.aureole_seen() else None

    def look_for_a_request(self) -> None:
        """`aureole calibrate --force` leaves one in the data folder."""
        if self._calibration_request.exists():
            self._calibration_request.unlink()
            try:
                self.calibrate()
            except BadInput as refusal:
                self._logbook.event("calibration", f"Refused: {refusal}.", "warning")
