"""Small moves of the mount, for a person who may be standing beside it."""

from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.interlock.interlock import Interlock, Unreachable
from aureole_daemon.interlock.limits import side_for
from aureole_drivers.astrometry import SkyPosition, local_position

# Nearer to the pole, a small step on the sky is a large turn of the mount.
_MAX_DECLINATION_DEG = 85.0


async def step_to(interlock: Interlock, clock: SiteClock, position: SkyPosition) -> None:
    """As `Interlock.goto`, but it refuses a step that would swing the telescope round."""
    if abs(position.dec_deg) > _MAX_DECLINATION_DEG:
        raise Unreachable("it is too near the pole for a small step")
    side = side_for(local_position(position, clock.site, clock.now()).hour_angle_deg)
    if interlock.snapshot().side not in (None, side):
        raise Unreachable("that step would flip the mount over the meridian")
    await interlock.goto(position)
