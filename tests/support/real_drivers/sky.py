"""The stars that a rig's cameras show. INDI's camera simulators would see through any roof."""

import math
from datetime import UTC, datetime

from aureole_drivers.astrometry import local_position, wrap_deg
from aureole_drivers.catalogue import bright_sources
from tests.support.real_drivers.rig import DOME, ROLL_OFF

_HALF_SLIT_DEG = 10


class Sky:
    """Shows the cameras only those stars that the open roof, or the dome's slit, lets through."""

    def __init__(self, rig):
        self._rig, self._stars, self._north_deg = rig, bright_sources(datetime.now(UTC)), 0
        rig.observer.listeners.append(self._note)
        self._show()

    def displace(self, north_arcsec):
        """As a mount that drifts would."""
        self._north_deg = north_arcsec / 3600
        self._show()

    def _note(self, _device, name, _report):
        if name in ("DOME_PARK", "DOME_SHUTTER", "ABS_DOME_POSITION"):
            self._show()

    def _show(self):
        stars = filter(self._passes_slit, self._stars) if self._rig.roof_is("open") else ()
        self._rig.server.show_stars(stars, self._north_deg)

    def _passes_slit(self, star):
        if ROLL_OFF in self._rig.devices:
            return True
        slit_deg = self._rig.observer[DOME, "ABS_DOME_POSITION"].values["DOME_ABSOLUTE_POSITION"]
        place = local_position(star.position, self._rig.site, datetime.now(UTC))
        off_deg = abs(wrap_deg(place.azimuth_deg - slit_deg))
        return off_deg * math.cos(math.radians(place.altitude_deg)) < _HALF_SLIT_DEG
