"""What the operator has told the daemon not to do. It outlasts a restart, since someone may be
working on the instrument."""

import contextlib
import os
from pathlib import Path

_HOLD_FILE = "operator.hold"
# Empty, so that even a full disk takes it.
_HANDS_OFF_FILE = "hands.off"
_SET_UP_FILE = "setting.up"


class Hold:
    """Pause, park, set-up and hands-off. Each takes effect at once, even if it raises `OSError`
    because the data folder cannot keep it."""

    def __init__(self, data_dir: Path) -> None:
        self._file, self._hands_off_file = data_dir / _HOLD_FILE, data_dir / _HANDS_OFF_FILE
        self.hands_off = os.path.exists(self._hands_off_file)  # noqa: PTH110 (never raises)
        self._set_up_file = data_dir / _SET_UP_FILE
        self.setting_up = os.path.exists(self._set_up_file)  # noqa: PTH110
        self.paused = self.parked = os.path.exists(self._file)  # noqa: PTH110
        with contextlib.suppress(OSError, ValueError):
            self.parked = self._file.read_text().strip() != "paused"

    @property
    def reminder(self) -> str | None:
        """What keeps the daemon from observing, if the operator does, and the way out."""
        holds = {
            "keep its hands off": self.hands_off,
            "stay parked": self.parked,
            "wait for the set-up": self.setting_up,
            "pause": self.paused,
        }
        told = next((words for words, holds_now in holds.items() if holds_now), None)
        way_out = "Press Resume on the dashboard, or run `aureole control resume`."
        return told and f"The daemon has been told to {told}, and observes nothing. {way_out}"

    def pause(self) -> None:
        self.paused = True
        self._file.write_text("parked\n" if self.parked else "paused\n")

    def park(self) -> None:
        self.parked = True
        self.pause()

    def keep_hands_off(self) -> None:
        self.hands_off = True
        self._hands_off_file.touch()

    def set_up(self) -> None:
        self.setting_up = self.paused = True
        self._set_up_file.touch()
        self.pause()

    def allow_moves(self) -> None:
        """End hands-off and a park, but stay paused."""
        self.hands_off = self.parked = False
        self.pause()
        self._hands_off_file.unlink(missing_ok=True)

    def resume(self) -> None:
        self.hands_off = self.paused = self.parked = self.setting_up = False
        self._set_up_file.unlink(missing_ok=True)
        self._file.unlink(missing_ok=True)
        self._hands_off_file.unlink(missing_ok=True)
