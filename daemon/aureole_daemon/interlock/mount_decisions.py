"""The next command for the mount, if any."""

from aureole_daemon.interlock import parking, permissions
from aureole_daemon.interlock.links import silent_for_s
from aureole_daemon.interlock.messages import Command, MountReading, Situation
from aureole_daemon.interlock.mount_commands import TRAVELS, send
from aureole_daemon.interlock.mount_requests import serve
from aureole_daemon.interlock.state import Move, Rules, State

# Anything that another client or an earlier run left under way, such as a guide pulse, has ended.
_NEW_LINK_S = 2.5
_UNWATCHED_S = 60.0


def decide(state: State, rules: Rules, now: Situation, shut: str | None) -> State:
    mount, move = state.mount, state.mount.move
    if move and move.command.action == "guide":
        return state
    if move and move.command.action in TRAVELS and not _may_go_on(state, rules, move, now, shut):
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
    moving = reading.slewing or (mount.seen is not None and mount.seen.travel == "other")
    if move or moving or now.now_s - mount.link.steady_since_s < _NEW_LINK_S:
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
    """With hands off, only a move of ours is halted, or what the operator has said to stop."""
    state, move = state.with_mount(must_halt=False, aim=None, reparking=False), state.mount.move
    if move and move.command.action == "halt" and move.running:
        return state
    ordered = now.now_s < state.stop_until_s
    given_up = "halt" in state.tries and state.tries["halt"].used_up
    if not ordered and (given_up or (now.hands_off and move is None)):
        return state.with_mount(move=None)
    return send(state, Command("mount", "halt"), now)


def _while_silent(state: State, now: Situation) -> State:
    """Tracking that cannot be watched is stopped, in case commands still get through."""
    mount = state.mount
    unwatched = min(silent_for_s(mount.link, now.now_s), now.now_s - mount.void_until_s)
    if mount.tracking and unwatched > _UNWATCHED_S:
        return send(state.with_mount(aim=None), Command("mount", "stop_tracking"), now)
    return state


def _at_rest(
    state: State, rules: Rules, reading: MountReading, now: Situation, shut: str | None
) -> State:
    mount, pending = state.mount, state.pending
    if _should_park(state, now, shut) and mount.parked is None:
        if permissions.may_park(state, rules, now) and state.may_try("park", now.now_s):
            return _park(state, reading, now)
        if may_home(state, rules, reading, now) and state.may_try("home", now.now_s):
            return send(state, Command("mount", "home"), now)
    elif pending and shut is None and reading.asked_s > pending.asked_s:
        state = serve(state, rules, pending, reading, now)
    if _should_stop_tracking(state, rules, now, shut) and state.may_try("halt", now.now_s):
        return send(state.with_mount(aim=None), Command("mount", "stop_tracking"), now)
    return state


def _should_stop_tracking(state: State, rules: Rules, now: Situation, shut: str | None) -> bool:
    """It tracks only on a target of ours, or for the moment between an unpark and a slew."""
    mount = state.mount
    if not mount.tracking or mount.move:
        return False
    if shut or not permissions.mount_may_travel(state, rules, now.now_s):
        return True
    asked_to_slew = state.pending is not None and state.pending.request.action == "slew"
    about_to_slew = asked_to_slew and mount.limit is None and "slew" not in state.tries
    return mount.aim is None and not about_to_slew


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
    claims_it = reading.parked or not (reading.can_park or reading.tracking)
    if claims_it and reading.asked_s - state.mount.still_since_s < parking.SETTLE_S:
        return state  # it may yet prove to be parked
    if not reading.parked:
        return send(state, Command("mount", "park"), now)
    # It says parked, and is not believed. A mount that says so ignores a second park.
    return send(state.with_mount(reparking=True), Command("mount", "unpark"), now)
