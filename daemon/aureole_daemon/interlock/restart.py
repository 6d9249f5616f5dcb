"""A restart that finds the observatory secured, though the last run left it working."""

from dataclasses import replace

from aureole_daemon.interlock import parking
from aureole_daemon.interlock.faults import FaultKind
from aureole_daemon.interlock.messages import Note
from aureole_daemon.interlock.state import NEVER_S, Rules, State

EXCUSABLE: tuple[FaultKind, ...] = ("position", "roof_closed")


def review_restart(state: State, rules: Rules, now_s: float) -> State:
    """A mount that says parked at its park position, under a roof that has closed over it, was put
    away by a person or a dead man's switch. A power cut leaves no such three signs."""
    reading, roof = state.mount.reading, state.roof.settled
    if now_s >= state.excusable_until_s or reading is None or roof is None:
        return state
    state = replace(state, excusable_until_s=NEVER_S)
    if not (
        roof == "closed" and reading.parked and parking.at_known_park(state, rules, reading.pose)
    ):
        return state
    for kind in EXCUSABLE:
        state = state.without_fault(kind)
    return state.saying(
        Note("motion", "It was parked and closed while the daemon was away.", warning=False)
    )
