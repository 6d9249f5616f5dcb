"""When a process that is ending has done what it can to park and close."""

import math

from aureole_daemon.interlock import permissions
from aureole_daemon.interlock.alarms import describe_equipment
from aureole_daemon.interlock.links import silent_for_s
from aureole_daemon.interlock.machine import is_secured
from aureole_daemon.interlock.messages import Situation
from aureole_daemon.interlock.state import Link, Rules, State

# Long enough for a fresh connection; a server that has never answered is not waited for.
_LOST_S, _NEVER_HEARD_S = 45.0, 5.0
# Every step is decided within this, once the one before has been read back.
_NOTHING_TO_DO_S = 15.0


def is_over(state: State, rules: Rules, now: Situation) -> bool:
    moves = [move for move in (state.mount.move, state.roof.move, state.dome.move) if move]
    if is_secured(state, rules) and not moves:
        return True
    if any(move.running for move in moves) or state.mount.must_halt:
        return False
    if now.hands_off:
        return True
    links = [state.mount.link, *([state.roof.link] if rules.has_roof else [])]
    if all(_is_lost(link, now.now_s) for link in links):
        return True
    if any(_is_awaited(link, now.now_s) for link in links):
        return False
    if moves and not any(_is_lost(link, now.now_s) for link in links):
        return False
    last_s = max(
        state.commanded_s,
        state.winding_down_s,
        *(link.steady_since_s for link in links if not _is_lost(link, now.now_s)),
    )
    blocked = permissions.is_left_alone(state, now)
    return now.now_s - last_s > (_NOTHING_TO_DO_S / 3 if blocked else _NOTHING_TO_DO_S)


def _is_lost(link: Link, now_s: float) -> bool:
    return silent_for_s(link, now_s) > (_LOST_S if math.isfinite(link.heard_s) else _NEVER_HEARD_S)


def _is_awaited(link: Link, now_s: float) -> bool:
    return now_s - link.heard_s > _NEVER_HEARD_S and not _is_lost(link, now_s)


def shortfall(state: State, rules: Rules, now: Situation) -> str | None:
    """Why it is not parked and closed, and how things stand."""
    if is_secured(state, rules):
        return None
    failures = (
        tries.problem(kind) for kind, tries in state.tries.items() if kind not in state.faults
    )
    causes = [*(latch.problem for latch in state.faults.values()), *failures]
    if now.hands_off:
        causes = ["The daemon was told to keep its hands off; `aureole control resume` ends that."]
    for name, link in (("mount", state.mount.link), ("roof", state.roof.link)):
        if math.isfinite(link.failing_since_s):
            causes.append(f"The {name} cannot be read: {link.error}.")
    return " ".join([*causes, describe_equipment(state, rules, now.now_s)])
