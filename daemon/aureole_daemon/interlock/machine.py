"""The interlock as one pure function: from a state and an event to the next state and commands.

It has no clock and touches no device. Evidence is taken in first, then the faults are reviewed,
and last the roof, the dome and the mount are each given at most one command.
"""

import math
from dataclasses import replace

from aureole_daemon.interlock import (
    dome_decisions,
    mount_decisions,
    mount_evidence,
    parking,
    permissions,
    roof_decisions,
    roof_evidence,
)
from aureole_daemon.interlock.links import silent_for_s, unheard
from aureole_daemon.interlock.messages import (
    Ended,
    Event,
    MountReading,
    Output,
    PowerCut,
    Request,
    RoofReading,
    Situation,
    Unreadable,
)
from aureole_daemon.interlock.requests import answer
from aureole_daemon.interlock.restart import review_restart
from aureole_daemon.interlock.state import Pending, Rules, SideRecord, State

_STOP_HOLDS_S = 30.0
_REQUEST_PATIENCE_S, _LONGEST_REQUEST_S = 20.0, 500.0
# A roof's own sensor may feel the rain this long before ours does.
_EXPLAINED_WITHIN_S = 600.0
_UNDER_ROOF_S = 8.0
_STUCK_OPEN_S, _OPEN_TOO_LONG_S = 30.0, 180.0


def step(
    state: State, rules: Rules, event: Event, now: Situation
) -> tuple[State, tuple[Output, ...]]:
    state = review_restart(_take(state, rules, event, now), rules, now.now_s)
    state = _review_faults(state, rules, now)
    shut = permissions.why_shut(state, rules, now)
    state = _review_request(state, rules, now, shut)
    state = dome_decisions.decide(state, rules, now, shut)
    state = roof_decisions.decide(state, rules, now, shut)
    state = mount_decisions.decide(state, rules, now, shut)
    state = _review_exposure(state, rules, now)
    return (replace(state, outputs=()), state.outputs) if state.outputs else (state, ())


def is_secured(state: State, rules: Rules) -> bool:
    """Parked, with the roof closed and any dome put away."""
    if state.mount.parked is None:
        return False
    if not (rules.has_roof and rules.moves_roof):
        return True
    return state.roof.settled == "closed" and dome_decisions.is_put_away(state, rules)


def is_quiet(state: State, rules: Rules) -> bool:
    """Whether nothing is under way or in doubt, so that the devices may be read less often."""
    mount, roof = state.mount, state.roof
    at_rest = mount.parked is not None or mount.aim is not None
    settled = roof.settled is not None or not rules.has_roof
    return at_rest and settled and not (mount.move or state.dome.move or state.pending)


def has_looked(state: State, rules: Rules) -> bool:
    """Whether the first readings have had time to show how things stand."""
    mount, reading = state.mount, state.mount.reading
    judged = reading is not None and reading.asked_s - mount.still_since_s >= parking.SETTLE_S
    return judged and (state.roof.settled is not None or not rules.has_roof)


def _take(state: State, rules: Rules, event: Event, now: Situation) -> State:
    match event:
        case "tick":
            return state
        case MountReading():
            return mount_evidence.take_reading(state, rules, event, now)
        case RoofReading():
            return parking.judge_again(roof_evidence.take_reading(state, event, now), rules)
        case Unreadable("mount", error):
            return state.with_mount(link=unheard(state.mount.link, error, now.now_s), reading=None)
        case Unreadable(_, error):
            return state.with_roof(link=unheard(state.roof.link, error, now.now_s), reading=None)
        case Ended():
            return _ended(state, event, now.now_s)
        case Request():
            return replace(state, pending=Pending(event, now.now_s))
        case PowerCut():
            return _power_cut(state, event, now.now_s)
        case "withdraw":
            return replace(state, pending=None)
        case "stop":
            return _stop(state, now.now_s)
        case "clear_faults":
            return _cleared(state)
        case "wind_down":
            begun = state.winding_down_s <= now.now_s
            return state if begun else replace(state, winding_down_s=now.now_s, tries={})


def _ended(state: State, event: Ended, now_s: float) -> State:
    move = {"mount": state.mount.move, "roof": state.roof.move, "dome": state.dome.move}[event.part]
    if move is None:
        return state.with_mount(void_until_s=now_s) if event.part == "mount" else state
    move = replace(move, ended_s=now_s, error=event.error)
    if event.part == "roof":
        return state.with_roof(move=move, void_until_s=now_s)
    if event.part == "dome":
        return state.with_dome(move=move, void_until_s=now_s)
    if move.command.action != "guide":
        return state.with_mount(move=move, void_until_s=now_s)
    state = state.with_mount(move=None)
    if event.error:  # there is no telling when it began
        state = state.with_mount(pulse_ends_s=now_s + move.command.duration_s)
    is_guiding = state.pending is not None and state.pending.request.action == "guide"
    return answer(state, event.error) if is_guiding else state


def _power_cut(state: State, event: PowerCut, now_s: float) -> State:
    if event.part != "mount":
        return state.with_roof(reading=None, settled=None, left=None)
    if state.mount.parked is None and not state.left_parked:
        problem = "The mount's power was cut while it was not parked, so its position is lost."
        state = state.latching("position", problem, now_s)
    return state.with_mount(outage=True, tracking=False, aim=None)


def _stop(state: State, now_s: float) -> State:
    """A device that is seen to stand is left alone: to some roofs, a stop means start."""
    roof, mount = state.roof.fresh(now_s), state.mount
    state = replace(state, stop_until_s=now_s + _STOP_HOLDS_S).with_dome(must_stop=True)
    state = state.with_roof(must_stop=roof is not None and roof.state == "moving")
    return state.with_mount(must_halt=mount.parked is None or mount.fresh(now_s) is None)


def _cleared(state: State) -> State:
    """A person vouches for things as they stand. Under a closed roof that includes a park position
    that differs from one that was only learnt."""
    park = state.park
    if "under_roof" in state.faults and park and not park.confirmed:
        park = None
    lost = "position" in state.faults
    cleared = replace(state, faults={}, tries={}, side_record=SideRecord(), park=park)
    cleared = (
        cleared.with_roof(left=None).with_mount(spun_at_pole=False).with_dome(driver_failed=False)
    )
    cleared = cleared.with_mount(seen=None) if lost else cleared
    cleared = cleared.with_roof(doubted=None) if "roof_closing" in state.faults else cleared
    return cleared.with_mount(tracked_at=None) if state.roof.settled == "closed" else cleared


def _review_faults(state: State, rules: Rules, now: Situation) -> State:
    """A move by another needs nobody once it is undone, or once the weather has explained it."""
    faults = state.faults
    if (
        "roof_closed" in faults
        and now.rain_seen
        and now.now_s - faults["roof_closed"].since_s < _EXPLAINED_WITHIN_S
    ):
        state = state.without_fault("roof_closed")
    if faults and state.mount.parked and (not rules.has_roof or state.roof.settled == "closed"):
        state = state.without_fault("under_roof")
        if now.keep_shut:
            state = state.without_fault("roof_opened").without_fault("mount_moved")
    if not now.hands_off and (reading := _stuck_under_roof(state, rules, now)):
        roof = "closed" if state.roof.settled == "closed" else "not fully open"
        where = f"The mount is not parked, and the roof over it is {roof}"
        why = (
            parking.why_not_parked(state, reading) if reading.parked else f"it is at {reading.pose}"
        )
        return state.latching("under_roof", f"{where}: {why}.", now.now_s)
    return state


def _stuck_under_roof(state: State, rules: Rules, now: Situation) -> MountReading | None:
    mount, reading = state.mount, state.mount.fresh(now.now_s)
    if mount.parked or mount.move or reading is None or rules.roof_clears or not rules.moves_roof:
        return None
    covered = state.roof.settled in ("closed", "unknown") and "position" not in state.faults
    judged = reading.asked_s - max(mount.still_since_s, state.roof.same_since_s) > _UNDER_ROOF_S
    return (
        reading if covered and judged and not parking.at_park(state, rules, reading.pose) else None
    )


def _review_request(state: State, rules: Rules, now: Situation, shut: str | None) -> State:
    pending, mount = state.pending, state.mount
    if pending is None:
        return state
    if now.hands_off or shut:
        return answer(state, "the daemon keeps its hands off" if now.hands_off else shut)
    waited_s = now.now_s - pending.asked_s
    opening = pending.request.action == "open"
    busy = (mount.move and mount.move.running) or (
        opening and (state.roof.move or (mount.parked and state.roof.settled == "open"))
    )
    if not busy and min(waited_s, silent_for_s(mount.link, now.now_s)) > _REQUEST_PATIENCE_S:
        return answer(state, f"the mount cannot be read: {mount.link.error}")
    if waited_s > _LONGEST_REQUEST_S:
        return answer(state, f"it was not done in {_LONGEST_REQUEST_S:.0f} s")
    return state


def _review_exposure(state: State, rules: Rules, now: Situation) -> State:
    """The telescope is exposed when the roof should be closed, and closing makes no headway."""
    at_risk = now.bad_weather is not None or (now.daylight and not now.hands_off)
    said = state.roof.reading.state if state.roof.reading else None
    closed = (
        "closed" in (state.roof.settled, state.roof.left, said) and state.roof.doubted != "closed"
    )
    if closed or not (at_risk and rules.has_roof):
        return (
            replace(state, exposed=False, exposed_since_s=math.inf)
            if state.exposed_since_s < math.inf
            else state
        )
    since_s = min(state.exposed_since_s, now.now_s)
    moving = any(
        part.move
        and part.move.command.action in ("park", "close")
        and (part.move.running or part.fresh(now.now_s))
        for part in (state.mount, state.roof)
    )
    stuck = not moving and now.now_s - max(since_s, state.commanded_s) > _STUCK_OPEN_S
    known_open = now.hands_off and state.roof.settled is not None
    exposed = state.exposed or stuck or known_open or now.now_s - since_s > _OPEN_TOO_LONG_S
    if (exposed, since_s) == (state.exposed, state.exposed_since_s):
        return state
    return replace(state, exposed=exposed, exposed_since_s=since_s)
