"""Whether a device has been answering, and whether there was a gap in which it was not watched."""

import math
from dataclasses import replace

from aureole_daemon.interlock.state import Link

_OUTAGE_S = 8.0


def heard(link: Link, now_s: float) -> tuple[Link, bool]:
    """The link after an answer, and whether that answer ends an outage."""
    is_new = link.failing_since_s < math.inf or link.steady_since_s == math.inf
    steady = Link(now_s, now_s if is_new else link.steady_since_s, error="it does not answer")
    return steady, is_new or now_s - link.heard_s > _OUTAGE_S


def unheard(link: Link, error: str, now_s: float) -> Link:
    return replace(link, failing_since_s=min(link.failing_since_s, now_s), error=error)


def silent_for_s(link: Link, now_s: float) -> float:
    """A device that has never answered counts from its first failure: connecting takes time."""
    return now_s - (link.heard_s if math.isfinite(link.heard_s) else link.failing_since_s)
