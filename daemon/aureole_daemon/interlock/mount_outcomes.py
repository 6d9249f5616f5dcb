"""How a command to the mount turned out. The readings after it decide, and not its answer."""

from dataclasses import replace

from aureole_daemon.interlock import parking, pier_side, the_way
from aureole_daemon.interlock.faults import FaultKind
from aureole_daemon.interlock.messages import Action, MountReading, Note, Situation
from aureole_daemon.interlock.parking import SETTLE_S
from aureole_daemon.interlock.requests import answer
from aureole_daemon.interlock.state import Move, Rules, State
from aureole_drivers.astrometry import to_of_date, wrap_deg

LONGEST_MOVE_S = 300.0
FAULT_OF: dict[Action, FaultKind] = {
    "slew": "slew", "park": "park", "unpark": "unpark", "home": "home", "halt": "halt",
    "stop_tracking": "halt",
}  # fmt: skip

_ON_TARGET_DEG, _NEAR_TARGET_DEG = 0.02, 0.5
# How long a mount that has answered "done" may stand before it has not done it.
_LATE_START_S, _SLOW_UNPARK_S = 6.0, 40.0
_BRAKING_S = 4.0


def is_at_goal(state: State, rules: Rules, move: Move, reading: MountReading) -> bool:
    if (target := move.command.position) is not None:
        return reading.position.separation_deg(target) < _NEAR_TARGET_DEG
    return parking.at_park(state, rules, reading.pose)


def follow_move(
    state: State, rules: Rules, reading: MountReading, now: Situation, *, moving: bool
) -> State:
    if state.mount.move and state.mount.move.command.action == "slew":
        state = the_way.watch(state, rules, state.mount.move, reading, now)
    move, moving = state.mount.move, moving or reading.slewing
    assert move is not None
    action = move.command.action
    if action == "guide" or state.mount.reading is None:
        return state
    still_s, since_s = reading.asked_s - state.mount.still_since_s, now.now_s - move.ended_s
    if action == "halt":
        return _halted(state, reading, now, moving=moving, still_s=still_s, since_s=since_s)
    if not move.arrived and not reading.slewing and is_at_goal(state, rules, move, reading):
        move = replace(move, arrived=action == "slew" or (action == "park" and reading.parked))
        state = state.with_mount(move=move)
    if (done := _outcome(state, rules, move, reading, now, still_s)) is not None:
        return done.with_mount(move=None)
    # Once its call has returned, only a mount that says it is slewing can still be on our way.
    strays = not (reading.slewing or is_at_goal(state, rules, move, reading))
    if moving and (move.error or strays or since_s > LONGEST_MOVE_S):
        return _failed(state, move, "it does not come to rest", now).with_mount(must_halt=True)
    patience_s = SETTLE_S if move.error else _SLOW_UNPARK_S if action == "unpark" else _LATE_START_S
    if parking.says_parked(reading, rules) and action == "park":
        patience_s = SETTLE_S
    if still_s >= patience_s:
        return _failed(state, move, _shortfall(state, move, reading), now)
    return state


def _outcome(
    state: State, rules: Rules, move: Move, reading: MountReading, now: Situation, still_s: float
) -> State | None:
    """The state after a move that this reading shows to have worked."""
    match move.command.action:
        case "slew" if move.arrived and reading.tracking and not reading.slewing:
            return _slewed(state, rules, move, reading, now, settled=still_s >= SETTLE_S)
        case "park":
            judged = parking.judge_parked(state, rules, reading, move)
            return judged if judged.mount.parked else None
        case "unpark" if reading.pose and not (reading.parked or reading.slewing):
            if move.from_park:
                state = parking.learn_from_unpark(state, reading.pose)
            return state.succeeded("unpark")
        case "stop_tracking" if not reading.tracking:
            return state
        case "sync":
            return _synced(state, move, now)
        case "home" if still_s >= SETTLE_S and not move.error:
            found = state.without_fault("position").succeeded("home")
            return found.saying(Note("motion", "The mount has found its home.", warning=False))
    return None


def _slewed(
    state: State, rules: Rules, move: Move, reading: MountReading, now: Situation, *, settled: bool
) -> State | None:
    target = move.command.position
    assert target is not None
    view = rules.limits.view(target, now.time, reading.clock_error_deg)
    expected = view.slew_sides()
    reported = pier_side.shown_side(state, rules, move, reading, expected)
    agrees = reported is None or reported in expected
    exact = reading.position.separation_deg(target) < _ON_TARGET_DEG
    if not (settled or (agrees and exact and not move.error)):
        return None  # the side, or the last of the move, may come with the driver's next poll
    if not agrees and view.breach({reported or "east"}, 0):
        state = pier_side.judge_report(state, rules, move, reading, min(expected), now.now_s)
        reported = pier_side.shown_side(state, rules, move, reading, expected)
        agrees = reported is None or reported in expected
    elif agrees and reported and len(expected) == 1:
        state = pier_side.confirmed(state, reported)
    shown = frozenset([reported] if reported else [])
    sides = shown if shown and agrees else expected | shown
    traced = state.mount.side
    side = traced if traced in sides else reported or pier_side.upright_side(reading)
    state = state.succeeded("slew", "halt").with_mount(
        aim=target, aimed_s=now.now_s, sides=sides, side=side, flip_due=False
    )
    if view.flip_due(sides) or view.breach(sides, 0):
        message = f"The mount did not flip: it shows the {reported} side of the pier."
        return answer(
            state.saying(Note("flip", message)), "the mount does not flip", unreachable=True
        )
    return state


def _synced(state: State, move: Move, now: Situation) -> State:
    if move.start and move.command.position:
        to = to_of_date(move.command.position, now.time)
        ra_deg, dec_deg = state.synced_deg
        shift_deg = (
            ra_deg + wrap_deg(to.ra_deg - move.start.ra_deg),
            dec_deg + to.dec_deg - move.start.dec_deg,
        )
        state = replace(state, synced_deg=shift_deg)
    state = state.with_mount(aim=move.command.position if state.mount.aim else None)
    is_asked = state.pending is not None and state.pending.request.action == "sync"
    return answer(state, move.error) if is_asked else state


def _halted(
    state: State,
    reading: MountReading,
    now: Situation,
    *,
    moving: bool,
    still_s: float,
    since_s: float,
) -> State:
    if moving and since_s > _BRAKING_S:
        failed = state.failed("halt", "it moves on after an abort", now.now_s)
        return failed.with_mount(move=None, must_halt=True)
    if moving or still_s < 0.9 or (reading.tracking and still_s < SETTLE_S):
        return state
    if reading.tracking:
        state = state.failed("halt", "it goes on tracking", now.now_s)
    return state.with_mount(move=None)


def _shortfall(state: State, move: Move, reading: MountReading) -> str:
    if move.command.action == "park":
        return parking.why_not_parked(state, reading)
    if (target := move.command.position) is None:
        return "it still says parked" if move.command.action == "unpark" else "it goes on tracking"
    off_deg = reading.position.separation_deg(target)
    return f"it ended {off_deg:.1f}° from its target" if not move.arrived else "it does not track"


def _failed(state: State, move: Move, finding: str, now: Situation) -> State:
    action, error = move.command.action, move.error or finding
    kind = "park" if action == "unpark" and state.mount.reparking else FAULT_OF[action]
    reading = state.mount.reading
    # A first park whose place cannot be judged yet has not failed: the second one will tell.
    unproven = (
        action == "park"
        and reading is not None
        and reading.parked
        and not state.mount.reparking
        and (state.park is None or reading.pose is None)
    )
    state = state.with_mount(move=None, reparking=False)
    if unproven:
        return state
    state = state.failed(kind, error, now.now_s)
    asked = state.pending.request.action if state.pending else None
    return answer(state, error) if asked == "slew" and kind != "halt" else state
