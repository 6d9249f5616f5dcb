"""What a reading of the mount shows: a jump, a move that is not ours, tracking, or a limit."""

import math
from dataclasses import replace

from aureole_daemon.interlock import parking, pier_side, the_way
from aureole_daemon.interlock.links import heard
from aureole_daemon.interlock.messages import MountReading, Note, Situation
from aureole_daemon.interlock.mount_outcomes import follow_move, is_at_goal
from aureole_daemon.interlock.pose import Pose
from aureole_daemon.interlock.state import Link, Rules, Sighting, State
from aureole_drivers.astrometry import wrap_deg

_MOVED_DEG = 0.3
_JUMPED_DEG = 1.0
_FASTEST_DEG_S = 10.0
_NOISE_AT_POLE_DEG, _NEXT_POLL_S = 25.0, 2.5
# A driver may make a slew's last small move after calling it done, or call a guide pulse a slew.
_LATE_MOTION_S, _LATE_MOTION_DEG = 10.0, 0.6
# The right ascension of a mount that stands grows by this much in 15 s.
_RA_STEP_DEG, _RA_STANDS_S = 0.06, 45.0
_GUARD_MARGIN_DEG = 0.3


def take_reading(state: State, rules: Rules, reading: MountReading, now: Situation) -> State:
    mount = state.mount
    link, outage = heard(mount.link, now.now_s)
    if mount.move and reading.asked_s <= mount.move.began_s and _is_commanded(state):
        return state.with_mount(link=link, outage=mount.outage or outage)
    if outage or state.left_parked:
        state = replace(state.with_mount(outage=True), left_parked=False)
    seen, pose = mount.seen, reading.pose
    moved_deg = seen.pose.moved_deg(pose, now.now_s - seen.at_s) if seen and pose else 0.0
    if mount.parked and reading.parked and parking.at_park(state, rules, pose):
        moved_deg = 0.0  # a driver that had stopped polling has caught up
    state, spins = _note_turn_at_pole(state, reading, now.now_s)
    moving = reading.slewing or spins or moved_deg > _MOVED_DEG
    ours = _is_ours(state, rules, reading, now.now_s)
    state = pier_side.trace(state, reading, moving=moving)

    if seen and pose and _has_jumped(state, rules, reading, moved_deg, ours, now.now_s):
        problem = (
            f"The mount may have lost its position: it was at {seen.pose}, and now says {pose}."
        )
        state = _disowned(state, now).latching("position", problem, now.now_s)
    elif moving and not ours:
        state = _moved_by_another(state, reading, now)
    state = _note_place(state, reading, now, moving=moving, link=link)
    if reading.asked_s > mount.void_until_s:
        state = _note_tracking(state, reading, now.now_s)
        state = _note_parked(state, rules, reading, now, outage=mount.outage or outage)
    if state.mount.move:
        state = follow_move(state, rules, reading, now, moving=moving and mount.reading is not None)
    return _note_limits(state, rules, now)


def _is_commanded(state: State) -> bool:
    return state.mount.move is not None and state.mount.move.command.action != "guide"


def _is_ours(state: State, rules: Rules, reading: MountReading, now_s: float) -> bool:
    mount = state.mount
    if mount.move and mount.move.command.action not in ("guide", "stop_tracking"):
        return not mount.move.arrived or is_at_goal(state, rules, mount.move, reading)
    return (
        mount.aim is not None
        and now_s - max(mount.aimed_s, mount.pulse_ends_s) < _LATE_MOTION_S
        and reading.position.separation_deg(mount.aim) < _LATE_MOTION_DEG
    )


def _has_jumped(
    state: State, rules: Rules, reading: MountReading, moved_deg: float, ours: bool, now_s: float
) -> bool:
    """Whether the position is one that the mount cannot be trusted to have travelled to."""
    seen = state.mount.seen
    assert seen is not None and reading.pose is not None
    outage, at_home = state.mount.outage, reading.pose.at_pole and not reading.slewing
    if seen.travel is None:
        went_home = at_home and not seen.pose.at_pole
        too_fast = not reading.slewing and moved_deg > _FASTEST_DEG_S * (now_s - seen.at_s)
        return moved_deg > _JUMPED_DEG and (outage or (not ours and (went_home or too_fast)))
    # It was under way, and could be anywhere along it. But a power cut leaves it at home.
    if outage and the_way.is_astray(rules, seen, reading.pose):
        return True
    if seen.travel == "park":
        return outage and at_home and not (reading.parked or seen.pose.at_pole)
    leapt = seen.travel == "slew" and not reading.parked and moved_deg > _FASTEST_DEG_S
    return (outage and (at_home or reading.parked)) or (at_home and leapt)


def _disowned(state: State, now: Situation) -> State:
    """The mount is not where we put it, so nothing that we knew of it holds."""
    if state.mount.move and state.mount.move.command.action == "park":
        state = state.failed("park", "it moved away again", now.now_s)
    return state.with_mount(
        parked=None, aim=None, sides=frozenset(), side=None, must_halt=not now.hands_off
    )


def _moved_by_another(state: State, reading: MountReading, now: Situation) -> State:
    mount = state.mount
    # Travel that is already known of is a move of ours that failed, or one that we are halting.
    is_news = mount.seen is None or mount.seen.travel is None or mount.move is not None
    state = _disowned(state, now)
    if is_news and "halt" in state.faults:
        state = state.succeeded("halt")  # a new move earns new tries
    if is_news and not now.hands_off:
        where = f" It was seen at {reading.pose}." if reading.pose else ""
        problem = f"The mount made a move that the daemon did not ask for, and was halted.{where}"
        state = state.latching("mount_moved", problem, now.now_s)
    return state


def _note_place(
    state: State, reading: MountReading, now: Situation, *, moving: bool, link: Link
) -> State:
    mount, pose = state.mount, reading.pose
    valid = reading.asked_s > mount.void_until_s
    still_since_s = min(mount.still_since_s, reading.asked_s)
    if moving or link.steady_since_s == now.now_s:
        still_since_s = reading.asked_s
    before = mount.reading if not moving else None
    stood_parked = before is not None and before.parked and reading.parked
    before_pose = before.pose if before else None
    return state.with_mount(
        link=link,
        reading=reading if valid else None,
        seen=_sighting(state, pose, now.now_s, moving=moving) if pose else mount.seen,
        side=None if pose and pose.at_pole and not (moving or mount.move) else mount.side,
        outage=mount.outage and (pose is None or reading.slewing),
        still_since_s=still_since_s if valid and not reading.slewing else math.inf,
        shows_time_when_parked=mount.shows_time_when_parked
        or (stood_parked and parking.ra_advanced(before_pose, pose)),
    )


def _sighting(state: State, pose: Pose, now_s: float, *, moving: bool) -> Sighting:
    """The journey that the mount is on is over when the mount is at rest, and judged."""
    mount = state.mount
    if mount.seen and mount.seen.travel and (moving or _is_commanded(state)):
        return replace(mount.seen, pose=pose, at_s=now_s)
    return Sighting(pose, now_s, "other" if moving and not (mount.move or mount.aim) else None)


def _note_turn_at_pole(state: State, reading: MountReading, now_s: float) -> tuple[State, bool]:
    """At the pole only the hour angle shows the polar axis, and rounding can make that anything.
    An axis that really runs turns it evenly, poll after poll."""
    mount, seen, pose = state.mount, state.mount.seen, reading.pose
    rate_deg_s = 0.0
    if seen and pose and seen.pose.at_pole and pose.at_pole and not mount.noisy_at_pole:
        turns_deg = (pose.hour_angle_deg - seen.pose.hour_angle_deg, seen.pose.ra_deg - pose.ra_deg)
        turn_deg = min(((turn_deg + 90) % 180 - 90 for turn_deg in turns_deg), key=abs)
        elapsed_s = max(now_s - seen.at_s, 0.1)
        unexplained = (
            not (reading.slewing or mount.move or seen.travel) and elapsed_s < _NEXT_POLL_S
        )
        if unexplained and abs(turn_deg) > _NOISE_AT_POLE_DEG:
            return state.with_mount(noisy_at_pole=True), False
        rate_deg_s = turn_deg / elapsed_s if abs(turn_deg) > _MOVED_DEG else 0.0
    if not (rate_deg_s or mount.pole_rate_deg_s):
        return state, False
    even = rate_deg_s * mount.pole_rate_deg_s > 0 and not reading.parked
    move = mount.move
    unasked = move is None or move.command.action == "halt" or not (move.running or reading.slewing)
    spun = mount.spun_at_pole or (even and unasked)
    return state.with_mount(pole_rate_deg_s=rate_deg_s, spun_at_pole=spun), even


def _note_tracking(state: State, reading: MountReading, now_s: float) -> State:
    """A right ascension that stands still is tracking, whatever the flag says."""
    mount, pose, mark = state.mount, reading.pose, state.mount.ra_mark
    if pose is None or reading.tracking or reading.parked or pose.at_pole:
        mark = None
    elif mark is None or abs(wrap_deg(pose.ra_deg - mark[0])) > _RA_STEP_DEG:
        mark = pose.ra_deg, now_s
    hidden = mark is not None and now_s - mark[1] > _RA_STANDS_S
    if hidden and not mount.tracking:
        state = state.failed("halt", "it tracks while it says that it does not", now_s)
    tracking = reading.tracking or hidden
    away = tracking and pose and not (pose.at_pole or mount.reparking or reading.parked)
    if (tracking, mark, away) == (mount.tracking, mount.ra_mark, False):
        return state
    return state.with_mount(
        tracking=tracking,
        ra_mark=mark,
        tracked_at=pose if away else mount.tracked_at,
        tracked_position=reading.position if away else None,
    )


def _note_parked(
    state: State, rules: Rules, reading: MountReading, now: Situation, *, outage: bool
) -> State:
    proof = state.mount.parked
    if proof is None:
        return state if state.mount.move else parking.judge_parked(state, rules, reading, None)
    if parking.stays_parked(state, rules, proof, reading):
        return state
    state = state.with_mount(parked=None)
    # A mount or a driver that has restarted may come back unparked, and is simply parked again.
    if reading.parked or outage or now.hands_off:
        return state
    problem = "The mount was unparked, and not by the daemon."
    state = state.with_mount(must_halt=True, spun_at_pole=state.mount.pole_rate_deg_s != 0)
    return state.latching("mount_moved", problem, now.now_s)


def _note_limits(state: State, rules: Rules, now: Situation) -> State:
    mount, reading = state.mount, state.mount.reading
    if reading is None or _is_commanded(state):
        return state
    limit, flip_due = None, False
    if mount.tracking and reading.pose and not parking.at_park(state, rules, reading.pose):
        sides = pier_side.possible_sides(state, rules, reading)
        view = rules.limits.view(reading.position, now.time, reading.clock_error_deg)
        limit, flip_due = view.breach(sides, _GUARD_MARGIN_DEG), view.flip_due(sides)
    if limit and mount.aim and not now.hands_off:
        state = state.saying(Note("limit", f"Stopped at {limit}."))
        state = state.with_mount(aim=None, must_park=True)
    if (limit, flip_due) == (mount.limit, mount.flip_due):
        return state
    return state.with_mount(limit=limit, flip_due=flip_due)
