"""What may move now. Every command passes through these few rules."""

from aureole_daemon.interlock import parking
from aureole_daemon.interlock.links import silent_for_s
from aureole_daemon.interlock.messages import Part, Situation
from aureole_daemon.interlock.mount_outcomes import LONGEST_MOVE_S
from aureole_daemon.interlock.state import Rules, State

# A roof that cannot be reached cannot be closed either, so the mount is parked while that is safe.
_ROOF_SILENT_S, _ROOF_FORGOTTEN_S = 30.0, 60.0
_STOPS = ("halt", "stop_tracking")
# Recovery asks about once a minute, in which the sky turns a quarter of a degree.
_LAST_BRAKE_DEG = 0.6


def why_shut(state: State, rules: Rules, now: Situation) -> str | None:
    """Why the observatory should be parked and closed, if it should."""
    for latch in state.faults.values():
        return latch.problem
    if now.now_s >= state.winding_down_s:
        return "The daemon is stopping."
    return now.keep_shut or roof_problem(state, rules, now.now_s)


def roof_problem(state: State, rules: Rules, now_s: float) -> str | None:
    roof = state.roof
    if not rules.has_roof or silent_for_s(roof.link, now_s) <= _ROOF_SILENT_S:
        return None
    busy = any(move and move.running for move in (roof.move, state.dome.move))
    return None if busy else f"The roof cannot be read: {roof.link.error}."


def is_left_alone(state: State, now: Situation) -> bool:
    """Someone else has moved something, and may still be there. Only bad weather outweighs that."""
    moved = "mount_moved" in state.faults or "roof_opened" in state.faults
    return now.hands_off or (moved and now.bad_weather is None)


def roof_is_open(state: State, rules: Rules, now_s: float) -> bool:
    roof = state.roof
    believed = roof.fresh(now_s) is not None and not roof.doubted
    return not rules.has_roof or (roof.settled == "open" and believed)


def mount_may_travel(state: State, rules: Rules, now_s: float, *, under_way: bool = False) -> bool:
    """Whether the roof is out of the mount's way. A park that has begun outlasts a silent roof."""
    roof = state.roof
    remembered = under_way or now_s - roof.link.heard_s < _ROOF_FORGOTTEN_S
    return rules.roof_clears or (roof.settled == "open" and remembered and not roof.doubted)


def may_park(state: State, rules: Rules, now: Situation) -> bool:
    """A mount that stands at its park position may be parked under any roof that stands too."""
    mount = state.mount
    if "position" in state.faults or "park" in state.faults:
        return False
    if mount_may_travel(state, rules, now.now_s):
        return True
    in_place = mount.reading is not None and parking.at_park(state, rules, mount.reading.pose)
    return in_place and state.roof.settled is not None


def roof_may_close(state: State, rules: Rules) -> bool:
    """A mount that was seen to be parked and has since fallen silent is still parked."""
    return rules.roof_clears or state.mount.parked is not None


def roof_may_open(state: State, now_s: float) -> bool:
    return state.mount.parked is not None and state.mount.fresh(now_s) is not None


def may_cut_power(state: State, rules: Rules, part: Part, now: Situation) -> bool:
    """Recovery asks this. A mount that loses its power forgets where it points, unless it is
    parked, and a roof's controller may move the roof as it starts."""
    mount = state.mount
    moves = (mount.move,) if part == "mount" else (state.roof.move, state.dome.move)
    began_s = [move.began_s for move in moves if move and move.command.action not in _STOPS]
    if is_left_alone(state, now) or any(now.now_s - at_s < LONGEST_MOVE_S for at_s in began_s):
        return False
    if part != "mount":
        roof = state.roof
        standing = roof.settled is not None or now.now_s - roof.link.heard_s > LONGEST_MOVE_S
        return standing and roof_may_close(state, rules)
    if mount.seen and mount.seen.travel and now.now_s - mount.seen.at_s < LONGEST_MOVE_S:
        return False
    return mount.parked is not None or state.left_parked or _tracks_into_a_limit(state, rules, now)


def _tracks_into_a_limit(state: State, rules: Rules, now: Situation) -> bool:
    """Then the outlet is the only brake that is left."""
    mount = state.mount
    if not (mount.tracking and mount.tracked_position):
        return False
    view = rules.limits.view(mount.tracked_position, now.time)
    return view.breach(mount.sides or {"east", "west"}, _LAST_BRAKE_DEG) is not None
