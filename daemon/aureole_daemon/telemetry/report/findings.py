"""What a night's record means, in words: for the page, the terminal and a phone."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from aureole_daemon.core.text import one_line
from aureole_daemon.products.hours import LOSSES
from aureole_daemon.telemetry.report.record import NightRecord, with_ice
from aureole_db.models import StoredRetrieval

_WORTH_A_LOOK_H = 0.5
_RECURRING_ALARMS = 3
_RECORD_SLACK_S = 300
# Kinds of warning that wake nobody, but will not mend by themselves.
_CHORES = ("drift", "flip", "crash")
_FAULT_ADVICE = {
    "device": "Device trouble cost {}. Check cables and drivers, and run “aureole check”.",
    "sensor": "A silent weather sensor kept the roof shut for {}. Check it, and its link.",
    "clock": "Clocks that disagreed kept the roof shut for {}. Check the host's and the mount's.",
    "fault": "A fault stopped the observing for {}. The alarms say which.",
    "stopped": "The daemon was not running for {} of darkness. Its log should say why.",
}


def duration(hours: float) -> str:
    if 0 < hours < 1 / 60:
        return "under 1 min"
    whole, minutes = divmod(round(hours * 60), 60)
    return f"{whole} h {minutes:02} min" if whole else f"{minutes} min"


def diameter_quartiles_um(retrievals: list[StoredRetrieval]) -> list[float] | None:
    sizes = np.array([row.area_weighted_diameter_um for row in with_ice(retrievals)], dtype=float)
    return [float(size) for size in np.percentile(sizes, [25, 50, 75])] if sizes.size else None


def headline(record: NightRecord) -> str:
    hours = record.hours
    if not hours.dark_h:
        if record.frames:
            return "There are frames, but no account of the hours."
        return "No dark time is on record." if record.timeline.dark else "It never got dark."
    observed = f"Observed for {duration(hours.observed_h)}" if hours.observed_h else "Observed none"
    text = f"{observed} of {duration(hours.dark_h)} of darkness."
    if hours.lost_h:
        cause, lost_h = next(iter(hours.lost_h.items()))
        label = LOSSES.get(cause, cause)
        text += f" The largest loss: {label[:1].lower()}{label[1:]} ({duration(lost_h)})."
    return text


def needs_a_person(record: NightRecord) -> Iterator[str]:
    standing = {
        **{f"device:{role}": (e.message, e.time) for role, e in record.devices_down.items()},
        **{a.key: (a.message, a.raised) for a in record.alarms if a.ended is None},
    }
    for message, since in standing.values():
        yield f"{message} (Since {since:%Y-%m-%d %H:%M} UTC.)"
    yield from {e.kind: e.message for e in record.warnings if e.kind in _CHORES}.values()
    if idle := [alarm for alarm in record.alarms if alarm.key == "idle" and alarm.ended]:
        yield idle[-1].message
    over = sum(alarm.ended is not None for alarm in record.alarms)
    if over >= _RECURRING_ALARMS:
        yield f"{over} alarms came and went. Something may be about to fail."
    for cause, advice in _FAULT_ADVICE.items():
        if (lost_h := record.hours.lost_h.get(cause, 0)) >= _WORTH_A_LOOK_H:
            yield advice.format(duration(lost_h))
    if record.timeline.spells and record.timeline.spells[-1].cause == "paused":
        yield "The night ended paused, parked or hands-off. Resume to observe again."


def reassurance(record: NightRecord) -> str:
    """What to say when nothing needs a person. A record that ends early may mean a dead daemon."""
    if _early_end(record) and not record.night.simulated:
        return "Nothing had needed you when the record ended."
    return "Nothing needs you."


def caveats(record: NightRecord) -> Iterator[tuple[str, str]]:
    """The reservations about the night's results: each a word, and what it means."""
    if record.night.simulated:
        yield "Simulated", "The sky and the instruments were simulated. Nothing here was measured."
    if record.provisional:
        yield "Provisional", "Some values were made before calibration, and may change."
    if end := _early_end(record):
        yield "Incomplete", f"The record ends at {end:%H:%M} UTC, before the night did."
    if pending := sum(frame.pending for frame in record.frames):
        yield "Pending", f"Accepted frames that still wait for their retrieval: {pending}."


def _early_end(record: NightRecord) -> datetime | None:
    spells, dark = record.timeline.spells, record.timeline.dark
    if spells and dark and (dark[-1][1] - spells[-1].end).total_seconds() > _RECORD_SLACK_S:
        return spells[-1].end
    return None


def summary(record: NightRecord) -> str:
    lines = [f"{word}: {meaning}" for word, meaning in caveats(record)]
    lines.append(headline(record))
    if record.frames:
        accepted = sum(frame.accepted for frame in record.frames)
        icy = len(with_ice(record.retrievals))
        lines.append(f"Frames: {len(record.frames)} taken, {accepted} accepted, {icy} with ice.")
    if quartiles := diameter_quartiles_um(record.retrievals):
        lines.append(
            f"Median area-weighted diameter: {quartiles[1]:.0f} µm (over 50–400 µm; not 3V/2A)."
        )
    lines += [f"Needs you: {need}" for need in needs_a_person(record)] or [reassurance(record)]
    return "\n".join(map(one_line, lines))
