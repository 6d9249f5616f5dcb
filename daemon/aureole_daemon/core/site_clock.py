"""The time at the site, and the night to which it belongs."""

from dataclasses import dataclass
from datetime import datetime

from aureole_daemon.core.nights import night_of
from aureole_drivers.astrometry import Site
from aureole_drivers.clock import Clock


@dataclass(frozen=True)
class SiteClock:
    """A clock that knows where it stands, and so which night it is."""

    clock: Clock
    site: Site

    def now(self) -> datetime:
        return self.clock.now()

    def night(self) -> str:
        return night_of(self.now(), self.site.longitude_deg)
