"""What the interlock must still know after a restart. It is a file, since the database may be
the very thing that is dead."""

import asyncio
import logging
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from pydantic import AwareDatetime, BaseModel, ConfigDict, ValidationError

from aureole_daemon.interlock.faults import FaultKind, Latch
from aureole_daemon.interlock.messages import Situation
from aureole_daemon.interlock.pose import ParkPosition, Pose
from aureole_daemon.interlock.state import Rules, Sighting, State, Travel
from aureole_db.durable import write_durably
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import RoofState

MEMORY_FILE = "interlock.json"

_RENEW_BEYOND_DEG = 0.3
_PATIENCE_S = 2.0
_RETRY_S = _FIRST_READINGS_S = 30.0
_log = logging.getLogger("aureole")


class Away(BaseModel):
    """Where the mount was last seen while it was not parked."""

    model_config = ConfigDict(frozen=True)

    pose: Pose
    time: AwareDatetime
    travel: Travel | None
    ends_dec_deg: tuple[float, float] | None = None


class Memory(BaseModel):
    """The part of the interlock's state that outlasts the process."""

    model_config = ConfigDict(frozen=True)

    faults: dict[FaultKind, str] = {}
    park: ParkPosition | None = None
    synced_deg: tuple[float, float] = (0.0, 0.0)
    parked: bool = False
    away: Away | None = None
    tracked_at: Pose | None = None
    roof_open: bool = False
    roof_doubted: RoofState | None = None


def recalled(memory: Memory, rules: Rules, now: Situation) -> State:
    """The state to start from. A configured park position goes before a learnt one."""
    config, park = rules.mount, memory.park
    if config.park_declination_deg is not None:
        park = ParkPosition(config.park_hour_angle_deg, config.park_declination_deg, confirmed=True)
    state = State(
        park=park,
        synced_deg=memory.synced_deg,
        left_parked=memory.parked,
        faults={kind: Latch(problem) for kind, problem in memory.faults.items()},
    ).with_mount(tracked_at=memory.tracked_at)
    state = state.with_roof(doubted=memory.roof_doubted if rules.has_roof else None)
    if away := memory.away:
        seen_s = now.now_s - abs((now.time - away.time).total_seconds())
        state = state.with_mount(seen=Sighting(away.pose, seen_s, away.travel, away.ends_dec_deg))
        if rules.has_roof and not memory.faults:
            state = replace(state, excusable_until_s=now.now_s + _FIRST_READINGS_S)
    return state.with_roof(left="open") if memory.roof_open and rules.has_roof else state


def remembered(state: State, before: Memory, now: Situation) -> Memory:
    """It is `before` itself unless something has changed, so that a still night writes nothing."""
    mount, seen, away = state.mount, state.mount.seen, before.away
    if seen is None or mount.parked:
        away = None
    elif (
        away is None
        or (away.travel, away.ends_dec_deg) != (seen.travel, seen.ends_dec_deg)
        or (
            seen.travel is None
            and away.pose.moved_deg(seen.pose, (now.time - away.time).total_seconds())
            > _RENEW_BEYOND_DEG
        )
    ):
        away = Away(
            pose=seen.pose,
            time=now.time - timedelta(seconds=now.now_s - seen.at_s),
            travel=seen.travel,
            ends_dec_deg=seen.ends_dec_deg,
        )
    values: dict[str, Any] = {
        "faults": {kind: latch.problem for kind, latch in state.faults.items()},
        "park": state.park,
        "synced_deg": state.synced_deg,
        "parked": mount.parked is not None or state.left_parked,
        "away": away,
        "tracked_at": mount.tracked_at if away is not before.away else before.tracked_at,
        "roof_open": "open" in (state.roof.settled, state.roof.left),
        "roof_doubted": state.roof.doubted,
    }
    return before if values == vars(before) else Memory.model_construct(None, **values)


def read_memory(path: Path) -> Memory:
    try:
        return Memory.model_validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return Memory()
    except (OSError, ValidationError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is damaged"
        problem = f"{path} cannot be read ({cause}), so a lost position may have been forgotten."
        return Memory(faults={"position": problem})


def write_memory(path: Path, memory: Memory) -> None:
    write_durably(path, memory.model_dump_json(indent=1).encode())


def forget_faults(path: Path) -> None:
    """`clear-fault` with no daemon: whatever the next start finds is taken as it stands."""
    memory = read_memory(path)
    doubted = "under_roof" in memory.faults and not (memory.park and memory.park.confirmed)
    kept = {"synced_deg": memory.synced_deg, "tracked_at": None if doubted else memory.tracked_at}
    write_memory(path, Memory.model_validate(kept | {"park": None if doubted else memory.park}))


class MemoryKeeper:
    """Writes the newest memory in a thread of its own. A disk that fails holds nothing up."""

    def __init__(self, path: Path | None, memory: Memory) -> None:
        self.memory = self._written = memory
        self._path = path
        self._writing: asyncio.Task[None] | None = None
        self._retry_at_s = -math.inf
        self._thread = ThreadPoolExecutor(1, "interlock")

    def keep(self, memory: Memory) -> None:
        self.memory = memory
        idle = self._writing is None or self._writing.done()
        if self._path and memory is not self._written and idle and monotonic() >= self._retry_at_s:
            self._writing = asyncio.create_task(self._write(self._path), name="interlock memory")

    async def written(self) -> None:
        """Wait for the disk, but not for long."""
        if self._writing and not self._writing.done():
            await asyncio.wait([self._writing], timeout=_PATIENCE_S)

    async def close(self) -> None:
        self._retry_at_s = -math.inf
        self.keep(self.memory)
        await self.written()
        self._thread.shutdown(wait=False)

    async def _write(self, path: Path) -> None:
        loop = asyncio.get_running_loop()
        while (memory := self.memory) is not self._written:
            try:
                await loop.run_in_executor(self._thread, write_memory, path, memory)
            except OSError as error:
                if self._retry_at_s == -math.inf:
                    _log.warning("Cannot write %s: %s", path, error.strerror)
                self._retry_at_s = monotonic() + _RETRY_S
                return
            self._written, self._retry_at_s = memory, -math.inf
