"""The cameras' data sheets. The QSI 583's are its maker's; the rest are assumed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from aureole_drivers.devices import CameraInfo
from aureole_simulators.optics.lens import Lens
from aureole_simulators.optics.sensor import SensorModel


@dataclass(frozen=True)
class CameraModel:
    """A camera's data sheet. Its `info` has the gain and offset with which the driver starts."""

    info: CameraInfo
    sensor: SensorModel
    download_latency_s: float
    download_px_s: float
    gains: Mapping[str, float] = field(default_factory=dict)  # electrons per ADU, by name
    sensitivity: float = 1.0  # relative to that which the lenses' count rates assume

    def electrons_per_adu(self, gain: float | str | None) -> float:
        """A gain that is a number counts tenths of a decibel, as ZWO's do."""
        if isinstance(gain, str):
            return self.gains[gain]
        tenths_db = (gain or 0) - float(self.info.gain or 0)
        return self.sensor.electrons_per_adu * math.pow(10, -tenths_db / 200)

    def bias_adu(self, offset: float | str | None) -> float:
        if offset is None or self.info.offset is None:
            return self.sensor.bias_adu
        return self.sensor.bias_adu * float(offset) / float(self.info.offset)

    def another(self, name: str, sensitivity: float) -> "CameraModel":
        return replace(self, info=replace(self.info, name=name), sensitivity=sensitivity)


def qsi_583(width_px: int, height_px: int) -> CameraModel:
    return CameraModel(
        CameraInfo(
            "QSI CCD", width_px, height_px, 5.4, max_binning=9, min_exposure_s=0.03,
            has_cooler=True, has_shutter=True, gain="High",
        ),
        SensorModel(0.5, bias_adu=300, read_noise_e=8, dark_e_s=0.02, hot_e_s=10),
        download_latency_s=0.3,
        download_px_s=4.2e5,
        gains={"High": 0.5, "Low": 1.1},
    )  # fmt: skip


TAU_CAMERA = CameraModel(
    CameraInfo(
        "Tau Camera", 640, 480, 19.4, max_binning=4, min_exposure_s=0.001, gain=100, offset=10
    ),
    SensorModel(1.0, bias_adu=100, read_noise_e=5, dark_e_s=0.1, hot_e_s=5),
    download_latency_s=0.03,
    download_px_s=5e6,
)

ALLSKY_CAMERA = CameraModel(
    CameraInfo("All-Sky Camera", 320, 320, 10.0, max_binning=2, min_exposure_s=0.001),
    SensorModel(1.0, bias_adu=100, read_noise_e=5, dark_e_s=0.02, hot_e_s=1),
    download_latency_s=0.1,
    download_px_s=5e6,
)

OTHER_CAMERAS = {"aureole_camera": ("Other CCD", 0.6), "tau_camera": ("Other Guider", 6.5)}

LENSES = {
    "aureole_camera": Lens(2.5e8, core_sigma_arcsec=11.0, rotation_deg=3.0),
    "tau_camera": Lens(1.5e8, core_sigma_arcsec=15.0, rotation_deg=-21.0, offset_deg=0.05 - 0.035j),
}
