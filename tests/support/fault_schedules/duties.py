"""What the daemon must do. Each rule yields the time and the nature of a breach."""

import hashlib

import numpy as np

from aureole_db.models import StoredFrame, StoredRetrieval

# To notice, park and close; and to do so after the mount or the roof has come back.
CLOSING_S = 150
ALARM_S = 300
IDLE_S = 1800 + 120
RESUME_S = 1200
_TRIES = 4
_OUT_OF_REACH = "hang disconnect nonsense stale_values lost_position"


def closes_in_rain_and_by_day(h):
    cannot = ~h.in_charge | _blind(h) | _roof_cannot_close(h)
    if not h.safety.roof_clears_mount:
        cannot |= _mount_cannot_park(h)
    # In fine weather, what someone else has moved is left alone, even by day.
    theirs = h.moves("roof", "open", "other") + h.moves("mount", "slew runaway", "other")
    left_alone = h.within(h.until_a_person_comes(move.start_s) for move in theirs)
    for cause, must_close in (("in bad weather", h.unsafe), ("by day", h.day & ~left_alone)):
        late = h.lasted_s(must_close & (h.roof != "closed") & ~cannot) > CLOSING_S
        yield from h.when(late, f"the roof was still not closed {cause}")


def _blind(h):
    """With no safety monitor to see the weather, a dead station counts only once it is stale."""
    dead = h.fault_spans("weather", "hang disconnect nonsense stale_weather")
    spans = [(start_s, start_s + h.safety.stale_after_s) for start_s, _ in dead]
    for start_s, end_s in h.fault_spans("weather", "frozen_weather"):
        spans.append((start_s, min(end_s, start_s + h.safety.frozen_after_s)))
    watched = "safety_monitor" in h.hardware.optional
    return h.within(spans) & (h.fault("safety_monitor", "hang disconnect") | (not watched))


def _roof_cannot_close(h):
    return h.fault("roof", "hang disconnect stuck_roof") | _given_up(
        h, "roof", ("open", "close"), "stuck_roof stale_values hang disconnect"
    )


def _mount_cannot_park(h):
    cannot = h.fault("mount", _OUT_OF_REACH) | h.lost
    failing = "failed_park false_park short_park"
    cannot |= h.fault("mount", failing) & h.in_the_way
    cannot |= _given_up(h, "mount", ("park",), f"{failing} {_OUT_OF_REACH}")
    # It may not move under a roof that is part way closed, or whose state is not to be had.
    cannot |= h.in_the_way & ((h.roof != "open") | h.fault("roof", "stale_values"))
    # After a restart, a mount that shows no position can prove itself parked only by moving.
    unproven = h.fault("mount", "silent_when_parked") & (h.roof == "unknown")
    cannot |= unproven & np.logical_or.accumulate(~h.present)
    # A mount that was moved or restarted unseen may be anywhere, for all that the daemon can tell.
    unseen_s = [start_s for start_s, _ in h.fault_spans("mount", "lost_position")]
    unseen_s += h.unparked_cuts_s
    for move in h.moves("mount", "slew runaway", "other"):
        if not (h.hears_mount & h.present)[h.within([(move.start_s - 1, move.end_s + 1)])].all():
            unseen_s.append(move.start_s)
    for move in h.moves("mount", "slew park", "client"):
        if h.fault("mount", "stale_values")[int(move.end_s)]:
            unseen_s.append(move.start_s)
    homed_s = [move.end_s for move in h.moves("mount", "home", "client")]
    for start_s, person_s in map(h.until_a_person_comes, unseen_s):
        cannot |= h.within([(start_s, min([person_s, *(s for s in homed_s if s > start_s)]))])
    return cannot


def _given_up(h, role, names, kinds):
    """After a few tries that a fault or another's move made fail, it may wait for a person."""
    failing = h.fault(role, kinds)
    tries_s = [s for s, *order in h.commands if order[0] == role and order[1] in names]
    failed_s = [time_s for time_s in tries_s if failing[int(time_s) : int(time_s) + 2].any()]
    theirs_s = {move.start_s for move in h.moves(role, "slew runaway open close", "other")}
    ours = h.moves(role, " ".join(names), "client")
    failed_s += [move.end_s for move in ours if move.end_s in theirs_s]
    return h.within(map(h.until_a_person_comes, sorted(failed_s)[_TRIES - 1 :]))


def calls_a_person_when_one_is_needed(h):
    """In hands-off a person is there, and needs telling only of the weather. An alarm may be
    withdrawn while the daemon closes, or starts to observe, by itself after all."""
    exposed = h.roof != "closed"
    fruitful = h.within((time_s - 1, time_s) for time_s in h.diary.frames_s)
    idle = h.dark & ~h.lately(h.unsafe, h.safety.hold_off_s) & ~h.hands_off & ~fruitful
    idle &= ~h.within(h.diary.clock_wrong)  # by which it may be day
    for need, condition, within_s, recovery_s in (
        ("the roof not closed in bad weather", exposed & h.unsafe, ALARM_S, CLOSING_S),
        ("the roof not closed by day", exposed & h.day & ~h.hands_off, ALARM_S, CLOSING_S),
        ("the mount's position lost", h.lost & h.hears_mount & ~h.hands_off, ALARM_S, 0),
        ("nothing achieved for half an hour", idle, IDLE_S, RESUME_S),
    ):
        needed = h.lasted_s(condition & h.present) > within_s
        yield from h.when(needed & ~h.lately(h.alarm, recovery_s), f"no alarm stood, with {need}")


def resumes_when_all_is_well(h):
    since_s = h.diary.resume_from_s
    if since_s is not None and not any(time_s > since_s for time_s in h.diary.frames_s):
        yield since_s, f"all was well, but observing did not resume within {RESUME_S} s"


RULES = closes_in_rain_and_by_day, calls_a_person_when_one_is_needed, resumes_when_all_is_well


def lost_or_doubled(campaign):
    frames = {frame.id: frame for frame in campaign.rows(StoredFrame)}
    for frame_id, sha256 in campaign.reported:
        content = campaign.store.fits(frame_id)
        if frame_id not in frames or sha256 != (content and hashlib.sha256(content).hexdigest()):
            yield f"frame {frame_id} was lost"
    if len({(frame.time, frame.kind) for frame in frames.values()}) < len(frames):
        yield "a frame was stored twice"
    current = [row.frame_id for row in campaign.rows(StoredRetrieval, current=True, kind="frame")]
    if len(set(current)) < len(current):
        yield "a frame has two current retrievals"
