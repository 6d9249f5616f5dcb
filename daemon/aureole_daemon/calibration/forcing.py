"""Whether the sky looks clear to someone who is about to force a calibration."""

from datetime import datetime, timedelta

from aureole_db.models import StoredRetrieval

RECENT = timedelta(minutes=10)
AUREOLE_WARNING = (
    "Recent frames show an aureole, so there is cirrus and this S0 is too low. To undo it, find "
    "its entry with `aureole calibrate --history` and give that to --withdraw."
)


def aureole_seen(latest: StoredRetrieval | None, now: datetime) -> bool | None:
    """Whether the latest frame showed an aureole; `None` if no recent frame can say."""
    if latest is None or now - latest.end_time > RECENT:
        return None
    return {"ice": True, "no_aureole": False}.get(latest.verdict)
