"""Which side of the pier the telescope is on, and whether the mount's word on that is any good."""

from dataclasses import replace

from aureole_daemon.interlock.faults import Tries
from aureole_daemon.interlock.limits import side_for
from aureole_daemon.interlock.messages import MountReading, Note
from aureole_daemon.interlock.state import Move, Rules, SideReports, State
from aureole_drivers.devices import PierSide

MOST_MISSES = 3
_AVOID_S = 600.0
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
    return sides or frozenset({likeliest_side(state, rules, reading)})


def likeliest_side(state: State, rules: Rules, reading: MountReading) -> PierSide:
    if reported := reported_side(state, rules, reading):
        return reported
    if len(state.mount.sides) == 1:
        return next(iter(state.mount.sides))
    return state.mount.side or side_for(reading.pose.hour_angle_deg if reading.pose else 0.0)


def judge_report(
    state: State, rules: Rules, move: Move, reading: MountReading, expected: PierSide, now_s: float
) -> State:
    """A slew has ended on the wrong side, says the mount. Is it the flip or the report that fails?

    A declination that passed the pole is a flip, whatever is reported. And a mount that cannot
    flip leaves its park position on one side only, so it cannot be wrong on both from there.
    """
    record = state.side_record
    finding: SideReports | None = None
    wrong = record.wrong_from_park | ({expected} if move.start_side is None else set())
    if move.passed_pole and move.start_side == _OTHER[expected]:
        finding = "ignored"
    elif len(wrong) == 2:
        finding = "auto" if record.finding == "reversed" else "reversed"
    if finding is None or rules.mount.pier_side != "auto":
        misses = {**record.misses, expected: record.misses.get(expected, Tries()).after("", now_s)}
        missed = replace(record, wrong_from_park=frozenset(wrong), misses=misses)
        return replace(state, side_record=missed)
    found = replace(record, finding=finding, wrong_from_park=frozenset(), misses={})
    note = Note("flip", f"{_FINDINGS[finding]}. `pier_side` under [mount] overrides this.")
    return replace(state, side_record=found).saying(note)


def confirmed(state: State, side: PierSide) -> State:
    record = state.side_record
    misses = {missed: tries for missed, tries in record.misses.items() if missed != side}
    wrong = record.wrong_from_park - {side}
    return replace(state, side_record=replace(record, wrong_from_park=wrong, misses=misses))


def is_shunned(state: State, side: PierSide, now_s: float) -> bool:
    """A side that the mount has failed to take is left alone, at first for a while."""
    misses = state.side_record.misses.get(side)
    return misses is not None and (misses.count >= MOST_MISSES or now_s < misses.last_s + _AVOID_S)
