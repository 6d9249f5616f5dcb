"""The next command for the roof, if any."""

from dataclasses import replace

from aureole_daemon.interlock import permissions
from aureole_daemon.interlock.messages import Action, Command, Situation
from aureole_daemon.interlock.requests import answer
from aureole_daemon.interlock.state import NEVER_S, Move, Rules, State

_DOME_STOPS_S = 10.0


def decide(state: State, rules: Rules, now: Situation, shut: str | None) -> State:
    asked = state.pending is not None and state.pending.request.action == "open"
    if not (rules.has_roof and rules.moves_roof):
        return (
            answer(state) if asked and permissions.roof_is_open(state, rules, now.now_s) else state
        )
    roof = state.roof
    action = roof.move.command.action if roof.move else None
    endangered = now.hands_off or not permissions.roof_may_close(state, rules)
    if roof.must_stop or (action in ("open", "close") and endangered):
        return _stop(state, now)
    if permissions.is_left_alone(state, now):
        return _stop(state, now) if action in ("open", "close") else state
    if shut:
        return _close(state, rules, now, action)
    if roof.doubted == roof.settled == "open":
        problem = "The roof was told to close and has said open ever since, which may be untrue."
        return state.latching("roof_closing", problem, now.now_s)
    return _open(state, now) if asked and action is None else state


def _stop(state: State, now: Situation) -> State:
    """Once for each movement: cancelling an opening stops it, and a second press may start it."""
    move = state.roof.move
    opening = move is not None and move.running and move.command.action == "open"
    if move and move.command.action in ("open", "close") and not state.roof.seen_moving:
        state = state.with_roof(doubted=move.roof_start)
    return _send(state.with_roof(must_stop=False), "stop_opening" if opening else "stop_roof", now)


def _close(state: State, rules: Rules, now: Situation, action: Action | None) -> State:
    roof, turn = state.roof, state.dome.move
    if not permissions.roof_may_close(state, rules):
        return state
    if action == "open":
        return _send(state, "close", now)
    reading = roof.fresh(now.now_s)
    # A dome and its shutter may share one abort, so the dome stops first.
    if (
        action
        or reading is None
        or (
            turn and now.now_s - turn.began_s < _DOME_STOPS_S and turn.command.action == "stop_dome"
        )
        or (turn and turn.command.action == "turn" and turn.running)
        or (turn and turn.command.action == "park_dome")
    ):
        return state
    if roof.doubted == "closed":
        problem = "The roof was told to open and has said closed ever since, which may be untrue."
        return _send(
            state.with_roof(doubted=None).latching("roof_opening", problem, now.now_s),
            "close",
            now,
        )
    # Closing is not sent to a roof that seems to be closed, or may be in another's hands.
    if reading.state == "closed" or roof.left or "roof_closed" in state.faults:
        return state
    return _send(state, "close", now) if _may_try_closing(state, now) else state


def _may_try_closing(state: State, now: Situation) -> bool:
    """Some roofs refuse until the mount says parked, so parking earns a try at once."""
    tries, parked = state.tries.get("roof_closing"), state.mount.parked
    newly_parked = tries is not None and parked is not None and parked.asked_s > tries.last_s
    return state.may_try("roof_closing", now.now_s) or (
        newly_parked and "roof_closing" not in state.faults
    )


def _open(state: State, now: Situation) -> State:
    reading = state.roof.fresh(now.now_s)
    if reading is None or state.roof.settled is None:
        return state
    if is_open_for_observing(state):
        return answer(state)
    ready = permissions.roof_may_open(state, now.now_s) and state.dome.move is None
    return (
        _send(state, "open", now) if ready and state.may_try("roof_opening", now.now_s) else state
    )


def is_open_for_observing(state: State) -> bool:
    reading = state.roof.reading
    return state.roof.settled == "open" and not (reading and reading.dome and reading.dome.parked)


def _send(state: State, action: Action, now: Situation) -> State:
    command = Command("roof", action)
    move = Move(command, now.now_s, roof_start=state.roof.settled)
    sent = replace(state.saying(command), commanded_s=now.now_s)
    if action in ("open", "close"):
        sent = sent.with_roof(seen_moving=False, aborted_s=NEVER_S)
    return sent.with_roof(
        move=move, reading=None, settled=None, left=None, void_until_s=move.ended_s
    )
