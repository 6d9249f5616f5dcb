"""What a reading of the roof shows: how our move turned out, or that another has moved it."""

import math

from aureole_daemon.interlock.faults import FaultKind
from aureole_daemon.interlock.links import heard
from aureole_daemon.interlock.messages import Note, RoofReading, Situation
from aureole_daemon.interlock.mount_outcomes import LONGEST_MOVE_S
from aureole_daemon.interlock.requests import answer
from aureole_daemon.interlock.state import NEVER_S, Move, State

# Some roofs go on saying closed for 3 s after they were told to open.
_SETTLE_S, _LATE_START_S = 3.9, 8.0
_CONFIRMED_S = 0.9
_STOPS = ("stop_roof", "stop_opening")


def take_reading(state: State, reading: RoofReading, now: Situation) -> State:
    roof = state.roof
    link, _ = heard(roof.link, now.now_s)
    if reading.state == "moving" and not roof.seen_moving:
        # A roof that had not started yet when it was stopped may have ignored that.
        stopped = roof.move is not None and roof.move.command.action in _STOPS
        state = state.with_roof(seen_moving=True, must_stop=roof.must_stop or stopped)
    if roof.doubted not in (None, reading.state):
        state = state.with_roof(doubted=None)
    if reading.state == "moving" and now.now_s - roof.aborted_s < _LATE_START_S:
        # The abort has set it going.
        state = state.with_roof(must_stop=True, aborted_s=NEVER_S)
    if reading.asked_s <= roof.void_until_s:
        return state.with_roof(link=link)
    changed = roof.reading is None or roof.reading.state != reading.state
    same_since_s = reading.asked_s if changed else roof.same_since_s
    state = state.with_roof(link=link, reading=reading, same_since_s=same_since_s)
    if reading.state == roof.settled:
        return state
    same_s = reading.asked_s - same_since_s
    at_rest = same_s >= (LONGEST_MOVE_S if reading.state == "moving" else _SETTLE_S)
    if roof.move:
        return _follow_move(state, roof.move, reading, same_s, now) if at_rest else state
    if roof.settled:
        turning = state.dome.move is not None and state.dome.move.command.action == "park_dome"
        left = None if turning or roof.doubted or roof.settled == "unknown" else roof.settled
        state = state.with_roof(settled=None, left=left, left_s=reading.asked_s)
    state = _judge_departure(state, reading, now, at_rest=at_rest)
    return _settled(state, reading) if at_rest else state


def _settled(state: State, reading: RoofReading) -> State:
    settled = "unknown" if reading.state == "moving" else reading.state
    if settled == "closed":
        state = state.succeeded("roof_closing")
    return state.with_roof(
        settled=settled,
        left=None,
        move=None,
        same_since_s=state.roof.same_since_s if reading.state != "moving" else math.inf,
    )


def _judge_departure(state: State, reading: RoofReading, now: Situation, *, at_rest: bool) -> State:
    """One odd reading is not yet a move, and "unknown" is one only when it lasts."""
    left = state.roof.left
    if left is None or reading.state == left or reading.asked_s - state.roof.left_s < _CONFIRMED_S:
        return state
    if reading.state == "unknown" and not at_rest:
        return state
    state = state.with_roof(left=None)
    if now.hands_off or (left == "open" and "roof_opened" in state.faults):
        return state
    if left == "closed":
        problem = "The roof has left its closed position, and not at the daemon's command."
        return state.latching("roof_opened", problem, now.now_s)
    if now.rain_seen:
        return state.saying(Note("motion", "The roof is closing by itself."))
    problem = "The roof has left its open position: by its own sensor, or at a person's command."
    return state.latching("roof_closed", problem, now.now_s)


def _follow_move(
    state: State, move: Move, reading: RoofReading, same_s: float, now: Situation
) -> State:
    action = move.command.action
    if action in _STOPS:
        return _settled(state, reading)
    kind: FaultKind = "roof_opening" if action == "open" else "roof_closing"
    arrived = reading.state == ("open" if action == "open" else "closed")
    dome_is_parked = action == "open" and reading.dome is not None and reading.dome.parked
    if arrived and not dome_is_parked:
        return _settled(state, reading).with_roof(doubted=None).succeeded(kind)
    if same_s < _LATE_START_S and not move.error:
        return state
    error = move.error or ("the dome stays parked" if arrived else f"it reads {reading.state}")
    failed = _settled(state, reading).failed(kind, error, now.now_s)
    if reading.state == move.roof_start and not arrived:
        failed = _got_nowhere(failed, move, now)
    return answer(failed, error) if action == "open" else failed


def _got_nowhere(state: State, move: Move, now: Situation) -> State:
    """The roof says that it is where it began. If it was seen to move, something has turned it
    back: its own sensor, or a person. If not, it is jammed, or else its readings are."""
    opening = move.command.action == "open"
    if not state.roof.seen_moving:
        was_heard = state.roof.link.steady_since_s <= move.began_s
        return state.with_roof(doubted=move.roof_start) if was_heard else state
    if now.rain_seen:
        return state
    problem = f"The roof turned back while it was {'opening' if opening else 'closing'}."
    return state.latching("roof_closed" if opening else "roof_opened", problem, now.now_s)
