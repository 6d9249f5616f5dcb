"""Parked means seen to be parked: the flag, no motion, and the right position."""

from dataclasses import replace

from aureole_daemon.interlock.messages import MountReading, Note
from aureole_daemon.interlock.pose import ParkPosition, Pose, polar_gap_deg
from aureole_daemon.interlock.state import Move, Rules, State
from aureole_drivers.astrometry import SIDEREAL_DEG_PER_S, wrap_deg

# Longer than a driver's poll and a guide pulse, so that neither can hide a motion.
SETTLE_S = 2.9
# Less than the sky turns in a second.
_SAME_RA_DEG = 0.002


def tolerance_deg(state: State, rules: Rules) -> float:
    return rules.mount.park_tolerance_deg + max(map(abs, state.synced_deg))


def at_park(state: State, rules: Rules, pose: Pose | None) -> bool:
    """Whether a park from here would move nothing. Until its place is known, that is home."""
    if pose is None or (pose.at_pole and state.mount.spun_at_pole):
        return False
    if state.park is None:
        return pose.at_pole
    by_declination = pose.at_pole and state.mount.noisy_at_pole
    return state.park.holds(pose, tolerance_deg(state, rules), by_declination=by_declination)


def says_parked(reading: MountReading, rules: Rules) -> bool:
    """A mount that cannot park is as parked as it gets when it stands, if no roof can hit it."""
    flag = reading.parked or (not reading.can_park and rules.roof_clears)
    return flag and not (reading.slewing or reading.tracking)


def stays_parked(state: State, rules: Rules, proof: MountReading, reading: MountReading) -> bool:
    """Whether nothing has changed since the reading that proved it parked."""
    if not says_parked(reading, rules):
        return False
    before, pose = proof.pose, reading.pose
    if before is None or pose is None:
        return True
    most_deg, mount = rules.mount.park_tolerance_deg, state.mount
    if abs(pose.dec_deg - before.dec_deg) > most_deg:
        return False
    sky_deg = SIDEREAL_DEG_PER_S * (reading.asked_s - proof.asked_s)
    turns_deg = (pose.hour_angle_deg - before.hour_angle_deg, pose.ra_deg - before.ra_deg - sky_deg)
    return (
        min(polar_gap_deg(turn_deg, pose, most_deg) for turn_deg in turns_deg) <= most_deg
        or (pose.at_pole and mount.noisy_at_pole)
        or not mount.shows_time_when_parked  # some drivers stop polling a parked mount
    )


def ra_advanced(before: Pose | None, pose: Pose | None) -> bool:
    return bool(before and pose and abs(wrap_deg(pose.ra_deg - before.ra_deg)) > _SAME_RA_DEG)


def judge_parked(state: State, rules: Rules, reading: MountReading, move: Move | None) -> State:
    """Take the mount for parked if this reading, made at rest, proves it. `move` is our park."""
    mount, pose, park = state.mount, reading.pose, state.park
    settled = reading.asked_s - mount.still_since_s >= SETTLE_S
    if not (settled and says_parked(reading, rules)) or "position" in state.faults:
        return state
    if pose and park and park.holds(pose, rules.mount.park_tolerance_deg):
        # So our syncs have not shifted it, and earn it no more room.
        return _parked(replace(state, synced_deg=(0.0, 0.0)), reading)
    if not reading.can_park or at_known_park(state, rules, pose):
        return _parked(state, reading)
    # A roof that stands closed over it is a second sign too, where the position cannot give one.
    covered = rules.moves_roof and (not rules.has_roof or state.roof.settled == "closed")
    start = move.start if move and mount.reparking else None
    if pose is None:
        proven = (covered and move is None) or _is_its_place(state, rules, start, start)
        return _learn(_parked(state, reading), start, live=True) if proven else state
    if park is not None and not park.holds(pose, tolerance_deg(state, rules), by_declination=True):
        return state
    live = mount.shows_time_when_parked
    if park is None:
        proven = covered and not _was_tracking_at(state, rules, pose)
    else:  # the hour angle alone disagrees
        proven = covered and move is None and (not live or (pose.at_pole and not park.confirmed))
    if proven or _is_its_place(state, rules, start, pose):
        return _learn(_parked(state, reading), pose, live=live)
    return state


def judge_again(state: State, rules: Rules) -> State:
    """The roof has been read, and may now be the second sign."""
    mount = state.mount
    if mount.reading is None or mount.parked or mount.move:
        return state
    return judge_parked(state, rules, mount.reading, None)


def at_known_park(state: State, rules: Rules, pose: Pose | None) -> bool:
    return state.park is not None and at_park(state, rules, pose)


def _is_its_place(state: State, rules: Rules, start: Pose | None, end: Pose | None) -> bool:
    """A second park that goes nowhere shows where the mount means to park, unless parking only
    ever stops it. That settles a place not yet known, or an hour angle at the pole."""
    if start is None or end is None or _was_tracking_at(state, rules, end):
        return False
    if at_known_park(state, rules, end):
        return True
    park = state.park
    open_question = park is None or (
        end.at_pole
        and not park.confirmed
        and park.holds(end, tolerance_deg(state, rules), by_declination=True)
    )
    noisy = end.at_pole and state.mount.noisy_at_pole
    return open_question and ParkPosition.at(start).holds(end, 1.0, by_declination=noisy)


def _was_tracking_at(state: State, rules: Rules, pose: Pose) -> bool:
    tracked = state.mount.tracked_at
    return tracked is not None and ParkPosition.at(tracked).holds(
        pose, rules.mount.park_tolerance_deg
    )


def _parked(state: State, reading: MountReading) -> State:
    parked = state.with_mount(
        parked=reading, reparking=False, must_park=False, tracked_at=None, spun_at_pole=False
    )
    return parked.succeeded("park", "halt")


def _learn(state: State, pose: Pose | None, *, live: bool) -> State:
    """The hour angle of a driver that has stopped polling is worthless, and is learnt later."""
    if pose is None or (state.park is not None and (state.park.confirmed or not live)):
        return state
    place = ParkPosition.at(pose) if live else ParkPosition(None, pose.dec_deg)
    if state.park is None:
        state = state.saying(Note("park", f"Taking {place} for the park position.", warning=False))
    return replace(state, park=place, synced_deg=(0.0, 0.0))


def learn_from_unpark(state: State, pose: Pose | None) -> State:
    """A mount that was parked and has only just been unparked shows its park position."""
    unknown = state.park is None or state.park.hour_angle_deg is None
    return _learn(state, pose, live=True) if unknown else state


def why_not_parked(state: State, reading: MountReading) -> str:
    if reading.tracking:
        return "it goes on tracking"
    if not reading.parked:
        return "it has stopped, but does not say parked" if reading.can_park else "it cannot park"
    if reading.pose is None:
        return "it says parked, but not where"
    wanted = f"not at {state.park}" if state.park else "which is not known to be its park position"
    return f"it says parked at {reading.pose}, {wanted}"
