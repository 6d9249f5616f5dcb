"""Whether the data is simulated. Behind a server, only the cameras' drivers can say."""

import asyncio
import contextlib
import os
from collections.abc import Mapping
from pathlib import Path

from aureole_daemon.calibration.history import History
from aureole_daemon.calibration.setups import Role
from aureole_daemon.config import Config
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.storage.night_rows import night_row
from aureole_daemon.storage.queries import DATABASE_ERRORS
from aureole_daemon.storage.queries.nights import keep_night
from aureole_db import Store
from aureole_drivers.devices import Camera, CameraInfo
from aureole_drivers.errors import DeviceError

_REHEARSAL_FILE = "rehearsal"
_NOTE = "Simulators fill this folder, through their servers. Real cameras are refused here.\n"
_ASK_EVERY_S = 5.0


def is_rehearsal(data_dir: Path) -> bool:
    return os.path.exists(data_dir / _REHEARSAL_FILE)  # noqa: PTH110 (never raises)


class Label:
    """The data is simulated if either camera is a simulator. `in_process` says that beforehand."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        data_dir: Path,
        logbook: Logbook,
        *,
        in_process: bool,
    ) -> None:
        self._config, self._clock, self._data_dir, self._logbook = config, clock, data_dir, logbook
        self._found: dict[Role, CameraInfo] = {}
        self.simulated = in_process or is_rehearsal(data_dir)
        self.settled = asyncio.Event()
        if in_process:
            self.settled.set()

    async def settle(self, cameras: Mapping[Role, Camera], store: Store, history: History) -> None:
        """Asks until both cameras have answered. `BadInput` if they do not belong in this folder.
        `settled` is set after the first round, whatever came of it."""
        if self.settled.is_set():
            return
        marked = False
        while True:
            await asyncio.gather(*(self._ask(role, cameras[role]) for role in cameras))
            simulated = any(info.is_simulator for info in self._found.values())
            complete = len(self._found) == len(cameras)
            self._refuse_a_mixture(history, simulated=simulated, complete=complete)
            if simulated and not marked:
                marked = await self._mark(store)
            self.settled.set()
            if complete and marked == simulated:
                return
            await asyncio.sleep(_ASK_EVERY_S)

    async def _ask(self, role: Role, camera: Camera) -> None:
        with contextlib.suppress(DeviceError):
            self._found[role] = await camera.info()

    def _refuse_a_mixture(self, history: History, *, simulated: bool, complete: bool) -> None:
        """They would share calibrations. Earlier releases labelled a rehearsal real, so a folder
        counts as real only if its history names other cameras."""
        held = "simulated" if self.simulated and complete and not simulated else None
        if simulated and not self.simulated:
            for role, info in self._found.items():
                if (setup := history.setup(role)) and setup.camera != info.identity:
                    held = "real"
        if held:
            raise BadInput(f"{self._data_dir} holds {held} nights; give another folder with --data")

    async def _mark(self, store: Store) -> bool:
        if not self.simulated:
            self.simulated = True
            self._logbook.event(
                "rehearsal", "The cameras are simulators, so the data is labelled so."
            )
        tonight = night_row(self._clock.night(), self._config.site, simulated=True)
        try:
            await asyncio.to_thread((self._data_dir / _REHEARSAL_FILE).write_text, _NOTE)
            await asyncio.to_thread(keep_night, store, tonight)
        except (OSError, *DATABASE_ERRORS):
            return False
        return True
