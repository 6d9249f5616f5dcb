"""A profile made ready for the fit: averaged into rings, with errors and all that is not cloud."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize, sparse

from aureole_retrieval.arrays import Floats, Mask
from aureole_retrieval.errors import InputError
from aureole_retrieval.forward.operator import gaussian_transfer
from aureole_retrieval.forward.solver import whitening
from aureole_retrieval.radial.disc import FREQUENCY_PER_ARCSEC, Disc
from aureole_retrieval.radial.profile import RadianceProfile, require_sound

# Beyond this, refraction and the 22° halo outshine diffraction.
OUTERMOST_DEG = 10.0

# Nearer the limb than this, the lens's own core counts for more than the cloud.
_CORE_DEG = 0.025
_SMALLEST_RESOLVED_DEG = 0.2
_FEWEST_RINGS, _RING_STEP = 6, 0.06
_ROWS_AT_ONCE = 5000
# Assumed errors of the model: in each ring alone, and in common over a factor of two in angle.
_OWN_ERROR, _SHARED_ERROR = 0.005, 0.01
_LEAST_UNSTATED_ERROR = 0.02
# The scatter is itself uncertain, so only this share of it overrides a stated error.
_SURE_SCATTER = 0.7
# At 8°: how far refracted light may fall off, as a share of all the light there, and the error of
# the small-angle approximation. Both grow as θ².
_REFRACTED_FALL, _SMALL_ANGLE_ERROR = 0.15, 0.02
# Assumed: how a lens's scatter changes between days, and how much of it a measured S0 includes.
_CLEAR_DRIFT, _IN_S0_ARCSEC = 0.15, 300.0
# A lens's own light as spectra: two skirts of the core, and wings and haze that fall as θ⁻³.
_LENS_SPECTRA = np.array(
    [gaussian_transfer(sigma, FREQUENCY_PER_ARCSEC) for sigma in (20, 40)]
    + [np.exp(-2 * np.pi * width * FREQUENCY_PER_ARCSEC) for width in (55, 600)]
)
# Assumed: the share of the direct light in each, and the σ of its logarithm.
_LENS_SHARES, LENS_SIGMAS = np.array([0.005, 0.002, 0.015, 0.002]), np.array([2, 2, 1, 1.5])


@dataclass(frozen=True, eq=False)
class Rings:
    """One profile in rings. The first axis of each array is the ring.

    For a direct irradiance of 1, `rows` turn a spectrum into radiance, `disc` is the source itself
    and `lens` has the parts of the lens's usual scatter. `backdrop` has 1σ of each kind of smooth
    light that may lie under the aureole, and `clear` is what the clear profile accounts for; its
    spectrum, `blur`, adds to the direct irradiance. `whiten` gives residuals unit variance.
    `aperture` is the row of the photometer's aperture.
    """

    profile: RadianceProfile
    angle_deg: Floats
    value: Floats
    sigma: Floats
    whiten: Floats
    rows: Floats
    disc: Floats
    lens: Floats
    backdrop: Floats
    clear: Floats
    blur: Floats
    aperture: Floats

    @property
    def is_calibrated(self) -> bool:
        """Whether the direct light is known, from S0 and τ or from the disc's own radiance."""
        return bool(self.disc.any()) or None not in (self.profile.s0, self.profile.tau)

    @property
    def size_range_um(self) -> tuple[float, float]:
        """The sizes whose diffraction peaks, of width λ/D, end among the rings."""
        angle_rad = np.radians(self.angle_deg[self.disc == 0][[-1, 0]])
        least_um, most_um = self.profile.wavelength_nm / 1000 / angle_rad
        return float(least_um), float(most_um)


def rings_of(profile: RadianceProfile) -> Rings:
    require_sound(profile)
    disc = Disc.of(profile)
    angle_deg, value, sigma, width_deg = _usable(profile, disc)
    mean = _averaging(angle_deg, sigma)
    # Two angles with the mean and variance of a ring's stand for all of it.
    centroid_deg = angle_deg + width_deg**2 / (12 * np.maximum(angle_deg, width_deg / 2 + 1e-9))
    pair = [centroid_deg + sign * width_deg / math.sqrt(12) for sign in (-1, 1)]
    parts = [slice(at, at + _ROWS_AT_ONCE) for at in range(0, angle_deg.size, _ROWS_AT_ONCE)]
    rows = np.sum([mean[:, part] @ disc.rows_at(at[part]) / 2 for part in parts for at in pair], 0)
    clear, blur = _clear_sky(profile, disc, angle_deg)
    direct, clear = mean @ disc.radiance(angle_deg), mean @ clear
    angle_deg, value, sigma = mean @ angle_deg, mean @ value, np.sqrt(mean**2 @ sigma**2)
    if np.count_nonzero(direct == 0) < _FEWEST_RINGS or not np.ptp(value) > 0:
        raise _too_few(disc)
    light = value - max(value.min(), 0)
    sigma = np.hypot(sigma, _OWN_ERROR * light + 1e-9 * np.abs(value).max())
    caught = profile.photometry_radius_arcsec
    return Rings(
        profile,
        angle_deg,
        value,
        sigma,
        whitening(_shared_errors(angle_deg, light) / sigma[:, None]) / sigma,
        rows,
        direct,
        rows @ _LENS_SPECTRA.T * _LENS_SHARES * (0.2 if profile.clear else 1),
        _backdrop(angle_deg, value, sigma, clear),
        clear,
        blur,
        disc.row_within(caught) if caught else np.zeros(rows.shape[1]),
    )


def _usable(profile: RadianceProfile, disc: Disc) -> tuple[Floats, Floats, Floats, Floats]:
    """Angle, radiance, error and width, outwards. The disc counts only if it must calibrate."""
    angle_deg = np.abs(profile.angle_deg)
    width_deg = 0 * angle_deg if profile.width_deg is None else profile.width_deg
    stated = np.full(angle_deg.size, np.nan) if profile.sigma is None else profile.sigma
    outside = (angle_deg - width_deg / 2 >= _innermost_deg(disc)) & (angle_deg <= OUTERMOST_DEG)
    inside = angle_deg + width_deg / 2 < 0.8 * disc.radius_deg
    inside &= disc.radius_deg > _SMALLEST_RESOLVED_DEG and None in (profile.s0, profile.tau)
    kept = np.flatnonzero((inside | outside) & np.isfinite(profile.radiance))
    kept = kept[np.argsort(angle_deg[kept], kind="stable")]
    if np.count_nonzero(outside[kept]) < _FEWEST_RINGS:
        raise _too_few(disc)
    value = profile.radiance[kept]
    # Formal errors are often far below the scatter that real profiles have.
    scatter, light = _scatter(value, outside[kept]), value - max(value.min(), 0) / 2
    assumed = np.hypot(scatter, _LEAST_UNSTATED_ERROR * light)
    sigma = np.where(stated[kept] > 0, np.maximum(stated[kept], _SURE_SCATTER * scatter), assumed)
    return angle_deg[kept], value, sigma, width_deg[kept]


def _innermost_deg(disc: Disc) -> float:
    return 1.1 * disc.radius_deg + _CORE_DEG


def _too_few(disc: Disc) -> InputError:
    return InputError(
        f"a profile needs values that differ, at {_FEWEST_RINGS} or more well-spaced angles from "
        f"{_innermost_deg(disc):.2g}° to {OUTERMOST_DEG:g}°; is the unit of its angles right?"
    )


def _scatter(value: Floats, outside: Mask) -> Floats:
    """Fourth differences leave the noise, and not the slope, if that is made gentle first."""
    unit = np.abs(value[outside][-5:]).mean() or 1.0
    gentle = np.arcsinh(value[outside] / unit)
    roughness = np.pad(np.abs(np.diff(gentle, 4)), 2, "reflect") / math.sqrt(70)
    noise = np.zeros(value.size)
    noise[outside] = 1.48 * ndimage.median_filter(roughness, 21, mode="mirror")
    return np.asarray(noise * np.hypot(value, unit))


def _averaging(angle_deg: Floats, sigma: Floats) -> sparse.csc_array:
    """[ring, row]. Only rows with far larger errors weigh less, since errors that come from the
    counts would favour the low ones."""
    place = np.log(np.maximum(angle_deg, _CORE_DEG)) // _RING_STEP
    ring = np.unique(place, return_inverse=True)[1]
    typical = np.exp(np.bincount(ring, np.log(sigma + 1e-300)) / np.bincount(ring))[ring]
    weight = np.where(sigma > 3 * typical, (typical / (sigma + 1e-300)) ** 2, 1)
    return sparse.csc_array(
        (weight / np.bincount(ring, weight)[ring], (ring, np.arange(ring.size)))
    )


def _clear_sky(profile: RadianceProfile, disc: Disc, angle_deg: Floats) -> tuple[Floats, Floats]:
    """What the lens and the clear air scatter, dimmed as the direct light is: as radiance at these
    angles, and as the spectrum by which they blur the aureole."""
    if profile.clear is None:
        return np.zeros(angle_deg.size), np.zeros(FREQUENCY_PER_ARCSEC.size)
    at_deg, value, sigma, _ = _usable(profile.clear, disc)
    at_deg, value, sigma = (each[at_deg > disc.radius_deg] for each in (at_deg, value, sigma))
    mean, dimming = _averaging(at_deg, sigma), math.exp(-(profile.tau or 0))
    at_deg, value, sigma = mean @ at_deg, mean @ value, mean @ sigma + 0.02 * np.abs(mean @ value)
    # Times θ², the steep wings are gentle enough to interpolate.
    gentle = np.interp(angle_deg, at_deg, value * at_deg**2)
    radiance = (
        gentle / np.clip(angle_deg, at_deg[0], at_deg[-1]) ** 2 * (angle_deg > disc.radius_deg)
    )
    widths_arcsec = np.geomspace(at_deg[0] - disc.radius_deg, at_deg[-1], 12)[:, None] * 3600 / 2
    spectra = gaussian_transfer(widths_arcsec, FREQUENCY_PER_ARCSEC)
    parts = np.column_stack([disc.rows_at(at_deg) @ spectra.T, np.ones(at_deg.size)])
    amounts = least_positive(parts, value, sigma)[0][:-1]
    return dimming * radiance, dimming * amounts @ (spectra - (widths_arcsec < _IN_S0_ARCSEC))


def least_positive(parts: Floats, value: Floats, sigma: Floats) -> tuple[Floats, float]:
    """The amounts of the columns of `parts`, none below zero, that fit best; and χ²."""
    scaled = parts / (sigma[:, None] + 1e-300)
    norms = np.linalg.norm(scaled, axis=0) + 1e-300
    amounts, misfit = optimize.nnls(scaled / norms, value / (sigma + 1e-300), maxiter=1000)
    return amounts / norms, misfit**2


def _shared_errors(angle_deg: Floats, light: Floats) -> Floats:
    """[ring, error]: overlapping bumps in ln θ, and the small-angle approximation."""
    place = np.log2(np.maximum(angle_deg, _CORE_DEG))
    bumps = np.exp(-((place[:, None] - np.arange(place[0] - 1, place[-1] + 1.5, 0.5)) ** 2))
    bumps *= _SHARED_ERROR / np.linalg.norm(bumps, axis=1, keepdims=True)
    return np.column_stack([bumps, _SMALL_ANGLE_ERROR * (angle_deg / 8) ** 2]) * light[:, None]


def _backdrop(angle_deg: Floats, value: Floats, sigma: Floats, clear: Floats) -> Floats:
    """An even sky, the fall of refracted light, and a change since the clear profile."""
    outermost = abs(value[-1]) + sigma[-1]
    fall = _REFRACTED_FALL * outermost * (angle_deg / 8) ** 2
    return np.column_stack([np.full(value.size, outermost), fall, _CLEAR_DRIFT * clear])
