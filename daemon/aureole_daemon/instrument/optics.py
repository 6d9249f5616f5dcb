"""A camera behind its lens: angles, areas and subframes."""

import math
from dataclasses import dataclass, replace

from aureole_daemon.config.devices import CameraConfig
from aureole_drivers.devices import CameraInfo, Image, Region

_ARCSEC_PER_RAD = 206_264.8
_LEAST_RADIUS_PX = 3.0


@dataclass(frozen=True)
class Optics:
    """A camera as it is configured and as it was found. Pixels are binned ones."""

    config: CameraConfig
    info: CameraInfo
    clip_adu: int | None = None  # where the pixels have been seen to clip

    def shown_by(self, image: Image) -> "Optics":
        """The same, with what the camera's frames have shown by the time of this one."""
        return self if image.clip_adu == self.clip_adu else replace(self, clip_adu=image.clip_adu)

    @property
    def pixel_scale_arcsec(self) -> float:
        pixel_mm = self.info.pixel_size_um * self.config.binning / 1000
        return _ARCSEC_PER_RAD * pixel_mm / self.config.focal_length_mm

    @property
    def saturation_adu(self) -> float:
        return min(self.config.saturation_adu or self.info.max_adu, self.clip_adu or math.inf)

    @property
    def sensor(self) -> Region:
        return self.info.whole_sensor(self.config.binning)

    @property
    def centre(self) -> tuple[float, float]:
        return (self.sensor.width - 1) / 2, (self.sensor.height - 1) / 2

    @property
    def field_deg(self) -> float:
        """Across the shorter side."""
        return min(self.sensor.width, self.sensor.height) * self.pixel_scale_arcsec / 3600

    def radius_px(self, radius_arcsec: float) -> float:
        return max(radius_arcsec / self.pixel_scale_arcsec, _LEAST_RADIUS_PX)

    def flux(self, counts: float, exposure_s: float) -> float:
        """In counts m⁻² s⁻¹."""
        return counts / (math.pi * (self.config.aperture_mm / 2000) ** 2 * exposure_s)

    def around(self, x: float, y: float, size_px: float) -> Region:
        """A square about a point, moved or cut to lie on the sensor."""
        size = 8 * math.ceil(size_px / 8)  # many cameras read out only multiples of 8
        width, height = min(size, self.sensor.width), min(size, self.sensor.height)
        left = min(max(round(x - width / 2), 0), self.sensor.width - width)
        top = min(max(round(y - height / 2), 0), self.sensor.height - height)
        return Region(left, top, width, height)
