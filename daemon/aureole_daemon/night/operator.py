"""What the operator has asked for. Parking and pausing outlast a restart."""

from pathlib import Path

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.night.chooser import Chooser
from aureole_daemon.night.observer import Observer

REQUEST_FILE = "calibrate.request"
_HOLD_FILE = "operator.hold"


class Operator:
    """Someone may be working on a mount that they parked, so a restart must not move it."""

    def __init__(
        self,
        data_dir: Path,
        logbook: Logbook,
        chooser: Chooser,
        calibration: CurrentCalibration,
        observer: Observer,
    ) -> None:
        self._calibration_request = data_dir / REQUEST_FILE
        self._logbook = logbook
        self._chooser = chooser
        self._calibration = calibration
        self._observer = observer
        self._file = data_dir / _HOLD_FILE
        self.parked = self._file.exists() and self._file.read_text().strip() != "paused"
        self.paused = self._file.exists()

    def pause(self) -> None:
        self._hold(paused=True, parked=self.parked)

    def park(self) -> None:
        self._hold(paused=True, parked=True)

    def resume(self) -> None:
        self._hold(paused=False, parked=False)

    def choose_target(self, name: str | None) -> None:
        self._chooser.request(name)

    def calibrate(self) -> None:
        if self._observer.track is None or self.paused:
            raise BadInput("a calibration needs a star, and the daemon is not observing one")
        self._calibration.force()

    def look_for_a_request(self) -> None:
        """`aureole calibrate --force` leaves one in the data folder."""
        if self._calibration_request.exists():
            self._calibration_request.unlink()
            try:
                self.calibrate()
            except BadInput as refusal:
                self._logbook.event("calibration", f"Refused: {refusal}.", "warning")

    def _hold(self, *, paused: bool, parked: bool) -> None:
        self.paused = paused
        self.parked = parked
        try:
            if paused:
                self._file.write_text("parked\n" if parked else "paused\n")
            else:
                self._file.unlink(missing_ok=True)
        except OSError as error:
            message = f"This will not outlast a restart: {error.strerror}."
            self._logbook.event("control", message, "warning")
