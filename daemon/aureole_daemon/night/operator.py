"""What the operator has asked for. Parking and pausing outlast a restart."""

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.night.chooser import Chooser
from aureole_daemon.storage.context import Context

_HOLD_FILE = "operator.hold"


class Operator:
    """Someone may be working on a mount that they parked, so a restart must not move it."""

    def __init__(self, context: Context, chooser: Chooser, calibration: CurrentCalibration) -> None:
        self._context = context
        self._chooser = chooser
        self._calibration = calibration
        self._file = context.data_dir / _HOLD_FILE
        self.parked = self._file.exists() and self._file.read_text().strip() != "paused"
        self.paused = context.live.status.paused = self._file.exists()

    def pause(self) -> None:
        self._hold(paused=True, parked=self.parked)

    def park(self) -> None:
        self._hold(paused=True, parked=True)

    def resume(self) -> None:
        self._hold(paused=False, parked=False)

    def choose_target(self, name: str | None) -> None:
        self._chooser.request(name)

    def calibrate(self) -> None:
        self._calibration.force()

    def _hold(self, *, paused: bool, parked: bool) -> None:
        self.paused = self._context.live.status.paused = paused
        self.parked = parked
        try:
            if paused:
                self._file.write_text("parked\n" if parked else "paused\n")
            else:
                self._file.unlink(missing_ok=True)
        except OSError as error:
            message = f"This will not outlast a restart: {error.strerror}."
            self._context.event("control", message, "warning")
