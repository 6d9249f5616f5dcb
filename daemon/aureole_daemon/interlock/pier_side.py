"""Which side of the pier the telescope is on, and whether the mount's word on that is any good."""

from dataclasses import replace

from aureole_daemon.interlock.faults import Tries
from aureole_daemon.interlock.limits import counterweight_up_deg, polar_axis_deg, side_for
from aureole_daemon.interlock.messages import MountReading, Note
from aureole_daemon.interlock.state import Move, Rules, SideReports, State
from aureole_drivers.astrometry import wrap_deg
from aureole_drivers.devices import PierSide

MOST_MISSES = 3
_AVOID_S = 600.0
# No mount parks with its counterweight this far up, or turns this far between two readings.
_UPSIDE_DOWN_DEG, _FARTHEST_STEP_DEG = 30.0, 60.0
_OTHER: dict[PierSide, PierSide] = {"east": "west", "west": "east"}
_FINDINGS: dict[SideReports, str] = {
    "ignored": "The mount was seen to flip, but reports the same side. Its reports are ignored",
    "reversed": "The mount reports the opposite pier side on both sides. Its reports are reversed",
    "auto": "The mount's pier side is no longer reversed",
}


def _reports(state: State, rules: Rules) -> SideReports:
    configured = rules.mount.pier_side
    return state.side_record.finding if configured == "auto" else configured


def reported_side(state: State, rules: Rules, reading: MountReading) -> PierSide | None:
    how = _reports(state, rules)
    if reading.side is None or how == "ignored":
        return None
    return _OTHER[reading.side] if how == "reversed" else reading.side


def possible_sides(state: State, rules: Rules, reading: MountReading) -> frozenset[PierSide]:
    """Those that we expect and the one that is reported. The limits guard the worst of them."""
    reported = reported_side(state, rules, reading)
    sides = state.mount.sides | {reported} if reported else state.mount.sides
    return sides or frozenset({state.mount.side or upright_side(reading)})


def upright_side(reading: MountReading) -> PierSide:
    """The one on which the counterweight would be below the telescope."""
    return side_for(reading.pose.hour_angle_deg if reading.pose else 0.0)


def starting_sides(
    state: State, rules: Rules, reading: MountReading, *, from_park: bool
) -> list[PierSide]:
    """Those from which a slew may set out, with the likeliest first."""
    traced, pose = state.mount.side, reading.pose
    sides = [traced] if traced else []
    sides += sorted(possible_sides(state, rules, reading) - {traced})
    if not (from_park and pose):
        return sides
    # No way round is left from there, so the likeliest must do. The slew itself is watched.
    upright = [s for s in sides if counterweight_up_deg(pose.hour_angle_deg, s) < _UPSIDE_DOWN_DEG]
    return upright[:1] or [upright_side(reading)]


def trace(state: State, reading: MountReading, *, moving: bool) -> State:
    """Follow the side with no report of it: the polar axis cannot jump between two readings."""
    mount, seen, pose = state.mount, state.mount.seen, reading.pose
    if reading.side and not mount.is_german:
        state = state.with_mount(is_german=True)
    if seen is None or pose is None or not moving:
        return state
    if seen.pose.at_pole and mount.side is None:
        before_deg = 0.0  # home
    elif mount.side:
        before_deg = polar_axis_deg(seen.pose.hour_angle_deg, mount.side)
    else:
        return state
    for side in _OTHER:
        step_deg = wrap_deg(polar_axis_deg(pose.hour_angle_deg, side) - before_deg)
        if abs(step_deg) < _FARTHEST_STEP_DEG and not mount.outage:
            return state.with_mount(side=side)
    return state.with_mount(side=None)


def unflipped_side(
    state: State, move: Move, reading: MountReading, wanted: frozenset[PierSide]
) -> PierSide | None:
    """The traced side, if this slew had to leave it and has not."""
    mount, pose = state.mount, reading.pose
    known = mount.is_german and pose is not None and not pose.at_pole
    stays = mount.side not in wanted and move.start_side in (mount.side, None)
    return mount.side if known and stays else None


def shown_side(
    state: State, rules: Rules, move: Move, reading: MountReading, wanted: frozenset[PierSide]
) -> PierSide | None:
    """Where a slew has ended: by the report, or without one by the way that it took."""
    return reported_side(state, rules, reading) or unflipped_side(state, move, reading, wanted)


def judge_report(
    state: State, rules: Rules, move: Move, reading: MountReading, expected: PierSide, now_s: float
) -> State:
    """A slew has ended on the wrong side, says the mount. Is it the flip or the report that fails?

    A declination that passed the pole is a flip, whatever is reported. And a mount that cannot
    flip leaves its park position on one side only, so it cannot be wrong on both from there.
    """
    record = state.side_record
    finding: SideReports | None = None
    misreported = reported_side(state, rules, reading) == _OTHER[expected]
    wrong = record.wrong_from_park | ({expected} if move.from_park and misreported else set())
    flipped = move.passed_pole and not move.from_park and move.start_side == _OTHER[expected]
    if flipped and misreported:
        finding = "ignored"
    elif len(wrong) == 2:
        finding = "auto" if record.finding == "reversed" else "reversed"
    if finding is None or rules.mount.pier_side != "auto":
        misses = {**record.misses, expected: record.misses.get(expected, Tries()).after("", now_s)}
        missed = replace(record, wrong_from_park=frozenset(wrong), misses=misses)
        return replace(state, side_record=missed)
    found = replace(record, finding=finding, wrong_from_park=frozenset(), misses={})
    note = Note("flip", f"{_FINDINGS[finding]}. `pier_side` under [mount] overrides this.")
    return replace(state, side_record=found).with_mount(side=None).saying(note)


def confirmed(state: State, side: PierSide) -> State:
    record = state.side_record
    misses = {missed: tries for missed, tries in record.misses.items() if missed != side}
    wrong = record.wrong_from_park - {side}
    return replace(state, side_record=replace(record, wrong_from_park=wrong, misses=misses))


def is_shunned(state: State, side: PierSide, now_s: float) -> bool:
    """A side that the mount has failed to take is left alone, at first for a while."""
    misses = state.side_record.misses.get(side)
    return misses is not None and (misses.count >= MOST_MISSES or now_s < misses.last_s + _AVOID_S)
