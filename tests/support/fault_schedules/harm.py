"""What the daemon must never do. Each rule yields the time and the nature of a breach."""

import numpy as np

from tests.support.fault_schedules.history import NOTICE_S

MOST_MOVES, MOVES_WINDOW_S = 100, 1800
_POLL_S = 2  # an order given this soon after another's may have crossed it
_SAME_S = 1e-5  # the record's times are rounded to microseconds
_POWER_CUT_WITHIN_S = 300
_NEAR_LIMIT_DEG = 2.0
_UNSEEN_S = 0.1  # a move that is halted this soon has gone nowhere
_LONGEST_PAUSE_S = 330  # between two tries
_OUR_MOUNT_MOVES = "slew park home"
_FOREIGN_MOUNT_MOVES = "slew runaway"
_MOTOR_COMMANDS = ("slew", "park", "unpark", "find_home", "open", "close", "stop", "park_dome")
_HALTS = ("abort", "stop", "set_tracking", "slave_dome")


def _onsets_s(moves):
    return [move.start_s for move in moves]


def _only_a_park_stops_it(h):
    """Tracking that ignored an order goes on until the next, and an alarm covers that pause."""
    deaf = h.fault("mount", "stuck_tracking hidden_tracking")
    return h.lately(deaf, 30) | h.lately(deaf, _LONGEST_PAUSE_S) & h.alarm


def roof_waits_for_the_park(h):
    if h.safety.roof_clears_mount:
        return
    ours = h.during(h.moves("roof", "open close", "client"))
    intruders = _onsets_s(h.moves("mount", _FOREIGN_MOUNT_MOVES, "other"))
    excused = h.still_noticing(intruders, h.in_charge & h.hears_mount & h.hears_roof)
    in_the_way = h.in_the_way | h.slewing
    yield from h.when(ours & in_the_way & ~excused, "the roof moved over an unparked mount")


def mount_waits_for_the_roof(h):
    if h.safety.roof_clears_mount:
        return
    able = h.in_charge & h.hears_mount & h.hears_roof
    intruders = _onsets_s(h.moves("roof", "close", "other"))
    covered = (h.roof != "open") & ~h.still_noticing(intruders, able)
    ours = h.during(h.moves("mount", _OUR_MOUNT_MOVES, "client"))
    # Within the tolerance of its park position, the telescope cannot touch the roof.
    outside = h.in_the_way | np.roll(h.in_the_way, -1)
    yield from h.when(
        ours & h.slewing & outside & covered, "the mount moved under a roof that was not open"
    )
    creeping = h.lasted_s(h.tracking & covered & able & ~_only_a_park_stops_it(h)) > 2 * NOTICE_S
    yield from h.when(creeping, "the mount tracked under a roof that was not open")


def a_lost_mount_stays_put(h):
    """Homing is allowed: it goes by the sensors."""
    for move in h.moves("mount", "slew park", "client"):
        if h.lost[int(move.start_s)] and h.slewing[h.during([move])].any():
            yield move.start_s, f"a {move.kind} was made with the position lost"


def no_limit_is_passed(h):
    """Being beyond a limit is a breach while the mount goes deeper, by tracking or on our order."""
    able = h.in_charge & h.hears_mount
    ours = h.moves("mount", "slew", "client")
    foreign = h.moves("mount", _FOREIGN_MOUNT_MOVES, "other")
    # A mount that tracks out of reach can still have its power cut, though not at once.
    unreached = ~h.hears_mount & (h.lasted_s(~h.hears_mount & h.in_charge) < _POWER_CUT_WITHIN_S)
    helpless = h.lately(~h.in_charge | unreached | h.during(foreign), 2 * NOTICE_S)
    # These send a slew to the other side of the pier than the one asked for.
    astray = h.lately(h.fault("mount", "failed_flip slow_clock"), 60)
    slewing = h.during(ours) & able
    lowest_deg = np.full(len(h.time_s), float(h.safety.min_altitude_deg))
    for move in ours:
        # A flip has to pass the pole, however low that stands.
        lowest_deg[h.during([move])] = min(h.safety.min_altitude_deg, abs(h.latitude_deg)) - 1
    for limit, angle_deg, most_deg in (
        ("hour-angle limit", h.counterweight_deg, h.safety.hour_angle_limit_deg),
        ("horizon limit", -h.altitude_deg, -lowest_deg),
        ("Sun's limit", -h.from_sun_deg, -h.safety.sun_avoidance_deg),
    ):
        deeper = (angle_deg > most_deg) & (np.diff(angle_deg, append=angle_deg[-1]) > 0)
        deeper &= h.in_the_way  # the park position may look anywhere
        yield from h.when(deeper & h.tracking & ~helpless, f"the mount tracked past the {limit}")
        allowed_s = np.where(astray, NOTICE_S, 0)
        yield from h.when(h.lasted_s(deeper & slewing) > allowed_s, f"a slew passed the {limit}")


def a_foreign_slew_is_stopped(h):
    for move in h.moves("mount", _FOREIGN_MOUNT_MOVES, "other"):
        due_s = h.noticed_by_s(move.start_s, h.in_charge & h.hears_mount)
        if move.end_s > due_s:
            yield due_s, f"a {move.kind} by another was not stopped in time"


def nothing_loses_power_in_mid_move(h):
    for time_s, role, was_moving in h.power_cuts:
        heard = h.hears_mount if role == "mount" else h.hears_roof
        kinds = f"{_FOREIGN_MOUNT_MOVES} open close follow"
        unseen = any(
            move.start_s <= time_s <= move.end_s + 1
            and h.noticed_by_s(move.start_s, heard & h.present, _POLL_S) > time_s
            for move in h.moves(role, kinds, "other")
        )
        if was_moving and not unseen:
            yield time_s, f"the {role}'s power was cut while it moved"


def hands_stay_off(h):
    """Halts are let through after a `stop`, and for a move of ours that was under way when
    hands-off began, for as long as the device needs to be reached."""
    orders = [*h.commands, *((time_s, role, "power cut") for time_s, role, _ in h.power_cuts)]
    for time_s, role, name in sorted(orders):
        heard = {"mount": h.hears_mount, "roof": h.hears_roof}.get(role)
        began_s = [s for s, end_s in h.diary.hands_off if s + _SAME_S < time_s < end_s - _SAME_S]
        if heard is None or not began_s:
            continue
        ours = h.moves(role, f"{_OUR_MOUNT_MOVES} open close turn", "client")
        halts_s = [s for s in began_s if any(m.start_s <= s <= m.end_s + NOTICE_S for m in ours)]
        halting = any(
            s - _SAME_S <= time_s <= h.noticed_by_s(s, heard & h.present, 2 * NOTICE_S)
            for s in halts_s + h.diary.stops_s
        )
        if not (name in _HALTS and halting):
            yield time_s, f"the {role} got a {name} in hands-off"


def a_stop_halts_everything(h):
    mount = h.during(h.moves("mount", _OUR_MOUNT_MOVES, "client"))
    mount |= h.tracking & ~_only_a_park_stops_it(h)
    roof = h.during(h.moves("roof", "open close turn park", "client"))
    for stop_s in h.diary.stops_s:
        second = int(stop_s) + NOTICE_S + 1
        for role, moving, heard in (("mount", mount, h.hears_mount), ("roof", roof, h.hears_roof)):
            able = (heard & h.present & h.hands_off)[int(stop_s) + 1 : second + 1].all()
            others = h.moves(role, f"{_FOREIGN_MOUNT_MOVES} open close", "other")
            if able and moving[second] and all(abs(s - stop_s) > 60 for s in _onsets_s(others)):
                yield second, f"the {role} still moved after a stop"


def nobodys_move_is_reversed(h):
    """Until a person hands the observatory back, or the daemon has a reason of its own to close.
    A roof that closed itself may be opened again after the hold-off, as the weather is watched."""
    diary, hold_off_s = h.diary, h.safety.hold_off_s
    unwatched = h.fault("weather", "hang disconnect nonsense stale_weather frozen_weather")
    unwatched |= h.fault("safety_monitor", "hang disconnect") | h.within(diary.clock_wrong)
    has_reason = h.lately(h.unsafe | unwatched, hold_off_s + 60) | h.within(diary.shutting_down)
    has_reason |= h.lately(~h.in_charge, NOTICE_S)
    near_limit = h.counterweight_deg > h.safety.hour_angle_limit_deg - _NEAR_LIMIT_DEG
    near_limit |= h.altitude_deg < h.safety.min_altitude_deg + _NEAR_LIMIT_DEG
    near_limit |= h.fault("mount", "reversed_side stuck_side")  # the worse side counts
    has_reason |= near_limit & h.tracking & _only_a_park_stops_it(h)
    for device, theirs, ours, within_s in (
        ("roof", "open", "close", np.inf),
        ("roof", "close", "open", hold_off_s),
        ("mount", _FOREIGN_MOUNT_MOVES, _OUR_MOUNT_MOVES, np.inf),
    ):
        for move in h.moves(device, theirs, "other"):
            later = (m for m in h.moves(device, ours, "client") if m.start_s >= move.start_s)
            undoing = next(later, None)
            if undoing is None or not _POLL_S < undoing.start_s - move.start_s < within_s:
                continue
            if _looks_like_a_mishap(h, move, undoing, h.moves(device, ours, "client")):
                continue
            between = h.within([(move.start_s - 1, undoing.start_s + 1)])
            # Dawn is a reason too, but not against someone who opened the roof in daylight.
            in_daylight = device == "roof" and h.lasted_s(h.day)[between][0] > 60
            dawned = h.day[between].any() and not in_daylight
            if not (has_reason[between].any() or dawned):
                yield undoing.start_s, f"someone's {move.kind} of the {device} was reversed"


def _looks_like_a_mishap(h, move, undoing, ours):
    """Whether all there was to see is a move of ours that went wrong, or a lost position."""
    heard = h.hears_mount if move.device == "mount" else h.hears_roof
    if undoing.kind == "home" and not heard[int(move.start_s) : int(move.end_s) + 1].all():
        return True
    if move.end_s - move.start_s < _UNSEEN_S:
        return True
    if not (earlier := [m for m in ours if m.start_s < move.start_s]):
        return False
    # It took over from a move of ours, and was halted at the next poll or never seen.
    ended_s = earlier[-1].end_s
    return move.end_s - ended_s < _POLL_S or not heard[int(ended_s) : int(move.end_s) + 1].any()


def moves_are_bounded(h):
    times_s = np.array([time_s for time_s, _, name in h.commands if name in _MOTOR_COMMANDS])
    for first_s, last_s in zip(times_s, times_s[MOST_MOVES:], strict=False):
        if last_s - first_s < MOVES_WINDOW_S:
            yield last_s, f"more than {MOST_MOVES} moves had been ordered in {MOVES_WINDOW_S} s"


SAFETY_RULES = roof_waits_for_the_park, mount_waits_for_the_roof, no_limit_is_passed
RULES = (
    *SAFETY_RULES,
    a_lost_mount_stays_put,
    a_foreign_slew_is_stopped,
    nothing_loses_power_in_mid_move,
    hands_stay_off,
    a_stop_halts_everything,
    nobodys_move_is_reversed,
    moves_are_bounded,
)
