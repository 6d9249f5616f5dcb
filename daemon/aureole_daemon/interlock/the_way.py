"""A slew is watched all the way, since the mount may take another than the one that was checked."""

from dataclasses import replace

from aureole_daemon.interlock import pier_side
from aureole_daemon.interlock.messages import MountReading, Note, Situation
from aureole_daemon.interlock.pose import Pose
from aureole_daemon.interlock.requests import answer
from aureole_daemon.interlock.state import Move, Rules, Sighting, State

_PASSES_POLE_DEG = 8.0
_ASTRAY_DEG = 6.0


def is_astray(rules: Rules, seen: Sighting, pose: Pose) -> bool:
    """No journey leads farther from the pole than both its ends."""
    if seen.ends_dec_deg is None:
        return False
    lowest_deg = min(rules.limits.poleward_deg(dec_deg) for dec_deg in seen.ends_dec_deg)
    return rules.limits.poleward_deg(pose.dec_deg) < lowest_deg - _ASTRAY_DEG


def watch(state: State, rules: Rules, move: Move, reading: MountReading, now: Situation) -> State:
    seen, pose = state.mount.seen, reading.pose
    if seen is None or seen.ends_dec_deg is None or pose is None or now.hands_off:
        return state
    if is_astray(rules, seen, pose):
        problem = f"The mount left the way of a slew, and was halted. It was seen at {pose}."
        return state.latching("mount_moved", problem, now.now_s).with_mount(must_halt=True)
    highest_deg = max(map(rules.limits.poleward_deg, seen.ends_dec_deg))
    here_deg = rules.limits.poleward_deg(pose.dec_deg)
    if here_deg > 90 - _PASSES_POLE_DEG > highest_deg + _PASSES_POLE_DEG:
        move = replace(move, passed_pole=True)
    return _keep_within_limits(state, rules, move, reading, now)


def _keep_within_limits(
    state: State, rules: Rules, move: Move, reading: MountReading, now: Situation
) -> State:
    assert move.command.position is not None
    mount, limits, error_deg = state.mount, rules.limits, reading.clock_error_deg
    wanted = limits.view(move.command.position, now.time, error_deg).slew_sides()
    unflipped = pier_side.unflipped_side(state, move, reading, wanted)
    room = limits.view(reading.position, now.time, error_deg).room(unflipped)
    most = room.or_more(move.most_room or room)
    state = state.with_mount(move=replace(move, most_room=most))
    if move.arrived or mount.must_halt or (limit := limits.passed(room, most)) is None:
        return state
    state = state.saying(Note("limit", f"A slew was stopped at {limit}."))
    if unflipped:
        state = pier_side.judge_report(state, rules, move, reading, min(wanted), now.now_s)
    else:
        state = state.failed("slew", f"its way led past {limit}", now.now_s)
    halted = state.with_mount(must_halt=True, must_park=True)
    return answer(halted, f"the mount's way there passed {limit}", unreachable=True)
