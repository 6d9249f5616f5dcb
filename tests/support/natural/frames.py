"""30 s frames of Capella at 4×4 binning, with no dark and no flat, traced photon by photon."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from aureole_retrieval import Frame
from tests.support.natural.clouds import DRAWS, KINDS, NaturalCloud, draw_cloud
from tests.support.natural.lenses import Lens, draw_lens
from tests.support.photons import ADU_PER_PHOTON, ARCSEC, S0, Camera, count_in_pixels, water

EFFECTS = (
    "habits", "layers", "smooth", "level_plates", "variation",
    "lens", "ghosts", "sensor", "calibration",
)  # fmt: skip
CAMERA = Camera(shape=(420, 420))
# The seconds of an exposure are traced in this many groups of like τ.
_GROUPS = 5


@dataclass(frozen=True, eq=False)
class Field:
    """What stays from frame to frame: the star's place, the response, and the sky per 30 s."""

    star: tuple
    response: np.ndarray
    glow: np.ndarray
    stars: np.ndarray


def draw_field(rng, camera=CAMERA, imperfect=True, off_centre=0.05, blotches=0.002):
    """`off_centre` is the star's most, in frame widths; `blotches` the σ of dust's shadows."""
    rows, columns = camera.shape
    star = tuple(np.array([columns, rows]) * (0.5 + off_centre * rng.uniform(-1, 1, 2)))
    y, x = (np.indices(camera.shape) - np.reshape(camera.shape, (2, 1, 1)) / 2) / 3600
    y, x = y * camera.pixel_arcsec, x * camera.pixel_arcsec
    axis, slope, bend = rng.normal(0, 0.4, 2), rng.normal(0, 0.01, 2), rng.normal(0, 0.008, 3)
    falloff = 1 + rng.uniform(0.005, 0.03) * ((x - axis[0]) ** 2 + (y - axis[1]) ** 2)
    dust = ndimage.gaussian_filter(rng.normal(size=camera.shape), rng.uniform(4, 20), mode="wrap")
    response = (1 + blotches * dust / dust.std()) * rng.normal(1, 0.008, camera.shape) / falloff**2
    response *= falloff[round(star[1]), round(star[0])] ** 2
    curve = bend[0] * x * x + bend[1] * x * y + bend[2] * y * y
    glow = rng.uniform(15, 50) * (1 + slope[0] * x + slope[1] * y + curve * imperfect)
    stars = np.zeros(camera.shape)
    count = round((150 if imperfect else 3) * np.ptp(x) * np.ptp(y))
    photons = np.minimum(40 * (1 - rng.random(count)) ** -1.2, 5e4)
    stars.flat[rng.integers(stars.size, size=count)] = photons
    response = response if imperfect else np.ones(camera.shape)
    return Field(star, response, glow, ndimage.gaussian_filter(stars, 0.65))


def expose(cloud, lens, field, rng, camera=CAMERA):
    """A frame with the true τ and S0 attached. The cloud is natural, of drops, or None."""
    area_m2 = np.pi * (camera.aperture_mm / 2000) ** 2
    photons = camera.s0 * area_m2 * camera.exposure_s / ADU_PER_PHOTON
    natural = isinstance(cloud, NaturalCloud)
    taus = cloud.tau_each_second if natural else np.full(_GROUPS, cloud.tau if cloud else 0.0)
    clear_share = np.mean(np.exp(-taus))
    core = lens.core_image(camera.shape, field.star, camera.pixel_arcsec)
    offsets = [lens.strays(rng, photons * clear_share)]
    if cloud:
        forward, peak = _forward_peak(cloud, rng, camera.wavelength_nm)
        for group in np.split(np.sort(taus), _GROUPS):
            scale = 1 / ARCSEC / (cloud.size_factor(group.mean()) if natural else 1)
            offsets.append(
                _scattered(photons / _GROUPS, group, forward, np.float32(scale) * peak, lens, rng)
            )
    if natural and cloud.edge_loss:
        offsets[1:] = [_with_edge(each, cloud, rng) for each in offsets[1:]]
    traced = sum(count_in_pixels(each, camera, field.star) for each in offsets)
    sky = field.glow * (2.5 - 1.5 * clear_share) + field.stars * clear_share
    light = traced + rng.poisson(photons * clear_share * core + sky * camera.exposure_s / 30)
    pixels = rng.normal(300 + ADU_PER_PHOTON * light * field.response, camera.read_noise_adu)
    hot = rng.integers(pixels.size, size=pixels.size // 3000)
    pixels.flat[hot] += rng.uniform(200, 20000, hot.size) * camera.exposure_s / 30
    return Frame(
        np.clip(np.rint(pixels), 0, 65535).astype(np.uint16),
        camera.pixel_arcsec,
        camera.exposure_s,
        camera.wavelength_nm,
        camera.aperture_mm,
        tau=float(-np.log(clear_share)),
        tau_variation=float(taus.std()),
        tau_series=taus.tolist(),
        s0=camera.s0,
    )


def _with_edge(offsets, cloud, rng):
    lost = (offsets.real > cloud.edge_arcsec) & (rng.random(offsets.size) < cloud.edge_loss)
    return offsets[~lost]


def _forward_peak(cloud, rng, wavelength_nm):
    if isinstance(cloud, NaturalCloud):
        return cloud.forward_peak(rng, wavelength_nm)
    return 0.5, cloud.deflections(rng, DRAWS, wavelength_nm) * np.complex64(1 + 1j)


def _scattered(photons, taus, forward, peak_arcsec, lens, rng):
    orders = np.arange(1, 20)[:, None]
    chance = np.exp(-taus) * (forward * taus) ** orders / special.factorial(orders)
    at_least = np.cumsum(rng.poisson(photons * chance.mean(axis=1))[::-1])[::-1]
    offsets = lens.blur(rng, at_least[0])
    for count in at_least[at_least > 0]:
        ellipse = peak_arcsec[rng.integers(peak_arcsec.size, size=count)]
        azimuth = np.float32(2 * np.pi) * rng.random(count, dtype=np.float32)
        offsets.real[:count] += ellipse.real * np.cos(azimuth)
        offsets.imag[:count] += ellipse.imag * np.sin(azimuth)
    return offsets


def clear_frames(lens, field, rng, camera=CAMERA):
    """A long and a short exposure on a clear night, with neither τ nor S0 attached."""
    frames = [expose(None, lens, field, rng, c) for c in (camera, camera.but(exposure_s=0.05))]
    return [dataclasses.replace(frame, s0=None, tau=None, tau_series=()) for frame in frames]


@dataclass(frozen=True, eq=False)
class Case:
    """A cloud, its frame, and clear frames through the same lens on another night."""

    cloud: NaturalCloud
    lens: Lens
    frame: Frame
    clear: list


def cirrus_case(seed, effects=EFFECTS, camera=CAMERA, kinds=tuple(KINDS), **cloud_changes):
    of_cloud, of_lens, rng = (np.random.default_rng([seed, part]) for part in range(3))
    cloud = dataclasses.replace(draw_cloud(of_cloud, effects, kinds), **cloud_changes)
    lens = draw_lens(of_lens, effects)
    field = draw_field(rng, camera, imperfect="sensor" in effects)
    tau_error, s0_error = rng.normal(0, 0.02, 2) * ("calibration" in effects)
    frame = expose(cloud, lens, field, rng, camera)
    frame = dataclasses.replace(frame, tau=frame.tau + tau_error, s0=frame.s0 * (1 + s0_error))
    then = lens.on_another_night(of_lens) if "lens" in effects else lens
    return Case(cloud, lens, frame, clear_frames(then, field, rng, camera))


def case_without_ice(seed, camera=CAMERA):
    """Clear sky for an even seed and water cloud for an odd one, with a star up to 100 times
    fainter than Capella, anywhere but in the outermost tenth of the frame."""
    rng = np.random.default_rng([seed, 3])
    camera = camera.but(s0=S0 * 10 ** rng.uniform(-2, 0))
    lens = draw_lens(rng, EFFECTS)
    field = draw_field(rng, camera, off_centre=0.4, blotches=rng.uniform(0, 0.02))
    cloud = water(rng.uniform(0.2, 3), rng.uniform(4, 14)) if seed % 2 else None
    frame = expose(cloud, lens, field, rng, camera)
    return Case(cloud, lens, frame, clear_frames(lens.on_another_night(rng), field, rng, camera))
