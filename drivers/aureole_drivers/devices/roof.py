"""What covers the telescope: a roll-off roof, or a dome with its shutter."""

from dataclasses import dataclass
from typing import Literal, Protocol

from aureole_drivers.devices.base import Device

RoofState = Literal["open", "closed", "moving", "unknown"]


@dataclass(frozen=True)
class DomeState:
    """Where a dome's slit stands, from north through east, and what the dome can do."""

    azimuth_deg: float
    moving: bool
    parked: bool
    slaved: bool
    can_park: bool
    can_slave: bool


class Roof(Device, Protocol):
    """A roll-off roof, or a dome with its shutter. A move returns once it is over."""

    async def state(self) -> RoofState: ...

    async def open(self) -> None:
        """A parked dome is unparked too. Cancelling stops the roof."""

    async def close(self) -> None:
        """A roof that is opening is reversed. Cancelling leaves it closing."""

    async def stop(self) -> None:
        """Halt the roof and the dome, at most once for each movement: it may be a toggle."""

    async def dome(self) -> DomeState | None:
        """`None` for a roof that does not turn."""

    async def turn_dome(self, azimuth_deg: float) -> None:
        """Cancelling stops the dome."""

    async def slave_dome(self, on: bool) -> None:
        """Have the driver keep the slit in front of the telescope, if it can."""

    async def park_dome(self) -> None: ...
