"""What needs a person, in words for someone just woken: the trouble, the risk, and what to do."""

import math

from aureole_daemon.interlock import mount_decisions, pier_side
from aureole_daemon.interlock.faults import ADVICE, FaultKind
from aureole_daemon.interlock.links import silent_for_s
from aureole_daemon.interlock.messages import Situation
from aureole_daemon.interlock.restart import EXCUSABLE
from aureole_daemon.interlock.state import FRESH_S, Rules, State

_MOUNT_SILENT_S = 120.0
_THEN_CLEAR = "Then run `aureole control clear-fault`."
_KEYS: dict[FaultKind, str] = {"roof_opened": "roof_moved", "roof_closed": "roof_moved"}
_URGENT: tuple[FaultKind, ...] = ("park", "roof_closing", "halt")


def standing_alarms(state: State, rules: Rules, now: Situation) -> dict[str, str]:
    troubles = _troubles(state, rules, now)
    facts = describe(state, rules, now) if troubles else ""
    return {key: f"{problem} {facts} {advice}" for key, (problem, advice) in troubles.items()}


def _troubles(state: State, rules: Rules, now: Situation) -> dict[str, tuple[str, str]]:
    mount, troubles = state.mount, {}
    for kind, tries in state.tries.items():
        if kind in _URGENT and tries.count > 1:
            troubles[str(kind)] = tries.problem(kind), f"It will be tried again. {ADVICE[kind]}"
    for kind, latch in state.faults.items():
        homing = kind == "position" and mount_decisions.may_home(state, rules, mount.reading, now)
        if not (homing or (kind in EXCUSABLE and now.now_s < state.excusable_until_s)):
            troubles[_KEYS.get(kind, kind)] = latch.problem, f"{ADVICE[kind]} {_THEN_CLEAR}"
    if state.exposed:
        advice = "Close it, or cover the telescope"
        advice += ", or let the daemon do so with `aureole control resume`." * now.hands_off or "."
        why = "in bad weather" if now.bad_weather else "in daylight"
        troubles["exposed"] = f"The telescope is uncovered {why}.", advice
    if now.hands_off and mount.limit:
        problem = f"The mount is tracking into {mount.limit}, and the daemon keeps its hands off."
        troubles["limit"] = problem, "Stop it, for example with `aureole control stop`."
    at_risk = mount.parked is None and not (now.hands_off or state.left_parked)
    if (
        at_risk
        and not (mount.move and mount.move.running and mount.move.command.action != "stop_tracking")
        and silent_for_s(mount.link, now.now_s) > _MOUNT_SILENT_S
    ):
        advice = "If it tracks, nothing keeps it from the pier. Check its power, cable and server."
        troubles["mount_silent"] = f"The mount cannot be read: {mount.link.error}.", advice
    for side, misses in state.side_record.misses.items():
        if misses.count >= pier_side.MOST_MISSES:
            troubles["pier_side"] = (
                f"The mount does not take the {side} side of the pier, so half the sky is lost.",
                "If it does flip and only reports the wrong side, set `pier_side` under [mount]. "
                f"If not, check its meridian settings. {_THEN_CLEAR}",
            )
    return troubles


def describe(state: State, rules: Rules, now: Situation) -> str:
    """What is true now of the weather, the roof and the mount."""
    weather = now.bad_weather or "No bad weather is reported."
    return f"{weather} {describe_equipment(state, rules, now.now_s)}"


def describe_equipment(state: State, rules: Rules, now_s: float) -> str:
    return f"{_roof(state, rules, now_s)} {_mount(state, now_s)}"


def _roof(state: State, rules: Rules, now_s: float) -> str:
    roof = state.roof
    if not rules.has_roof:
        return "There is no roof."
    if now_s - roof.link.heard_s > FRESH_S:
        last = f", and was last seen {roof.settled}" if roof.settled else ""
        return f"The roof does not answer{last}."
    said = roof.reading.state if roof.reading else "moving"
    return (
        "The roof is part way open, or cannot tell."
        if said == "unknown"
        else f"The roof is {said}."
    )


def _mount(state: State, now_s: float) -> str:
    mount = state.mount
    doing = "parked" if mount.parked else "tracking" if mount.tracking else "not parked"
    if now_s - mount.link.heard_s > FRESH_S:
        last = f", and was last seen {doing}" if math.isfinite(mount.link.heard_s) else ""
        return f"The mount does not answer{last}."
    moving = mount.reading is None or mount.reading.slewing
    return f"The mount is {'moving' if moving and not mount.parked else doing}."
