"""How long to wait for an INDI driver to notice something: it learns only when it next polls."""

from aureole_drivers.indi.mirror import Mirror

_START_S = 3.0
_LATE_S = 1.0


def poll_period_s(link: Mirror) -> float:
    """0 for a driver that names no period, and so is taken to tell things as they happen."""
    period = link.get("POLLING_PERIOD")
    return float(period.first) / 1000 if period else 0.0


def next_poll_s(link: Mirror) -> float:
    """By then, a poll that began after this moment is over."""
    period_s = poll_period_s(link)
    return 2 * period_s + _LATE_S if period_s else 0.0


def start_s(link: Mirror) -> float:
    """By then, a move that has been asked for shows, if it ever will."""
    return max(_START_S, next_poll_s(link))
