"""The roof: where it is, moving it, and when it had better be left shut."""

import math

from aureole_daemon.config.observing import SafetyConfig
from aureole_daemon.core.logbook import Logbook
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Roof, RoofState
from aureole_drivers.errors import DeviceError
from aureole_drivers.recovery import DeviceHealth

_FREE_ATTEMPTS = 2
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 60.0, 1800.0


class RoofKeeper:
    """With no roof, the telescope is both open to the sky and as closed as it can be."""

    def __init__(
        self, config: SafetyConfig, logbook: Logbook, roof: Roof | None, health: DeviceHealth
    ) -> None:
        self._config = config
        self._logbook = logbook
        self._roof = roof
        self._health = health
        self._restarts = 0
        self._meant_open = False
        self._failed_openings = 0
        self._shut_until_s, self._why_shut = -math.inf, ""
        self.state: RoofState = "unknown"

    @property
    def exists(self) -> bool:
        return self._roof is not None

    @property
    def is_open(self) -> bool:
        return self._roof is None or self.state == "open"

    @property
    def is_closed(self) -> bool:
        return self._roof is None or self.state == "closed"

    @property
    def hazard(self) -> str | None:
        return self._why_shut if monotonic() < self._shut_until_s else None

    async def read(self) -> None:
        if self._roof is None:
            return
        self.state = await self._roof.state()
        # A controller that has been restarted may well come back closed.
        restarted, self._restarts = self._health.restarts != self._restarts, self._health.restarts
        if self._meant_open and self.state in ("moving", "closed"):
            self._meant_open = False
            if not restarted:
                why = "The roof was closed by its own sensor, or by a person."
                self._keep_shut(why, self._config.hold_off_s)
                self._logbook.raise_alarm("roof_moved", f"{why} It will be opened again.")
        if self.state == "closed":
            self._logbook.clear_alarm("roof_closing")

    def expect_open(self) -> None:
        self._meant_open = True

    async def close(self) -> None:
        try:
            await self._move("closed")
        except DeviceError as error:
            self._logbook.raise_alarm("roof_closing", f"The roof is not closed: {error}.")
            raise

    async def open(self) -> None:
        await self.read()  # a roof that does not answer is not thereby stuck
        try:
            await self._move("open")
        except DeviceError as error:
            self._failed_openings += 1
            if (beyond := self._failed_openings - _FREE_ATTEMPTS) > 0:
                why = f"The roof does not open: {error}."
                self._keep_shut(
                    why, min(_FIRST_PAUSE_S * 2 ** min(beyond - 1, 9), _LONGEST_PAUSE_S)
                )
                self._logbook.raise_alarm("roof_opening", why)
            raise
        self._failed_openings, self._meant_open = 0, True
        for key in ("roof_opening", "roof_moved", "roof_closing"):
            self._logbook.clear_alarm(key)

    async def _move(self, wanted: RoofState) -> None:
        if self._roof is None:
            return
        self.state, self._meant_open = "moving", False
        await (self._roof.open() if wanted == "open" else self._roof.close())
        await self.read()
        if self.state != wanted:
            raise DeviceError(f"it reads {self.state}")

    def _keep_shut(self, why: str, duration_s: float) -> None:
        self._why_shut, self._shut_until_s = why, monotonic() + duration_s
