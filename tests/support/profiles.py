"""Radial profiles made photon by photon on the sphere, or by Mie theory, with no code of the fit.

In tracing, half of all extinction is diffraction by drawn shadows, and half a broad refracted lobe.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import j1, ndtr, ndtri

from aureole_retrieval.radial.profile import RadianceProfile
from aureole_retrieval.scattering.hankel import HankelGrid
from aureole_retrieval.scattering.media import Medium
from aureole_retrieval.scattering.monte_carlo import successive_orders
from tests.support import shadows
from tests.support.photons import ARCSEC, Camera

SOLAR_EDGES_DEG = np.geomspace(0.6, 8, 36)
STELLAR_EDGES_DEG = np.geomspace(0.012, 0.7, 50)
S0 = 1.5e3
_SMALL_SHAPES = ("sphere", "stubby_column", "column", "plate")


@dataclass(frozen=True)
class Mode:
    """Crystals of one shape, whose optical depth is log-normal in area diameter."""

    share: float
    median_um: float
    width: float
    shape: str = "sphere"

    def sizes_um(self, rng, count):
        return self.median_um * np.exp(self.width * rng.standard_normal(count))


@dataclass(frozen=True)
class Cloud:
    tau: float
    modes: tuple
    asymmetry: float = 0.6

    def tau_between(self, least_um, most_um):
        return self.tau * sum(
            mode.share
            * np.diff(ndtr(np.log(np.array([least_um, most_um]) / mode.median_um) / mode.width))[0]
            for mode in self.modes
        )

    def deflections(self, rng, count, wavelength_nm):
        """Angles in radians. Refraction follows Henyey and Greenstein."""
        g, angle = self.asymmetry, np.empty(count)
        fate = rng.choice(len(self.modes) + 1, count, p=[*(m.share / 2 for m in self.modes), 0.5])
        for number, mode in enumerate(self.modes):
            n = np.count_nonzero(fate == number)
            sine = shadows.draw_x(mode.shape, rng, n) * wavelength_nm / 1000 / np.pi
            angle[fate == number] = np.arcsin(np.minimum(sine / mode.sizes_um(rng, n), 1))
        u = rng.random(np.count_nonzero(refracted := fate == len(self.modes)))
        cosine = (1 + g * g - ((1 - g * g) / (1 - g + 2 * g * u)) ** 2) / (2 * g)
        angle[refracted] = np.arccos(cosine.clip(-1, 1))
        return angle


def two_mode_cloud(seed):
    rng = np.random.default_rng([16, seed])
    share = rng.uniform(0.2, 0.7)
    small = Mode(share, rng.uniform(10, 35), rng.uniform(0.2, 0.5), rng.choice(_SMALL_SHAPES))
    shape = rng.choice(shadows.FAMILIAR + shadows.LEFT_OUT)
    large = Mode(1 - share, rng.uniform(90, 280), rng.uniform(0.25, 0.55), shape)
    return Cloud(rng.uniform(0.4, 2.5), (small, large), rng.uniform(0.5, 0.75))


def _on_the_disc(rng, count, diameter_arcsec, darkened):
    """The Sun's limb darkens by a quadratic law in μ, which is not the retrieval's."""
    radius = np.linspace(0, 1, 2000)
    away = 1 - np.sqrt(1 - radius**2)
    inside = np.cumsum(radius * (1 - darkened * (0.38 * away + 0.24 * away**2)))
    return np.interp(rng.random(count), inside / inside[-1], radius) * diameter_arcsec / 2 * ARCSEC


def _turned(rng, angle, by):
    between = np.sin(np.pi / 2 * rng.random(angle.size)) ** 2
    haversine = np.sin((angle - by) / 2) ** 2 + np.sin(angle) * np.sin(by) * between
    return 2 * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def trace(cloud, source="sun", edges_deg=None, *, seed=0, photons=1_000_000, lens=None, **known):
    """A profile with its counting errors, and with the true τ and S0 unless `known` has others."""
    rng, wavelength_nm = np.random.default_rng(seed), known.get("wavelength_nm", 672.0)
    wide = source in ("sun", "moon")
    if edges_deg is None:
        edges_deg = SOLAR_EDGES_DEG if wide else STELLAR_EDGES_DEG
    diameter_arcsec = known.get("source_diameter_arcsec", 1900.0 * wide)
    angle = _on_the_disc(rng, photons, diameter_arcsec, source == "sun")
    events = rng.poisson(cloud.tau, photons)
    for order in range(events.max()):
        hit = np.flatnonzero(events > order)
        angle[hit] = _turned(rng, angle[hit], cloud.deflections(rng, hit.size, wavelength_nm))
    angle = _turned(rng, angle, np.abs((lens or Camera()).blur(rng, photons)) * ARCSEC)
    counts = np.histogram(np.degrees(angle), edges_deg)[0]
    per_count = S0 / photons / -np.diff(2 * np.pi * np.cos(np.radians(edges_deg)))
    return RadianceProfile(
        (edges_deg[1:] + edges_deg[:-1]) / 2,
        counts * per_count,
        np.sqrt(counts + 1) * per_count,
        source,
        **{"tau": cloud.tau, "s0": S0} | known,
    )


def measured_pair(seed, photons=1_000_000):
    """A cloud, and its solar and stellar profiles. Each has its own lens and sky, its τ is off by
    0.02 and its S0 by 3 %, and the star is seen through up to 30 % more or less of the cloud."""
    cloud, rng = two_mode_cloud(seed), np.random.default_rng([17, seed])
    profiles = []
    for source, path in (("sun", 1.0), ("star", rng.uniform(0.7, 1.3))):
        lens = Camera(core_arcsec=rng.uniform(8, 20), wing_share=rng.uniform(0.005, 0.05))
        known = {"tau": path * cloud.tau + rng.normal(0, 0.02), "s0": S0 * rng.normal(1, 0.03)}
        seen = replace(cloud, tau=path * cloud.tau)
        traced = trace(seen, source, seed=rng.integers(2**32), photons=photons, lens=lens, **known)
        sky = rng.uniform(0, 2) * traced.radiance[-1]
        profiles.append(replace(traced, radiance=traced.radiance + sky))
    return cloud, profiles


def _diameters_um(mode, count):
    """Each stands for an equal share of τ."""
    return mode.median_um * np.exp(mode.width * ndtri((np.arange(count) + 0.5) / count))


@functools.cache
def mie_medium(mode, sizes):
    import miepython

    angle_deg = np.concatenate([[0], np.geomspace(0.05, 20, 140)[:-1], np.linspace(20, 180, 33)])
    cosine = np.cos(np.radians(angle_deg))
    phase = sum(
        miepython.i_unpolarized(1.308, np.pi * diameter / 0.672, cosine, norm="one")
        for diameter in _diameters_um(mode, sizes)
    )
    return Medium.from_table(angle_deg, phase)


def mie_profile(mode, tau, photons=20_000, sizes=240):
    """Ice spheres by Mie theory, and a point source through a slab by the paper's Monte Carlo."""
    at_deg = np.geomspace(0.6, 8, 20)
    light = successive_orders(mie_medium(mode, sizes), tau, at_deg, photons=photons)
    return RadianceProfile(at_deg, light.aureole[-1], light.sigma[-1], tau=tau, s0=1.0)


def small_angle_radiance(mode, tau, angle_deg, mie=True):
    """e^(−τ)·H{e^(τQ̃) − 1}, with Mie's phase function or with Airy's pattern alone."""
    grid = HankelGrid()
    theta = grid.angle_rad
    if mie:
        on_sphere = np.sinc(np.minimum(theta, np.pi) / np.pi)
        q = mie_medium(mode, 240).phase_function(np.degrees(theta)) * on_sphere / (4 * np.pi)
    else:
        k = np.pi * _diameters_um(mode, 80)[:, None] / 0.672
        q = np.mean(j1(k * theta) ** 2, axis=0) / (2 * np.pi * theta**2)
    light = np.exp(-tau) * grid.to_angle(np.expm1(tau * grid.to_frequency(q)))
    return grid.interpolate(light, np.radians(angle_deg))
