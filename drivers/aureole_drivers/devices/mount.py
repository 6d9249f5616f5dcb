"""An equatorial mount. Positions are J2000 here; an adapter converts for the device."""

from dataclasses import dataclass
from typing import Literal, Protocol

from aureole_drivers.astrometry import Site, SkyPosition
from aureole_drivers.devices.base import Device

# The side of the pier that the telescope is on: "west" looks east, before the meridian.
PierSide = Literal["east", "west"]
Direction = Literal["north", "south", "east", "west"]


@dataclass(frozen=True)
class MountInfo:
    """What a mount can do. `site` and `sidereal_time_deg` are its own belief, read when asked."""

    name: str
    can_park: bool = True
    can_sync: bool = True
    can_pulse_guide: bool = True
    site: Site | None = None
    sidereal_time_deg: float | None = None
    can_find_home: bool = False
    is_alt_azimuth: bool = False


@dataclass(frozen=True)
class MountState:
    """What a mount says of itself, which need not be true.

    `of_date` is the position as the mount gave it, so its right ascension survives at the pole. It
    is exactly 0, 0 from a driver that has not asked the mount yet. `sidereal_time_deg` is the
    mount's own at the same moment, unless it gives none or that is stale.
    """

    position: SkyPosition
    tracking: bool
    slewing: bool
    parked: bool
    pier_side: PierSide | None = None
    of_date: SkyPosition | None = None
    sidereal_time_deg: float | None = None


class Mount(Device, Protocol):
    """An equatorial mount. A move returns once the mount says that it is over, and cancelling a
    move aborts it. A guide pulse that is under way ends before any stop, slew or park."""

    async def info(self) -> MountInfo: ...

    async def state(self) -> MountState: ...

    async def slew(self, position: SkyPosition) -> None:
        """Ends tracking on `position`. Refused while parked."""

    async def sync(self, position: SkyPosition) -> None: ...

    async def set_tracking(self, on: bool) -> None: ...

    async def park(self) -> None: ...

    async def unpark(self) -> None: ...

    async def find_home(self) -> None:
        """Seek the home sensors, so that the mount knows again where it points."""

    async def abort(self) -> None: ...

    async def pulse_guide(self, direction: Direction, duration_s: float) -> None: ...
