"""What every Alpaca device has: its members, their parameters and the numbered errors."""

import inspect
import math
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import Any, ClassVar

from aureole_simulators.devices.base import SimulatedDevice
from aureole_simulators.servers.job import Job
from aureole_simulators.servers.names import INDI_NAMES

_LACKING_IN_ALL = ("action", "commandblind", "commandbool", "commandstring")


class Code(IntEnum):
    NOT_IMPLEMENTED = 0x400
    INVALID_VALUE = 0x401
    VALUE_NOT_SET = 0x402
    NOT_CONNECTED = 0x407
    PARKED = 0x408
    SLAVED = 0x409
    INVALID_OPERATION = 0x40B
    DRIVER = 0x500


class AscomError(Exception):
    """The request was understood. It is answered with HTTP 200 and an error number."""

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code = code


class BadRequest(Exception):
    """The request was not understood. It is answered with HTTP 400."""


class Parameters:
    """Names in a form are matched exactly, and those in a query in any letter case."""

    def __init__(self, given: Mapping[str, str], any_case: bool) -> None:
        self._fold: Callable[[str], str] = str.lower if any_case else str
        self._given = {self._fold(name): text for name, text in given.items()}

    def text(self, name: str) -> str:
        if self._fold(name) not in self._given:
            raise BadRequest(f"the parameter {name} is missing")
        return self._given[self._fold(name)]

    def flag(self, name: str) -> bool:
        if (text := self.text(name).lower()) not in ("true", "false"):
            raise BadRequest(f"{name} must be True or False")
        return text == "true"

    def number(self, name: str, low: float, high: float) -> float:
        return float(self._parsed(name, float, low, high))

    def integer(self, name: str, low: float = -math.inf, high: float = math.inf) -> int:
        return int(self._parsed(name, int, low, high))

    def _parsed(self, name: str, kind: Callable[[str], float], low: float, high: float) -> float:
        try:
            value = kind(self.text(name))
        except ValueError:
            raise BadRequest(f"{name} is not a number of the right kind") from None
        if not low <= value <= high:
            raise AscomError(
                Code.INVALID_VALUE, f"{name} must be from {low} to {high}, not {value}"
            )
        return value


# A constant, or a function of the parameters, which may be async.
Members = dict[str, Any]


class AlpacaDevice:
    """`lacking` names the members of the interface that answer "not implemented"."""

    interface_version: ClassVar[int]
    lacking: ClassVar[str] = ""

    def __init__(self, device: SimulatedDevice) -> None:
        self.device = device
        self.name = "Filter Wheel" if device.role == "filter_wheel" else INDI_NAMES[device.role]
        self._jobs: list[Job] = []
        self._gets: Members = {
            "connected": lambda _: device.connected,
            "name": self.name,
            "description": f"Simulated {device.role.replace('_', ' ')}",
            "driverinfo": "aureole simulators",
            "driverversion": "1.0",
            "interfaceversion": self.interface_version,
            "supportedactions": [],
        }
        self._puts: Members = {"connected": self._set_connected}
        self._needs_no_connection = set(self._gets)

    async def call(self, is_put: bool, member: str, parameters: Parameters) -> Any:
        members = self._puts if is_put else self._gets
        if member not in members:
            if member in (*self.lacking.split(), *_LACKING_IN_ALL):
                raise AscomError(Code.NOT_IMPLEMENTED, f"{member} is not implemented")
            raise BadRequest(
                f"{self.name} has nothing called {member} to {'put' if is_put else 'get'}"
            )
        if not self.device.connected and member not in self._needs_no_connection:
            raise AscomError(Code.NOT_CONNECTED, f"{self.name} is not connected")
        self._prepare()
        value = members[member](parameters) if callable(members[member]) else members[member]
        return await value if inspect.isawaitable(value) else value

    async def stop(self) -> None:
        for job in self._jobs:
            await job.cancel()

    def _prepare(self) -> None:
        """Runs before every member."""

    def _job(self) -> Job:
        self._jobs.append(Job())
        return self._jobs[-1]

    async def _set_connected(self, parameters: Parameters) -> None:
        wanted = parameters.flag("Connected")
        if wanted != self.device.connected:
            await self.stop()
            await (self.device.connect() if wanted else self.device.disconnect())


def is_busy(job: Job) -> bool:
    """ASCOM reports the failure of a move through the property that says whether it is over."""
    job.raise_failure()
    return job.running
