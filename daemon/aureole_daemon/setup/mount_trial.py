"""`aureole check --move` for the mount: slew, guide and park, and confirm the park position."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from aureole_daemon.config import Config
from aureole_daemon.core.feed import Feed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.interlock.hardware import Hardware
from aureole_daemon.interlock.hold import Hold
from aureole_daemon.interlock.horizon import Horizon
from aureole_daemon.interlock.interlock import Interlock, Unreachable
from aureole_daemon.interlock.memory import MEMORY_FILE, Memory, read_memory, write_memory
from aureole_daemon.interlock.messages import Situation
from aureole_daemon.interlock.pose import ParkPosition, Pose
from aureole_daemon.interlock.state import Rules
from aureole_daemon.setup.findings import Findings
from aureole_db.durable import make_folder
from aureole_drivers.astrometry import Site, SkyPosition, sidereal_time_deg, sun_position
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import Equipment
from aureole_drivers.errors import DeviceError

_PULSE_S = 0.2


def harmless_positions(site: Site, now: datetime) -> list[SkyPosition]:
    """High towards the pole and well off the meridian; first on the side away from the Sun."""
    pole = 1 if site.latitude_deg >= 0 else -1
    dec_deg = pole * min(abs(site.latitude_deg) + 35, 75)
    meridian_deg = sidereal_time_deg(site, now)
    sides = [SkyPosition((meridian_deg + side) % 360, dec_deg) for side in (-35, 35)]
    return sorted(sides, key=sun_position(now).separation_deg, reverse=True)


def report_memory(found: Findings, config: Config, data_dir: Path) -> None:
    """What the daemon would start from."""
    memory = read_memory(data_dir / MEMORY_FILE)
    found.problems += [
        f"A fault stands: {problem} See to it, then run `aureole control clear-fault`."
        for problem in memory.faults.values()
    ]
    if (hold := Hold(data_dir)).hands_off:
        found.problems.append("Hands are off, so nothing would move. Run `aureole control resume`.")
    elif hold.reminder:
        found.warnings.append(hold.reminder)
    if config.mount.park_declination_deg is not None:
        found.facts.append("the park position is configured")
    elif memory.park and memory.park.confirmed:
        found.facts.append(f"its confirmed park position is {memory.park}")
    else:
        found.facts.append("the park position is not confirmed yet; `check --move` does that")


class MountTrial:
    """Moves the mount through the interlock, as the night would. The roof is never moved."""

    def __init__(self, config: Config, equipment: Equipment, clock: Clock, data_dir: Path) -> None:
        self._clock = SiteClock(clock, config.site.place)
        self._hardware = Hardware(self._clock, equipment.mount, equipment.roof)
        has_roof = equipment.roof is not None
        self._rules = Rules.of(
            config, Horizon.of(config.safety), has_roof=has_roof, moves_roof=False
        )
        self._data_dir = data_dir
        self._logbook = Logbook(self._clock, lambda _: None, Feed())

    def refusal(self) -> str | None:
        if Hold(self._data_dir).hands_off:
            return "hands are off"
        lost = "position" in read_memory(self._data_dir / MEMORY_FILE).faults
        return "the mount may have lost its position" if lost else None

    async def run(self, found: Findings) -> None:
        """A place is the park position once the mount has been seen there twice, with a slew
        between. Finding it parked counts as once."""
        before = await self._hardware.read_mount()
        first = await self._slew_and_park(found, Memory())
        if not before.can_park:
            found.facts.append("stopped tracking")
            return
        park, tolerance_deg = first.park, self._rules.mount.park_tolerance_deg
        if park is None or park.confirmed:
            found.facts.append(f"parked at {park}, as configured" if park else "parked")
            return
        if not (before.parked and before.pose and park.holds(before.pose, tolerance_deg)):
            again = (await self._slew_and_park(found, Memory(park=park))).park or park
            if not park.holds(Pose(0, again.dec_deg, again.hour_angle_deg or 0), tolerance_deg):
                park = ParkPosition(None, park.dec_deg)  # at the pole, it shows any hour angle
        self._confirm(found, replace(park, confirmed=True))

    async def _slew_and_park(self, found: Findings, memory: Memory) -> Memory:
        def situation() -> Situation:
            return Situation(monotonic(), self._clock.now())

        interlock = Interlock(
            self._rules, self._hardware, situation, self._logbook, Progress(), memory
        )
        async with interlock.running():
            try:
                await interlock.first_look()
                problem = await self._slew(found, interlock)
            except DeviceError as error:
                problem = str(error)
            problem = await interlock.wind_down() or problem
        if problem:
            raise DeviceError(problem)
        return interlock.memory

    async def _slew(self, found: Findings, interlock: Interlock) -> str | None:
        start_s, refusal = monotonic(), ""
        for position in harmless_positions(self._clock.site, self._clock.now()):
            try:
                await interlock.goto(position)
            except Unreachable as error:
                refusal = str(error)
                found.warnings.append(f"A test position was given up: {error}.")
                continue
            if not any(fact.startswith("slewed") for fact in found.facts):
                found.facts.append(f"slewed in {monotonic() - start_s:.0f} s")
            if (info := self._hardware.mount_info) and info.can_pulse_guide:
                await interlock.guide("north", _PULSE_S)
            return None
        cure = "look at [safety], and at `pier_side` under [mount]"
        return f"no test position could be reached: {refusal}; {cure}"

    def _confirm(self, found: Findings, park: ParkPosition) -> None:
        found.facts.append("parked twice at one place")
        path = self._data_dir / MEMORY_FILE
        try:
            make_folder(self._data_dir)
            write_memory(path, Memory(faults=read_memory(path).faults, park=park, parked=True))
        except OSError as error:
            found.problems.append(f"The park position cannot be kept in {path}: {error.strerror}.")
