"""The moves of the wheel and the focuser in `aureole check --move`. Each ends where it began."""

from aureole_daemon.setup.findings import Findings
from aureole_drivers.devices import FilterWheel, Focuser

_FOCUS_STEPS = 50


async def move_wheel(found: Findings, wheel: FilterWheel, slots: list[int]) -> None:
    for slot in (*slots, await wheel.slot()):
        await wheel.select(slot)
    found.facts.append("turned to each filter and back")


async def move_focuser(found: Findings, focuser: Focuser) -> None:
    start = await focuser.position()
    limit = await focuser.max_position()
    await focuser.move_to(
        start - _FOCUS_STEPS if start >= _FOCUS_STEPS else min(limit, start + _FOCUS_STEPS)
    )
    await focuser.move_to(start)
    found.facts.append("moved a little and back")
