"""One picture from either camera, and what a person wants to know of it."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from aureole_daemon.config.devices import CameraConfig
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.png import as_png
from aureole_daemon.instrument.spot import Spot, contrast, find_spot
from aureole_drivers.devices import CameraInfo, Image, Region
from aureole_retrieval.arrays import Floats

FIRST_EXPOSURE_S = 0.25

_SHORTEST_S, _LONGEST_S = 1e-4, 2.0
# The brightest part, as a share of saturation.
_TOO_DIM, _WELL_LIT, _TOO_BRIGHT, _SATURATED = 0.1, 0.35, 0.75, 0.95
_LONGEST_STEP = 10.0


@dataclass(frozen=True, eq=False)
class Picture:
    """Making one costs nothing. Its figures and its PNG are worked out once, when first asked
    for, so ask off the loop: `measured` does all but the PNG."""

    image: Image
    config: CameraConfig
    info: CameraInfo

    def measured(self) -> "Picture":
        _ = self.spot, self.brightest_adu, self.contrast
        return self

    @cached_property
    def png(self) -> bytes:
        return as_png(self.image.pixels)

    @cached_property
    def spot(self) -> Spot | None:
        return None if self.image.request.dark else find_spot(self.image.pixels)

    @cached_property
    def contrast(self) -> float | None:
        """For focusing where there is no spot."""
        return None if self.spot else contrast(self.image.pixels)

    @cached_property
    def brightest_adu(self) -> float:
        """Hot pixels apart."""
        if self.spot:
            return self.spot.peak_adu + self.spot.sky_adu
        return float(np.percentile(self.image.pixels[::2, ::2], 99.5))

    @cached_property
    def optics(self) -> Optics:
        """With the binning that this picture has."""
        config = self.config.model_copy(update={"binning": self.image.request.binning})
        return Optics(config, self.info, self.image.clip_adu)

    @property
    def region(self) -> Region:
        return self.image.request.region or self.optics.sensor

    @property
    def ended_at(self) -> datetime:
        return self.image.started_at + timedelta(seconds=self.image.request.exposure_s)

    @property
    def is_saturated(self) -> bool:
        return self.brightest_adu >= _SATURATED * self.optics.saturation_adu

    @property
    def offset_px(self) -> Floats | None:
        """Of the spot from the middle of the sensor, in unbinned columns and rows."""
        if self.spot is None:
            return None
        region, optics = self.region, self.optics
        place = np.array([region.x + self.spot.x, region.y + self.spot.y])
        return np.asarray((place - optics.centre) * optics.config.binning)

    @property
    def unbinned_px_per_deg(self) -> float:
        """As configured."""
        return 3600 / self.optics.pixel_scale_arcsec * self.optics.config.binning

    def better_exposure_s(self) -> float:
        """The same time if it will do, so that the figures hold still."""
        exposure_s = self.image.request.exposure_s
        share = self.brightest_adu / self.optics.saturation_adu
        if self.is_saturated:
            exposure_s /= _LONGEST_STEP
        elif not _TOO_DIM < share < _TOO_BRIGHT:
            exposure_s *= min(_WELL_LIT / max(share, 1e-6), _LONGEST_STEP)
        shortest_s = max(_SHORTEST_S, self.info.min_exposure_s)
        return max(min(float(f"{exposure_s:.2g}"), _LONGEST_S), shortest_s)
