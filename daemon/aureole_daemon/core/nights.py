"""Which night a moment belongs to. Solar time needs no time zones and has no date line."""

from datetime import UTC, datetime, timedelta


def _noon_offset(longitude_deg: float) -> timedelta:
    return timedelta(hours=12 - ((longitude_deg + 180) % 360 - 180) / 15)


def night_of(when: datetime, longitude_deg: float) -> str:
    """The date of the last local mean noon."""
    return (when.astimezone(UTC) - _noon_offset(longitude_deg)).date().isoformat()


def night_span(night: str, longitude_deg: float) -> tuple[datetime, datetime]:
    start = datetime.fromisoformat(night).replace(tzinfo=UTC) + _noon_offset(longitude_deg)
    return start, start + timedelta(days=1)
