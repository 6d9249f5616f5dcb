"""The night's requests of the mount: refused, or carried out a step at a time."""

from dataclasses import replace

from aureole_daemon.interlock import parking, permissions, pier_side
from aureole_daemon.interlock.dome_decisions import slit_is_ready
from aureole_daemon.interlock.limits import View
from aureole_daemon.interlock.messages import Command, MountReading, Situation
from aureole_daemon.interlock.mount_commands import send
from aureole_daemon.interlock.requests import answer
from aureole_daemon.interlock.state import Pending, Rules, State

_TARGET_MARGIN_DEG = 0.6


def serve(
    state: State, rules: Rules, pending: Pending, reading: MountReading, now: Situation
) -> State:
    """`reading` shows the mount at rest, and was made after the request."""
    request, mount = pending.request, state.mount
    match request.action:
        case "slew" if pending.sent and mount.aim is None:
            return answer(state, "the mount was stopped")
        case "slew" if pending.sent:
            return answer(state) if slit_is_ready(state, rules, now) else state
        case "slew":
            return _point(state, rules, pending, reading, now)
        case "park":
            return answer(state)
        case "stop_tracking":
            return state.with_mount(aim=None) if mount.tracking else answer(state)
        case "sync" | "guide" if mount.aim is None or not reading.tracking:
            return answer(state, "the mount is not tracking a target")
        case "sync" | "guide":
            command = Command(
                "mount", request.action, request.position, request.direction, request.duration_s
            )
            return send(state, command, now)
    return state


def _point(
    state: State, rules: Rules, pending: Pending, reading: MountReading, now: Situation
) -> State:
    assert pending.request.position is not None
    view, roof = (
        rules.limits.view(pending.request.position, now.time, reading.clock_error_deg),
        state.roof,
    )
    if reason := _why_out_of_reach(state, view, now.now_s):
        return answer(state, reason, unreachable=True)
    roof_was_read = roof.settled and roof.reading and roof.reading.asked_s > pending.asked_s
    if rules.has_roof and not roof_was_read:
        return state
    if not permissions.roof_is_open(state, rules, now.now_s):
        return answer(state, f"the roof is {roof.settled}")
    if state.may_try("slew", now.now_s) and state.may_try("unpark", now.now_s):
        return _set_out(state, rules, pending, reading, view, now)
    return state


def _why_out_of_reach(state: State, view: View, now_s: float) -> str | None:
    sides = view.slew_sides()
    if limit := view.breach(sides, _TARGET_MARGIN_DEG):
        return f"it is too near {limit}"
    if view.flip_due(sides):
        return "it is too near the meridian, by the mount's clock or by ours"
    if all(pier_side.is_shunned(state, side, now_s) for side in sides):
        return "the mount has failed to take that side of the pier"
    return None


def _set_out(
    state: State, rules: Rules, pending: Pending, reading: MountReading, view: View, now: Situation
) -> State:
    """Unpark, slew, or first go by the park position if the direct way crosses a limit."""
    from_park = parking.at_park(state, rules, reading.pose)
    sides = pier_side.starting_sides(state, rules, reading, from_park=from_park)
    crossed = reading.pose and view.path_breach(reading.position, sides, from_park=from_park)
    # What a parked mount says of its position may be stale, so it is asked again once unparked.
    if reading.parked and not (crossed and state.mount.shows_time_when_parked):
        return send(state, Command("mount", "unpark"), now)
    if reading.pose is None:
        return state
    if crossed and (from_park or pending.by_way_of_park):
        return answer(state, f"the way there crosses {crossed}", unreachable=True)
    if crossed:
        detour = replace(state, pending=replace(pending, by_way_of_park=True))
        return detour.with_mount(must_park=True)
    state = replace(state, pending=replace(pending, sent=True))
    state = state.with_mount(side=None if reading.pose.at_pole else sides[0])
    return send(state, Command("mount", "slew", view.position), now, from_park=from_park)
