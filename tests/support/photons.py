"""Frames made photon by photon, with no Hankel transform and no code of the retrieval."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

from aureole_retrieval.frames.frame import Frame
from tests.support.shadows import draw_x

ARCSEC = np.pi / 180 / 3600
S0 = 2.5e8
ADU_PER_PHOTON = 2.0
_DIAMETERS_UM = np.geomspace(2, 4000, 4000)


def lognormal(median_um, width):
    return lambda d: np.exp(-(np.log(d / median_um) ** 2) / (2 * width**2)) / d


def gamma(shape, scale_um):
    return lambda d: d**shape * np.exp(-d / scale_um)


def power_law(slope, least_um, most_um):
    return lambda d: d**-slope * (d >= least_um) * (d <= most_um)


def two_modes(d):
    return 25 * lognormal(30, 0.35)(d) + lognormal(180, 0.4)(d)


# Number per unit of area diameter.
DISTRIBUTIONS = {
    "exponential_40": gamma(0, 40),
    "exponential_110": gamma(0, 110),
    "gamma": gamma(2, 30),
    "lognormal_60": lognormal(60, 0.6),
    "lognormal_170": lognormal(170, 0.35),
    "power_2.5": power_law(2.5, 15, 700),
    "power_3.5": power_law(3.5, 10, 1000),
    "two_modes": two_modes,
}


@dataclass(frozen=True)
class Cloud:
    tau: float
    number: Callable = DISTRIBUTIONS["gamma"]
    shape: str = "column"

    def shares(self):
        """Of the optical depth, at each of `_DIAMETERS_UM`."""
        weight = self.number(_DIAMETERS_UM) * _DIAMETERS_UM**3
        return weight / weight.sum()

    def tau_between(self, least_um=50, most_um=400):
        return (
            self.tau * self.shares()[(least_um <= _DIAMETERS_UM) & (most_um > _DIAMETERS_UM)].sum()
        )

    def diameter_um(self):
        inside = (_DIAMETERS_UM >= 50) & (_DIAMETERS_UM < 400)
        return np.average(_DIAMETERS_UM[inside], weights=self.shares()[inside])

    def deflections(self, rng, count, wavelength_nm):
        """Angles in radians of single diffractions."""
        scale = (wavelength_nm / 1000 / np.pi / _DIAMETERS_UM).astype(np.float32)
        population = np.repeat(
            scale, np.diff(np.rint(np.cumsum([0, *self.shares()]) * 2**18)).astype(int)
        )
        return draw_x(self.shape, rng, count) * rng.choice(population, count)


CLEAR = Cloud(0.0)


def water(tau, effective_radius_um=8.0):
    return Cloud(tau, gamma(7, effective_radius_um / 5), "sphere")


@dataclass(frozen=True)
class Camera:
    """The paper's instrument: a Gaussian core, and Moffat wings that hold `wing_share`."""

    shape: tuple = (626, 831)
    pixel_arcsec: float = 22.28
    exposure_s: float = 30.0
    wavelength_nm: float = 672.0
    core_arcsec: float = 11.0
    wing_share: float = 0.035
    wing_arcsec: float = 55.0
    wing_beta: float = 1.5
    read_noise_adu: float = 16.0
    s0: float = S0
    source_diameter_arcsec: float = 0.0
    aperture_mm: float = 71.43

    def but(self, **changes):
        return dataclasses.replace(self, **changes)

    def blur(self, rng, count):
        """Offsets in arcseconds, as complex numbers."""
        radius = self.core_arcsec * np.sqrt(2 * rng.standard_exponential(count, dtype=np.float32))
        winged = np.flatnonzero(rng.random(count, dtype=np.float32) < self.wing_share)
        outside = 1 - rng.random(winged.size)
        radius[winged] = self.wing_arcsec * np.sqrt(outside ** (1 / (1 - self.wing_beta)) - 1)
        offset = _any_way(rng, radius)
        if self.source_diameter_arcsec:
            offset += _any_way(rng, self.source_diameter_arcsec / 2 * np.sqrt(rng.random(count)))
        return offset


SUBFRAME = Camera(shape=(260, 260))


def _any_way(rng, radius):
    azimuth = rng.random(radius.size, dtype=np.float32) * np.float32(2 * np.pi)
    offset = np.empty(radius.size, np.complex64)
    offset.real, offset.imag = radius * np.cos(azimuth), radius * np.sin(azimuth)
    return offset


def count_in_pixels(offset_arcsec, camera, star):
    rows, columns = camera.shape
    x = offset_arcsec.real / camera.pixel_arcsec + (star[0] + 0.5)
    y = offset_arcsec.imag / camera.pixel_arcsec + (star[1] + 0.5)
    on = (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
    index = y[on].astype(int) * columns + x[on].astype(int)
    return np.bincount(index, minlength=rows * columns).reshape(rows, columns)


def _gaussian(camera, star):
    sigma = camera.core_arcsec / camera.pixel_arcsec
    x, y = (
        np.diff(special.ndtr((np.arange(n + 1) - 0.5 - at) / sigma))
        for n, at in zip(camera.shape[::-1], star, strict=True)
    )
    return np.outer(y, x)


def _unscattered(rng, photons, camera, star):
    if camera.source_diameter_arcsec:
        return count_in_pixels(camera.blur(rng, rng.poisson(photons)), camera, star)
    wings = camera.but(wing_share=1).blur(rng, rng.poisson(photons * camera.wing_share))
    core = rng.poisson(photons * (1 - camera.wing_share) * _gaussian(camera, star))
    return core + count_in_pixels(wings, camera, star)


def trace(cloud, camera, rng, star):
    """Photons per pixel. Half of all extinction is diffraction; the other half leaves the field."""
    area_m2 = np.pi * (camera.aperture_mm / 2000) ** 2
    direct = camera.s0 * area_m2 * camera.exposure_s / ADU_PER_PHOTON * np.exp(-cloud.tau)
    image = _unscattered(rng, direct, camera, star)
    orders = np.arange(1, 20)
    exactly = rng.poisson(direct * (cloud.tau / 2) ** orders / special.factorial(orders))
    at_least = np.cumsum(exactly[::-1])[::-1]
    offset = camera.blur(rng, at_least[0])
    for count in at_least[at_least > 0]:
        angle = cloud.deflections(rng, count, camera.wavelength_nm)
        offset[:count] += _any_way(rng, angle / ARCSEC)
    return image + count_in_pixels(offset, camera, star)


def expose(clouds, camera=SUBFRAME, seed=0, star=None):
    """A frame through a cloud, or through several in turn, with the true τ and S0 attached."""
    clouds = clouds if isinstance(clouds, list) else [clouds]
    rng = np.random.default_rng(seed)
    rows, columns = camera.shape
    star = star or (columns / 2 + rng.uniform(-4, 4), rows / 2 + rng.uniform(-4, 4))
    part = camera.but(exposure_s=camera.exposure_s / len(clouds))
    photons = sum(trace(cloud, part, rng, star) for cloud in clouds)
    tau = float(-np.log(np.mean([np.exp(-cloud.tau) for cloud in clouds])))
    pixels = 300 + ADU_PER_PHOTON * (photons + rng.poisson(_sky_photons(tau, camera, rng)))
    pixels += rng.normal(0, camera.read_noise_adu, camera.shape)
    hot = rng.integers(pixels.size, size=pixels.size // 3000)
    pixels.flat[hot] += rng.uniform(200, 20000, hot.size) * camera.exposure_s / 30
    return Frame(
        np.clip(np.rint(pixels), 0, 65535).astype(np.uint16),
        camera.pixel_arcsec,
        camera.exposure_s,
        camera.wavelength_nm,
        camera.aperture_mm,
        tau=tau,
        s0=camera.s0,
        source_diameter_arcsec=camera.source_diameter_arcsec,
    )


def _sky_photons(tau, camera, rng):
    """City glow that grows with τ and slopes, and field stars."""
    rows, columns = camera.shape
    y, x = np.ogrid[:rows, :columns]
    degrees = camera.pixel_arcsec / 3600
    glow = (18 - 45 * np.expm1(-tau)) * (camera.pixel_arcsec / 22.28) ** 2
    sky = glow * (1 + 0.007 * degrees * (x - columns / 2) + 0.004 * degrees * (y - rows / 2))
    for _ in range(round(3 * rows * columns * degrees**2)):
        row, column = rng.integers(rows - 15), rng.integers(columns - 15)
        spot = _gaussian(camera.but(shape=(15, 15)), 7 + rng.random(2))
        sky[row : row + 15, column : column + 15] += spot * np.exp(rng.uniform(5, 9.5) - tau)
    return sky * camera.exposure_s / 30


def clear_frames(camera=SUBFRAME, seed=1000):
    """A long and a short exposure of the star on a clear night, with S0 not attached."""
    frames = [expose(CLEAR, camera, seed), expose(CLEAR, camera.but(exposure_s=0.05), seed + 1)]
    return [dataclasses.replace(frame, s0=None, tau=None) for frame in frames]


@dataclass(frozen=True)
class TabulatedCloud:
    """A cloud with a given phase function, normalised to 4π; its forward half is traced."""

    tau: float
    angle_deg: np.ndarray
    phase_function: np.ndarray

    def deflections(self, rng, count, wavelength_nm):
        angle = np.radians(np.geomspace(1e-4, 90, 20000))
        spline = CubicSpline(self.angle_deg, np.log(self.phase_function))
        density = np.exp(spline(np.degrees(angle))) * np.sin(angle) / 2
        inside = cumulative_trapezoid(density, angle, initial=0)
        return np.interp(rng.random(count) / 2, inside, angle)


@dataclass(frozen=True)
class MixedCloud(Cloud):
    """A `share` of the optical depth is in crystals of a second shape, with the same sizes."""

    other_shape: str = "rosette"
    share: float = 0.5

    def deflections(self, rng, count, wavelength_nm):
        one, other = (
            Cloud(self.tau, self.number, shape).deflections(rng, count, wavelength_nm)
            for shape in (self.shape, self.other_shape)
        )
        return np.where(rng.random(count) < self.share, other, one)
