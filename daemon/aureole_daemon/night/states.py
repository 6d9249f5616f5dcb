"""The night as one function: from what is true now to the state to be in.

It reads no history, so after a restart it takes up wherever the equipment is.
"""

from dataclasses import dataclass
from typing import Literal

from aureole_daemon.instrument.cooling import Cooler
from aureole_daemon.interlock.conditions import Permission

State = Literal[
    "starting",
    "day", "cooling", "darks", "opening", "flats", "twilight", "acquiring", "focusing",
    "observing", "calibrating", "waiting", "paused", "closing", "closed", "warming", "stopped",
    "hands_off", "fault", "setting_up",
]  # fmt: skip
# What the telescope sees: the gate's view once it is on a star, and otherwise why it is not.
Outlook = Literal[
    "steady", "unsteady", "clear", "thick", "no_samples", "no_star", "blocked", "no_target"
]


@dataclass(frozen=True)
class Decision:
    """The state to be in, and why. `cause` is the key under which the time counts as lost."""

    state: State
    reason: str
    cause: str | None = None
    waiting_for: str | None = None


@dataclass(frozen=True)
class Facts:
    """All that a decision rests on."""

    permission: Permission
    secured: bool  # parked, with the roof closed
    roof_open: bool
    cooler: Cooler
    darks_due: bool = False
    flats_due: bool = False
    focus_due: bool = False
    visit_due: bool = False
    last_spoiled: bool = False
    outlook: Outlook = "no_star"
    target: str | None = None
    fault: str | None = None


_WAITS: dict[Outlook, tuple[str, str, str]] = {
    "unsteady": ("The cloud in front of {} is changing too fast.", "unsteady", "steady cloud"),
    "clear": ("The sky in front of {} is clear.", "clear", "cirrus"),
    "thick": ("The cloud in front of {} is too thick.", "thick", "thinner cloud"),
    "no_samples": ("The τ camera gives no good samples of {}.", "device", "the τ camera"),
    "blocked": ("No star can be seen.", "blocked", "a gap in the cloud"),
    "no_target": ("No target can be reached within the limits.", "no_target", "a target to rise"),
}


def decide(facts: Facts) -> Decision:
    permission = facts.permission
    if permission.hands_off:
        reason = "Hands off: the daemon commands nothing, not even for rain."
        return Decision("hands_off", reason, "paused", "resume")
    if facts.fault:
        return Decision("fault", facts.fault, "fault", "a person to clear the fault")
    if permission.setting_up and (facts.secured or not permission.why_shut):
        # The roof waits to be asked for, since someone may be standing at it.
        cause = "paused" if permission.phase == "dark" else "day"
        reason = "The operator is setting the instrument up."
        return Decision("setting_up", reason, cause, "resume")
    if permission.why_shut:
        return _while_shut(facts)
    if not facts.roof_open:
        return Decision("opening", "Opening the roof.", "setup")
    if permission.paused:
        return Decision("paused", "Paused by the operator.", "paused", "resume")
    if permission.phase == "twilight":
        if facts.flats_due:
            return Decision("flats", "Taking twilight flats.", "day")
        return _before_dark(facts)
    return _in_the_dark(facts)


def _while_shut(facts: Facts) -> Decision:
    permission = facts.permission
    if permission.phase == "day":
        shut = Decision("day", "The Sun is too high.", "day", "dusk")
    elif permission.parked_by_operator:
        shut = Decision("closed", "Parked by the operator.", "paused", "resume")
    elif permission.hazard:
        cause = permission.hazard.cause if permission.phase == "dark" else "day"
        shut = Decision("closed", permission.hazard.message, cause, "safe conditions")
    else:
        shut = _before_dark(facts)
    if not facts.secured:
        return Decision("closing", f"Parking and closing. {shut.reason}", shut.cause)
    if shut.state == "day" and facts.cooler != "warm":
        return Decision("warming", "Warming the camera.", "day")
    if shut.state == "closed" and facts.darks_due and facts.cooler == "cold":
        return Decision("darks", f"Taking darks. {shut.reason}", shut.cause, shut.waiting_for)
    return shut


def _before_dark(facts: Facts) -> Decision:
    if facts.cooler != "cold":
        return Decision("cooling", "Cooling the camera.", "day")
    if facts.darks_due:
        return Decision("darks", "Taking darks.", "day")
    return Decision("twilight", "Ready for the night.", "day", "darkness")


def _in_the_dark(facts: Facts) -> Decision:
    if facts.outlook == "no_star":
        return Decision("acquiring", f"Finding {facts.target}.", "setup")
    if facts.outlook in ("steady", "clear"):
        if facts.focus_due:
            return Decision("focusing", f"Focusing on {facts.target}.", "setup")
        if facts.visit_due:
            return Decision("calibrating", f"Calibrating on {facts.target} in clear sky.", "clear")
    if facts.outlook == "steady" and facts.last_spoiled:
        reason = f"Trying again on {facts.target}: cloud spoiled the last exposure."
        return Decision("observing", reason, "unsteady")
    if facts.outlook == "steady":
        return Decision("observing", f"Observing {facts.target}.")
    reason, cause, waiting_for = _WAITS[facts.outlook]
    if facts.darks_due and facts.cooler == "cold" and cause in ("clear", "blocked", "no_target"):
        return Decision("darks", f"Taking darks. {reason.format(facts.target)}", cause, waiting_for)
    return Decision("waiting", reason.format(facts.target), cause, waiting_for)
