"""Both servers give the mount's coordinates in hours and degrees of date, as most mounts do."""

from aureole_drivers.devices import MountState


def in_hours(state: MountState) -> tuple[float, float, float]:
    """Right ascension in hours, declination in degrees, and sidereal time in hours."""
    of_date = state.of_date or state.position
    return of_date.ra_deg / 15, of_date.dec_deg, (state.sidereal_time_deg or 0.0) / 15
