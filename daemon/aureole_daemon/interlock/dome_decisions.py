"""Keeps a dome's slit in front of the telescope, and parks the dome once it is closed."""

from dataclasses import replace

from aureole_daemon.interlock import permissions
from aureole_daemon.interlock.dome_geometry import Crossing
from aureole_daemon.interlock.limits import side_for
from aureole_daemon.interlock.messages import Action, Command, Note, Situation
from aureole_daemon.interlock.mount_outcomes import LONGEST_MOVE_S
from aureole_daemon.interlock.requests import answer
from aureole_daemon.interlock.state import Move, Rules, State
from aureole_drivers.astrometry import local_position, wrap_deg
from aureole_drivers.devices import DomeState

# INDI's slaving looks at the mount every 10 s, and the dome stands meanwhile.
_DRIVER_LOOKS_S, _DRIVER_GIVEN_UP_S = 12.0, 30.0
_LATE_START_S = 6.0
_SAME_AIM_DEG, _ARRIVED_DEG = 3.0, 5.0


def _dome(state: State, now_s: float) -> DomeState | None:
    reading = state.roof.fresh(now_s)
    return reading.dome if reading and reading.asked_s > state.dome.void_until_s else None


def _crossing(state: State, rules: Rules, now: Situation) -> Crossing | None:
    """For the target that the mount is on, or is slewing to."""
    mount, site = state.mount, rules.limits.site
    slew = mount.move.command if mount.move and mount.move.command.action == "slew" else None
    if (target := slew.position if slew else mount.aim) is None:
        return None
    hour_angle_deg = local_position(target, site, now.time).hour_angle_deg
    side = (None if slew else mount.side) or side_for(hour_angle_deg)
    return rules.dome.crossing(site.latitude_deg, hour_angle_deg, target.dec_deg, side)


def _is_centred(rules: Rules, crossing: Crossing, dome: DomeState) -> bool:
    return crossing.miss_m(dome.azimuth_deg) <= rules.dome.slit_width_m / 5


def _is_plausible(rules: Rules, crossing: Crossing, dome: DomeState) -> bool:
    """The driver may know the dome better than we do, unless we were given its measurements."""
    geometry = rules.dome
    most_m = 0.4 * geometry.slit_width_m if geometry.measured else 0.6 * geometry.radius_m
    return crossing.miss_m(dome.azimuth_deg) <= most_m


def _still_s(state: State, now_s: float) -> float:
    return now_s - max(state.dome.moved_s, state.mount.aimed_s)


def slit_is_ready(state: State, rules: Rules, now: Situation) -> bool:
    reading = state.roof.reading
    if (
        not rules.moves_roof
        or (reading is None and not rules.has_roof)
        or (reading and reading.dome is None)
    ):
        return True
    dome, crossing = _dome(state, now.now_s), _crossing(state, rules, now)
    if dome is None or crossing is None or dome.moving or state.dome.move:
        return False
    if _is_centred(rules, crossing, dome) and (rules.dome.measured or not dome.slaved):
        return True
    waited = _still_s(state, now.now_s) >= _DRIVER_LOOKS_S
    ready_for_deg = state.dome.ready_for_deg
    same_aim = (
        ready_for_deg is not None
        and abs(wrap_deg(crossing.azimuth_deg - ready_for_deg)) < _SAME_AIM_DEG
    )
    by_another = dome.slaved or rules.dome.slaving == "none"
    trusted = rules.dome.slaving == "none" or _is_plausible(rules, crossing, dome)
    return by_another and trusted and (waited or same_aim)


def is_put_away(state: State, rules: Rules) -> bool:
    dome = state.roof.reading.dome if state.roof.reading else None
    if dome is None or rules.dome.slaving == "none" or "dome" in state.faults:
        return True
    return state.dome.move is None and (dome.parked or not (dome.can_park or dome.slaved))


def decide(state: State, rules: Rules, now: Situation, shut: str | None) -> State:
    move, dome = state.dome.move, _dome(state, now.now_s)
    if move and move.running:
        action = move.command.action
        unwanted = now.hands_off or (action == "turn" and shut is not None)
        return (
            _send(state, "stop_dome", now)
            if unwanted and action in ("turn", "park_dome")
            else state
        )
    if dome is None or not rules.moves_roof:
        return state
    if dome.moving:
        state = state.with_dome(moved_s=now.now_s)
    if move:
        return _follow_move(state, move, dome, now)
    if state.dome.must_stop:
        return _stop(state, dome, now)
    crossing = _crossing(state, rules, now) if state.mount.aim else None
    if crossing and slit_is_ready(state, rules, now):
        state = state.with_dome(ready_for_deg=crossing.azimuth_deg)
    idle = rules.dome.slaving == "none" or state.roof.move or permissions.is_left_alone(state, now)
    if idle or not state.may_try("dome", now.now_s):
        return state
    return _put_away(state, rules, dome, now) if shut else _follow_mount(state, rules, dome, now)


def _stop(state: State, dome: DomeState, now: Situation) -> State:
    """The slaving ends first. An abort goes only to a dome that is then still seen to turn."""
    ordered = now.now_s < state.stop_until_s and now.hands_off
    if ordered and dome.slaved and "dome" not in state.tries:
        return _send(state, "unslave", now)
    state = state.with_dome(must_stop=False)
    abort = ordered and dome.moving and state.roof.move is None
    return state.with_roof(must_stop=True, aborted_s=now.now_s) if abort else state


def _put_away(state: State, rules: Rules, dome: DomeState, now: Situation) -> State:
    """Parking may run the shutter too. Some shutters have power only at the park position."""
    closed = state.roof.settled == "closed" or (
        state.roof.settled
        and "roof_closing" in state.tries
        and state.tries["roof_closing"].count > 1
    )
    if is_put_away(state, rules) or not (closed and permissions.roof_may_close(state, rules)):
        return state
    return _send(state, "park_dome" if dome.can_park else "unslave", now)


def _follow_mount(state: State, rules: Rules, dome: DomeState, now: Situation) -> State:
    crossing = _crossing(state, rules, now)
    if crossing is None or dome.parked or state.roof.settled != "open":
        return state
    if rules.dome.slaving == "auto" and dome.can_slave and not state.dome.driver_failed:
        if not dome.slaved:
            return _send(state, "slave", now)
        stands = state.mount.aim is not None and _still_s(state, now.now_s) > _DRIVER_GIVEN_UP_S
        if not stands or _is_plausible(rules, crossing, dome):
            return state
        note = Note("motion", "The dome's driver does not follow the mount; the daemon takes over.")
        state = state.saying(note).with_dome(driver_failed=True)
    if dome.slaved:
        return _send(state, "unslave", now)
    if dome.moving or _is_centred(rules, crossing, dome):
        return state
    return _send(state, "turn", now, crossing.azimuth_deg)


def _follow_move(state: State, move: Move, dome: DomeState, now: Situation) -> State:
    command, since_s = move.command, now.now_s - move.ended_s
    done = {
        "turn": not dome.moving
        and abs(wrap_deg(dome.azimuth_deg - command.azimuth_deg)) < _ARRIVED_DEG,
        "slave": dome.slaved,
        "unslave": not dome.slaved,
        "park_dome": dome.parked and not dome.moving and state.roof.settled is not None,
    }.get(command.action, True)
    if done:
        state = state.with_dome(move=None, moved_s=now.now_s)
        return state.succeeded("dome") if command.action in ("turn", "park_dome") else state
    busy = dome.moving or state.roof.settled is None
    if since_s < (LONGEST_MOVE_S if busy else _LATE_START_S):
        return state
    state = state.with_dome(move=None)
    if command.action == "slave":
        return state.with_dome(driver_failed=True)
    error = move.error or f"it stands at azimuth {dome.azimuth_deg:.0f}°"
    failed = state.failed("dome", error, now.now_s)
    return (
        answer(failed, f"the dome did not turn: {error}")
        if state.pending and state.pending.sent
        else failed
    )


def _send(state: State, action: Action, now: Situation, azimuth_deg: float = 0.0) -> State:
    command = Command("dome", action, azimuth_deg=azimuth_deg)
    move = Move(command, now.now_s)
    sent = replace(state.saying(command), commanded_s=now.now_s)
    return sent.with_dome(move=move, void_until_s=move.ended_s, ready_for_deg=None)
