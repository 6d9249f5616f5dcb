"""The mount over Alpaca."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

from aureole_drivers.astrometry import LocalPosition, SkyPosition, local_position
from aureole_drivers.devices import Direction
from aureole_simulators.devices.axes import HOME
from aureole_simulators.devices.drive import GUIDE_DEG_S
from aureole_simulators.devices.motor import Motion
from aureole_simulators.devices.mount import SimulatedMount
from aureole_simulators.servers.alpaca.device import (
    AlpacaDevice,
    AscomError,
    Code,
    Parameters,
    is_busy,
)
from aureole_simulators.servers.coordinates import in_hours

_GERMAN_POLAR, _TOPOCENTRIC, _SIDEREAL = 2, 1, 0
_PIER_SIDES = {"east": 0, "west": 1, None: -1}
_DIRECTIONS: tuple[Direction, ...] = ("north", "south", "east", "west")
_CAN = "park unpark pulseguide settracking slew slewasync sync"
_CANNOT = """setdeclinationrate setguiderates setpark setpierside
    setrightascensionrate slewaltaz slewaltazasync syncaltaz"""
_SITE = {
    "SiteLatitude": ("latitude_deg", -90, 90),
    "SiteLongitude": ("longitude_deg", -180, 180),
    "SiteElevation": ("elevation_m", -300, 10000),
}
_TARGET = {"RightAscension": (0, 24), "Declination": (-90, 90)}


def _for_axis(given: Parameters, answer: object) -> object:
    given.integer("Axis", 0, 2)
    return answer


class AlpacaTelescope(AlpacaDevice):
    """ASCOM's Telescope, showing what the mount says of itself."""

    interface_version = 3
    lacking = """aperturearea aperturediameter declinationrate doesrefraction findhome focallength
        guideratedeclination guideraterightascension moveaxis rightascensionrate setpark sideofpier
        slewsettletime slewtoaltaz slewtoaltazasync synctoaltaz trackingrate utcdate"""

    def __init__(self, mount: SimulatedMount, now: Callable[[], datetime]) -> None:
        super().__init__(mount)
        self._mount, self._now, self._moving = mount, now, self._job()
        self._pulses = self._job(), self._job()
        self._target: dict[str, float] = {}
        self._describe()
        self._report()
        self._puts |= {
            "tracking": self._set_tracking,
            "park": lambda _: self._follow(mount.order_park()),
            "unpark": self._unpark,
            "abortslew": self._abort,
            "pulseguide": self._guide,
            "slewtotargetasync": lambda _: self._slew(self._aim()),
            "slewtocoordinatesasync": lambda given: self._slew(self._aim(given)),
            "slewtotarget": lambda _: self._slew_and_wait(self._aim()),
            "slewtocoordinates": lambda given: self._slew_and_wait(self._aim(given)),
            "synctotarget": lambda _: mount.order_sync(self._aim()),
            "synctocoordinates": lambda given: mount.order_sync(self._aim(given)),
        }
        if mount.has_home_sensors:
            self._puts["findhome"] = self._find_home
        for name in _SITE:
            self._add_site(name)
        for name in _TARGET:
            self._add_target(name)

    def _describe(self) -> None:
        self._gets |= {f"can{ability}": True for ability in _CAN.split()}
        self._gets |= {f"can{ability}": False for ability in _CANNOT.split()}
        self._gets |= {
            "alignmentmode": _GERMAN_POLAR,
            "equatorialsystem": _TOPOCENTRIC,
            "canfindhome": self._mount.has_home_sensors,
            "axisrates": lambda given: _for_axis(given, []),
            "canmoveaxis": lambda given: _for_axis(given, False),
            "doesrefraction": False,
            "declinationrate": 0.0,
            "rightascensionrate": 0.0,
            "guideratedeclination": GUIDE_DEG_S,
            "guideraterightascension": GUIDE_DEG_S,
            "trackingrate": _SIDEREAL,
            "trackingrates": [_SIDEREAL],
        }

    def _report(self) -> None:
        state = self._mount.reported_state
        self._gets |= {
            "rightascension": lambda _: in_hours(state())[0],
            "declination": lambda _: in_hours(state())[1],
            "altitude": lambda _: self._local().altitude_deg,
            "azimuth": lambda _: self._local().azimuth_deg,
            "tracking": lambda _: state().tracking,
            "atpark": lambda _: state().parked,
            "athome": self._is_at_home,
            "slewing": self._is_slewing,
            "ispulseguiding": lambda _: any(map(is_busy, self._pulses)),
            "sideofpier": lambda _: _PIER_SIDES[state().pier_side],
            "destinationsideofpier": self._destination_side,
            "siderealtime": lambda _: in_hours(state())[2],
            "utcdate": lambda _: f"{self._now():%Y-%m-%dT%H:%M:%S.%f}Z",
        }

    def _add_site(self, name: str) -> None:
        mount, (key, low, high) = self._mount, _SITE[name]

        def store(given: Parameters) -> None:
            mount.believed_site = replace(
                mount.believed_site, **{key: given.number(name, low, high)}
            )

        self._gets[name.lower()] = lambda _: getattr(mount.believed_site, key)
        self._puts[name.lower()] = store

    def _add_target(self, name: str) -> None:
        def store(given: Parameters) -> None:
            self._target[name] = given.number(f"Target{name}", *_TARGET[name])

        self._gets[f"target{name.lower()}"] = lambda _: self._stored_target(name)
        self._puts[f"target{name.lower()}"] = store

    def _stored_target(self, name: str) -> float:
        if name not in self._target:
            raise AscomError(Code.VALUE_NOT_SET, f"Target{name} has not been set")
        return self._target[name]

    def _aim(self, given: Parameters | None = None) -> SkyPosition:
        """The target of a slew or a sync, which needs a mount that is tracking."""
        if given:
            self._target = {name: given.number(name, *limits) for name, limits in _TARGET.items()}
        self._refuse_if_parked()
        if not self._mount.drive.leg().tracking:
            raise AscomError(Code.INVALID_OPERATION, "tracking is off")
        ra_h, dec_deg = map(self._stored_target, _TARGET)
        return SkyPosition(ra_h * 15 % 360, dec_deg)

    def _destination_side(self, given: Parameters) -> int:
        ra_h, dec_deg = (given.number(name, *limits) for name, limits in _TARGET.items())
        return _PIER_SIDES[self._mount.side_for(SkyPosition(ra_h * 15, dec_deg))]

    def _local(self) -> LocalPosition:
        position = self._mount.reported_state().position
        return local_position(position, self._mount.believed_site, self._now())

    def _refuse_if_parked(self) -> None:
        if self._mount.drive.leg().parked:
            raise AscomError(Code.PARKED, "the mount is parked")

    def _is_slewing(self, given: Parameters) -> bool:
        busy = is_busy(self._moving) and not self._mount.fault("stale_values")
        return busy or self._mount.reported_state().slewing

    def _is_at_home(self, given: Parameters) -> bool:
        leg = self._mount.drive.leg()
        return self._mount.has_home_sensors and leg.true_angles_deg == HOME and not leg.moving

    async def _follow(self, motion: Motion | None) -> None:
        await self._moving.start(self._mount.outcome(motion))

    def _unpark(self, given: Parameters) -> None:
        self._mount.order_unpark()

    async def _find_home(self, given: Parameters) -> None:
        self._refuse_if_parked()
        await self._follow(self._mount.order_home())

    async def _slew(self, position: SkyPosition) -> None:
        await self._follow(self._mount.order_slew(position))

    async def _slew_and_wait(self, position: SkyPosition) -> None:
        await self._slew(position)
        await self._moving.finished()
        self._moving.raise_failure()

    def _set_tracking(self, given: Parameters) -> None:
        if on := given.flag("Tracking"):
            self._refuse_if_parked()
        self._mount.order_tracking(on)

    async def _abort(self, given: Parameters) -> None:
        self._refuse_if_parked()
        await self._moving.cancel()
        self._mount.order_abort()

    async def _guide(self, given: Parameters) -> None:
        direction, duration_ms = (
            given.integer("Direction", 0, 3),
            given.integer("Duration", 0, 60000),
        )
        self._refuse_if_parked()
        pulse = self._mount.order_pulse(_DIRECTIONS[direction], duration_ms / 1000)
        await self._pulses[direction // 2].start(self._mount.outcome(pulse))
