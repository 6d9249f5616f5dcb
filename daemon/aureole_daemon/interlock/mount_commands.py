"""What giving the mount a command does to the interlock's knowledge of it."""

from dataclasses import replace

from aureole_daemon.interlock.messages import Action, Command, Situation
from aureole_daemon.interlock.state import NEVER_S, Move, Sighting, State, Travel

TRAVELS: dict[Action, Travel] = {"slew": "slew", "park": "park", "home": "park"}

_AFTER_PULSE_S = 0.3


def send(state: State, command: Command, now: Situation, *, from_park: bool = False) -> State:
    """From here on all that was read of the mount is void, unless this is only a guide pulse."""
    mount, action = state.mount, command.action
    move = Move(
        command,
        now.now_s,
        start=mount.reading.pose if mount.reading else None,
        start_side=mount.side,
        from_park=from_park or mount.parked is not None,
    )
    state = state.saying(command)
    if action == "guide":
        ends_s = now.now_s + command.duration_s + _AFTER_PULSE_S
        return state.with_mount(move=move, pulse_ends_s=ends_s)
    seen = mount.seen
    if seen and action in TRAVELS:
        goal = state.park if action == "park" else command.position
        ends_dec_deg = (move.start.dec_deg, goal.dec_deg) if move.start and goal else None
        seen = Sighting(seen.pose, seen.at_s, TRAVELS[action], ends_dec_deg)
    state = replace(state, commanded_s=now.now_s).with_mount(
        move=move,
        reading=None,
        parked=None,
        seen=seen,
        void_until_s=move.ended_s,
        ra_mark=None,
        still_since_s=move.ended_s,
    )
    if action in TRAVELS:
        state = replace(state, excusable_until_s=NEVER_S)
        return state.with_mount(
            aim=None, spun_at_pole=False, sides=frozenset(), limit=None, flip_due=False
        )
    return state
