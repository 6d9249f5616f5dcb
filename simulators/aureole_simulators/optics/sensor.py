"""A CCD: dark current, hot pixels, photon and read noise, bias and saturation."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aureole_drivers.devices import Region

Canvas = NDArray[np.float32]

_DARK_REFERENCE_C = -10.0
_DARK_DOUBLING_C = 6.3
_HOT_SHARE = 1e-4
_MAX_ADU = 65535


@dataclass(frozen=True)
class SensorModel:
    """Dark currents are per unbinned pixel at −10 °C; `hot_e_s` is the median hot pixel's."""

    electrons_per_adu: float
    bias_adu: float
    read_noise_e: float
    dark_e_s: float
    hot_e_s: float


class Sensor:
    """Turns electrons into counts, with the same hot pixels in every frame."""

    def __init__(
        self, model: SensorModel, width_px: int, height_px: int, rng: np.random.Generator
    ) -> None:
        self._model, self._rng = model, rng
        count = round(_HOT_SHARE * width_px * height_px)
        self._hot_x, self._hot_y = rng.integers(0, (width_px, height_px), (count, 2)).T.copy()
        self._hot_e_s = model.hot_e_s * rng.lognormal(0, 1.5, count)
        self._hot_in = functools.lru_cache(maxsize=4)(self._find_hot)

    def add_dark(
        self, electrons: Canvas, region: Region, binning: int, exposure_s: float, sensor_c: float
    ) -> None:
        scale = exposure_s * 2 ** ((sensor_c - _DARK_REFERENCE_C) / _DARK_DOUBLING_C)
        electrons += self._model.dark_e_s * binning**2 * scale
        rows, columns, hot_e_s = self._hot_in(region, binning)
        if hot_e_s.size:
            np.add.at(electrons, (rows, columns), scale * hot_e_s)

    def _find_hot(self, region: Region, binning: int) -> tuple[NDArray[Any], ...]:
        x, y = self._hot_x // binning - region.x, self._hot_y // binning - region.y
        inside = (x >= 0) & (x < region.width) & (y >= 0) & (y < region.height)
        return y[inside], x[inside], self._hot_e_s[inside]

    def read_out(
        self, electrons: Canvas, electrons_per_adu: float, bias_adu: float, noisiness: float = 1.0
    ) -> NDArray[np.uint16]:
        """Photon noise is drawn as Gaussian: where that fails, the read noise hides it."""
        signal = self._rng.standard_normal(electrons.shape, dtype=np.float32)
        signal *= np.sqrt(electrons + (noisiness * self._model.read_noise_e) ** 2)
        signal += electrons
        signal *= 1 / electrons_per_adu
        signal += bias_adu + 0.5
        return np.minimum(np.maximum(signal, 0, out=signal), _MAX_ADU, out=signal).astype(np.uint16)
