"""What the operator has told the daemon not to do. It outlasts a restart, since someone may be
working on the instrument."""

import contextlib
import os
from pathlib import Path

_HOLD_FILE = "operator.hold"
# Empty, so that even a full disk takes it.
_HANDS_OFF_FILE = "hands.off"


class Hold:
    """Pause, park and hands-off. Each takes effect at once, even if it raises `OSError` because
    the data folder cannot keep it."""

    def __init__(self, data_dir: Path) -> None:
        self._file, self._hands_off_file = data_dir / _HOLD_FILE, data_dir / _HANDS_OFF_FILE
        self.hands_off = os.path.exists(self._hands_off_file)  # noqa: PTH110 (never raises)
        self.paused = self.parked = os.path.exists(self._file)  # noqa: PTH110
        with contextlib.suppress(OSError, ValueError):
            self.parked = self._file.read_text().strip() != "paused"

    def pause(self) -> None:
        self.paused = True
        self._file.write_text("parked\n" if self.parked else "paused\n")

    def park(self) -> None:
        self.parked = True
        self.pause()

    def keep_hands_off(self) -> None:
        self.hands_off = True
        self._hands_off_file.touch()

    def resume(self) -> None:
        self.hands_off = self.paused = self.parked = False
        self._file.unlink(missing_ok=True)
        self._hands_off_file.unlink(missing_ok=True)
