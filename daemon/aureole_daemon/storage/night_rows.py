"""The row that stands for a night in the store."""

from aureole_daemon import __version__
from aureole_daemon.config.observing import SiteConfig
from aureole_db.models import Night


def night_row(night: str, site: SiteConfig, *, simulated: bool) -> Night:
    return Night(
        id=night,
        site_name=site.name,
        latitude_deg=site.latitude_deg,
        longitude_deg=site.place.longitude_deg,
        elevation_m=site.elevation_m,
        simulated=simulated,
        software_version=__version__,
    )
