"""The next command for the mount, if any."""

from dataclasses import replace

from aureole_daemon.interlock import parking, permissions, pier_side
from aureole_daemon.interlock.dome_decisions import slit_is_ready
from aureole_daemon.interlock.links import silent_for_s
from aureole_daemon.interlock.messages import Action, Command, MountReading, Situation
from aureole_daemon.interlock.requests import answer
from aureole_daemon.interlock.state import Move, Pending, Rules, Sighting, State, Travel

# Anything that another client or an earlier run left under way, such as a guide pulse, has ended.
_NEW_LINK_S = 2.5
_AFTER_PULSE_S = 0.3
_UNWATCHED_S = 60.0
_TARGET_MARGIN_DEG = 0.6
_TRAVELS: dict[Action, Travel] = {"slew": "slew", "park": "park", "home": "park"}


def decide(state: State, rules: Rules, now: Situation, shut: str | None) -> State:
    mount, move = state.mount, state.mount.move
    if move and move.command.action == "guide":
        return state
    if move and move.command.action in _TRAVELS and not _may_go_on(state, rules, move, now, shut):
        state = state.with_mount(must_halt=True)
    if now.now_s < mount.pulse_ends_s:
        return state
    if state.mount.must_halt:
        return _halt(state, now)
    if now.hands_off:
        return state
    reading = mount.fresh(now.now_s)
    if reading is None:
        return _while_silent(state, now)
    if move or reading.slewing or now.now_s - mount.link.steady_since_s < _NEW_LINK_S:
        return state
    return _at_rest(state, rules, reading, now, shut)


def _may_go_on(state: State, rules: Rules, move: Move, now: Situation, shut: str | None) -> bool:
    if now.hands_off:
        return False
    if move.command.action == "slew":
        asked = state.pending is not None and state.pending.sent
        wanted = asked and shut is None
        return wanted and permissions.mount_may_travel(state, rules, now.now_s, under_way=True)
    if move.command.action == "park" and "position" in state.faults:
        return False
    in_place = move.command.action == "park" and parking.at_park(state, rules, move.start)
    return in_place or permissions.mount_may_travel(state, rules, now.now_s, under_way=True)


def _halt(state: State, now: Situation) -> State:
    state = state.with_mount(must_halt=False, aim=None, reparking=False)
    ordered = now.now_s < state.stop_until_s
    ours = state.mount.move is not None
    if (move := state.mount.move) and move.command.action == "halt" and move.running:
        return state
    if not ordered and ("halt" in state.faults or (now.hands_off and not ours)):
        return state.with_mount(move=None)
    return _send(state, Command("mount", "halt"), now)


def _while_silent(state: State, now: Situation) -> State:
    """Tracking that cannot be watched is stopped, in case commands still get through."""
    mount = state.mount
    unwatched = min(silent_for_s(mount.link, now.now_s), now.now_s - mount.void_until_s)
    if mount.tracking and unwatched > _UNWATCHED_S:
        return _send(state.with_mount(aim=None), Command("mount", "stop_tracking"), now)
    return state


def _at_rest(
    state: State, rules: Rules, reading: MountReading, now: Situation, shut: str | None
) -> State:
    mount, pending = state.mount, state.pending
    if _should_park(state, now, shut) and mount.parked is None:
        if permissions.may_park(state, rules, now) and state.may_try("park", now.now_s):
            return _park(state, reading, now)
        if may_home(state, rules, reading, now) and state.may_try("home", now.now_s):
            return _send(state, Command("mount", "home"), now)
    elif pending and shut is None and reading.asked_s > pending.asked_s:
        state = _serve(state, rules, pending, reading, now)
    unwanted = (
        mount.aim is None or shut or not permissions.mount_may_travel(state, rules, now.now_s)
    )
    waits_to_slew = (
        state.pending is not None
        and state.pending.request.action == "slew"
        and state.mount.limit is None
        and "slew" not in state.tries
    )
    if (
        mount.tracking
        and unwanted
        and not (state.mount.move or waits_to_slew)
        and state.may_try("halt", now.now_s)
    ):
        return _send(state.with_mount(aim=None), Command("mount", "stop_tracking"), now)
    return state


def _should_park(state: State, now: Situation, shut: str | None) -> bool:
    mount = state.mount
    will_not_stop = mount.tracking and "halt" in state.tries and mount.aim is None
    if permissions.is_left_alone(state, now):
        return will_not_stop and mount.limit is not None
    action = state.pending.request.action if state.pending else None
    asked = action == "park" or (action == "open" and state.roof.settled is not None)
    return bool(shut or asked or mount.must_park or mount.reparking or will_not_stop)


def may_home(state: State, rules: Rules, reading: MountReading | None, now: Situation) -> bool:
    """Only sensors can tell a lost mount where it is. Without them, homing is one more slew."""
    return (
        "position" in state.faults
        and "home" not in state.faults
        and rules.mount.home_sensors
        and (reading is None or reading.can_find_home)
        and not permissions.is_left_alone(state, now)
        and permissions.mount_may_travel(state, rules, now.now_s)
    )


def _park(state: State, reading: MountReading, now: Situation) -> State:
    if (
        not reading.can_park
        and not reading.tracking
        and reading.asked_s - state.mount.still_since_s < parking.SETTLE_S
    ):
        return state
    if not reading.parked:
        return _send(state, Command("mount", "park"), now)
    if reading.asked_s - state.mount.still_since_s < parking.SETTLE_S:
        return state  # it may yet prove to be parked
    # It says parked, and is not believed. A mount that says so ignores a second park.
    return _send(state.with_mount(reparking=True), Command("mount", "unpark"), now)


def _serve(
    state: State, rules: Rules, pending: Pending, reading: MountReading, now: Situation
) -> State:
    request, mount = pending.request, state.mount
    match request.action:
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
            return _send(state, command, now)
    return state


def _point(
    state: State, rules: Rules, pending: Pending, reading: MountReading, now: Situation
) -> State:
    target, mount, roof = pending.request.position, state.mount, state.roof
    assert target is not None
    if pending.sent:
        if mount.aim is None:
            return answer(state, "the mount was stopped")
        return answer(state) if slit_is_ready(state, rules, now) else state
    view = rules.limits.view(target, now.time, reading.clock_error_deg)
    sides = view.slew_sides()
    limit = view.breach(sides, _TARGET_MARGIN_DEG)
    if limit or view.flip_due(sides):
        near = limit or "the meridian, by the mount's clock or by ours"
        return answer(state, f"it is too near {near}", unreachable=True)
    if all(pier_side.is_shunned(state, side, now.now_s) for side in sides):
        return answer(state, "the mount has failed to take that side of the pier", unreachable=True)
    if rules.has_roof and (
        roof.settled is None or not roof.reading or roof.reading.asked_s <= pending.asked_s
    ):
        return state
    if not permissions.roof_is_open(state, rules, now.now_s):
        return answer(state, f"the roof is {roof.settled}")
    if not (state.may_try("slew", now.now_s) and state.may_try("unpark", now.now_s)):
        return state
    side = pier_side.likeliest_side(state, rules, reading)
    from_park = parking.at_park(state, rules, reading.pose)
    crossed = reading.pose and view.path_breach(reading.position, side, from_park=from_park)
    # What a parked mount says of its position may be stale, so it is asked again once unparked.
    if reading.parked and not (crossed and mount.shows_time_when_parked):
        return _send(state, Command("mount", "unpark"), now)
    if reading.pose is None:
        return state
    if crossed and (from_park or pending.by_way_of_park):
        return answer(state, f"the way there crosses {crossed}", unreachable=True)
    if crossed:
        detour = replace(state, pending=replace(pending, by_way_of_park=True))
        return detour.with_mount(must_park=True)
    state = _send(
        replace(state, pending=replace(pending, sent=True)), Command("mount", "slew", target), now
    )
    assert state.mount.move is not None
    return state.with_mount(move=replace(state.mount.move, start_side=None if from_park else side))


def _send(state: State, command: Command, now: Situation) -> State:
    """From here on, all that was read of the mount is void."""
    mount, action = state.mount, command.action
    move = Move(
        command,
        now.now_s,
        start=mount.reading.pose if mount.reading else None,
        from_park=mount.parked is not None,
    )
    state = state.saying(command)
    if action == "guide":
        ends_s = now.now_s + command.duration_s + _AFTER_PULSE_S
        return state.with_mount(move=move, pulse_ends_s=ends_s)
    seen = mount.seen
    if seen and action in _TRAVELS:
        seen = Sighting(seen.pose, seen.at_s, _TRAVELS[action])
    state = replace(state, commanded_s=now.now_s).with_mount(
        move=move,
        reading=None,
        parked=None,
        seen=seen,
        void_until_s=move.ended_s,
        ra_mark=None,
        still_since_s=move.ended_s,
    )
    if action in _TRAVELS:
        return state.with_mount(aim=None, sides=frozenset(), limit=None, flip_due=False)
    return state
