"""Compares the pixel scale with the configuration once a night, since a zoom ring can slip."""

from collections.abc import Awaitable, Callable

from aureole_daemon.calibration.setups import CAMERA_NAMES, Role
from aureole_daemon.config import Config
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.pointing import PointingModel
from aureole_daemon.instrument.scale import NotMeasured, Scale, ScaleGauge
from aureole_daemon.interlock.interlock import Unreachable
from aureole_drivers.errors import DeviceError

TOLERANCE = 0.02

_TRIES_A_NIGHT = 3


class ScaleWatch:
    """One move settles it. Only if that disagrees does the full measurement follow, and warn."""

    def __init__(
        self,
        config: Config,
        clock: SiteClock,
        logbook: Logbook,
        gauge: ScaleGauge,
        pointing: PointingModel,
    ) -> None:
        self._config, self._clock, self._logbook = config, clock, logbook
        self._gauge, self._pointing = gauge, pointing
        self._tries: list[str] = []

    @property
    def due(self) -> bool:
        night = self._clock.night()
        return self._pointing.scale_night != night and self._tries.count(night) < _TRIES_A_NIGHT

    async def check(self, centre: Callable[[], Awaitable[object]]) -> None:
        """Call on a centred star, and centre it again afterwards."""
        night = self._clock.night()
        self._tries = [*self._tries[1 - _TRIES_A_NIGHT :], night]
        try:
            scales = await self._gauge.glance()
            if any(map(self._is_off, scales.items())):
                await centre()
                scales, _ = await self._gauge.measure()
        except DeviceError:  # which is reported by itself, and slow to try again
            self._tries = [night] * _TRIES_A_NIGHT
        except (NotMeasured, Unreachable) as cause:
            if not self.due:
                self._logbook.event("scale", f"The pixel scale goes unchecked tonight: {cause}.")
        else:
            self._pointing.scale_night = night
            self._pointing.save()
            self._report(scales)

    def _is_off(self, measured: tuple[Role, Scale]) -> bool:
        role, scale = measured
        return abs(scale.excess(getattr(self._config, role).focal_length_mm)) >= TOLERANCE

    def _report(self, scales: dict[Role, Scale]) -> None:
        found = {role: round(scale.focal_length_mm, 1) for role, scale in scales.items()}
        off = dict(filter(self._is_off, scales.items()))
        if not off:
            message = "The pixel scale agrees with the configuration."
            self._logbook.event("scale", message, focal_lengths_mm=found)
        for role, scale in off.items():
            camera = getattr(self._config, role)
            sizes = ", and so is every size" if role == "aureole_camera" else ""
            self._logbook.event(
                "scale",
                f"The {CAMERA_NAMES[role]}'s pixel scale is {scale.arcsec(camera.binning):.2f}″ on "
                f"the sky. The configuration is {abs(scale.excess(camera.focal_length_mm)):.1%} "
                f"off{sizes}. Set focal_length_mm = {found[role]} under [{role}], and reload.",
                "warning",
                focal_lengths_mm=found,
            )
