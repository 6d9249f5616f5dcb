"""The point spread function: a Gaussian core, and wings that are a sum of wider Gaussians.

Such a sum holds a Moffat function, a power law, and whatever else falls smoothly from the star.
What has an edge is a ghost.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aureole_retrieval.arrays import Floats
from aureole_retrieval.errors import InputError
from aureole_retrieval.forward.ghosts import Disc, Ghost
from aureole_retrieval.forward.operator import FREQUENCY_PER_PX, gaussian_transfer

WING_SIGMAS_ARCSEC = 8 * np.exp(0.5 * np.arange(14))
_LEAST_MODE = 0.02


@dataclass(frozen=True, eq=False)
class Psf:
    """A PSF and how well it is known.

    `log_values` holds ln of the core's σ in arcseconds, then ln of each wing's light over the
    core's. Each column of `modes` is an independent 1σ change of those. `ghosts` take their shares
    of the light from all of these alike.
    """

    log_values: Floats
    modes: Floats
    ghosts: tuple[Ghost, ...] = ()

    @classmethod
    def from_covariance(cls, log_values: Floats, covariance: Floats) -> "Psf":
        variance, vectors = np.linalg.eigh(covariance)
        kept = variance > _LEAST_MODE**2
        return cls(log_values, vectors[:, kept] * np.sqrt(variance[kept]))

    @property
    def core_sigma_arcsec(self) -> float:
        return float(np.exp(self.log_values[0]))

    def light_between(self, inner_deg: float, outer_deg: float) -> float:
        """The share of a star's light that the lens puts between two angles."""
        light = smooth = float(_parts_between(self, inner_deg, outer_deg).sum())
        for ghost in self.ghosts:
            inner, outer = (
                min(3600 * a / ghost.disc.radius_arcsec, 1) for a in (inner_deg, outer_deg)
            )
            light += ghost.share * (outer**2 - inner**2 - smooth)
        return light

    def transfer(self, amounts: Floats, pixel_scale_arcsec: float) -> tuple[Floats, Floats]:
        """The spectrum without ghosts, with `amounts` of each mode, and its derivatives by them."""
        values = np.exp(np.clip(self.log_values + self.modes @ amounts, -30, 8))
        exponent = -2 * (np.pi / pixel_scale_arcsec * values[0] * FREQUENCY_PER_PX) ** 2
        core = np.exp(np.maximum(exponent, -200))
        shares = values[1:] / (1 + values[1:].sum())
        wings = _wing_transfers(pixel_scale_arcsec) * core[:, None]
        total = core * (1 - shares.sum()) + wings @ shares
        by_wing = (wings - total[:, None]) * shares
        return total, by_wing @ self.modes[1:] + np.outer(2 * exponent * total, self.modes[0])

    def to_json(self) -> dict[str, Any]:
        return {
            "core_sigma_arcsec": self.core_sigma_arcsec,
            "light_from_0.03_to_0.3_deg": self.light_between(0.03, 0.3),
            "wing_sigmas_arcsec": WING_SIGMAS_ARCSEC.round(2).tolist(),
            "wing_light_over_core": np.exp(self.log_values[1:]).tolist(),
            "log_error_modes": self.modes.T.round(4).tolist(),
        } | ({"ghosts": [_ghost_to_json(ghost) for ghost in self.ghosts]} if self.ghosts else {})

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Psf":
        size = WING_SIGMAS_ARCSEC.size + 1
        try:
            values = np.array([document["core_sigma_arcsec"], *document["wing_light_over_core"]])
            modes = np.array(document["log_error_modes"], dtype=float).reshape(-1, size).T
            if values.shape == (size,) and (values > 0).all() and np.isfinite(modes).all():
                return cls(np.log(values), modes, _ghosts_from_json(document.get("ghosts", ())))
        except (KeyError, TypeError, ValueError):
            pass
        raise InputError("the stored PSF cannot be read; measure it again on clear-sky frames")


def _ghost_to_json(ghost: Ghost) -> dict[str, float]:
    return vars(ghost.disc) | {"share": ghost.share, "share_sigma": ghost.share_sigma}


def _ghosts_from_json(documents: Sequence[Mapping[str, float]]) -> tuple[Ghost, ...]:
    names = "radius_arcsec", "edge_arcsec", "share", "share_sigma"
    rows = np.array([[each[name] for name in names] for each in documents], float).reshape(-1, 4)
    if not (np.isfinite(rows).all() and (rows[:, :2] > 0).all()):
        raise ValueError("a ghost needs a radius, an edge and a share")
    return tuple(Ghost(Disc(*row[:2]), *row[2:]) for row in rows.tolist())


def wing_changes(psf: Psf, inner_deg: float, outer_deg: float) -> Floats:
    """How much each mode brightens the wings between two angles, as ln of a factor."""
    wings = _parts_between(psf, inner_deg, outer_deg)[1:]
    changes: Floats = wings @ psf.modes[1:] / wings.sum()
    return changes


def _parts_between(psf: Psf, inner_deg: float, outer_deg: float) -> Floats:
    """The shares of a star's light that the core and each wing put between two angles."""
    sigma = np.hypot(psf.core_sigma_arcsec, np.append(0, WING_SIGMAS_ARCSEC)) / 3600
    light = np.exp(np.append(0, psf.log_values[1:]))
    inner, outer = (np.exp(-0.5 * (angle / sigma) ** 2) for angle in (inner_deg, outer_deg))
    parts: Floats = light * (inner - outer) / light.sum()
    return parts


@functools.lru_cache(maxsize=16)
def _wing_transfers(pixel_scale_arcsec: float) -> Floats:
    transfers = gaussian_transfer(
        WING_SIGMAS_ARCSEC / pixel_scale_arcsec, FREQUENCY_PER_PX[:, None]
    )
    return np.where(transfers > 1e-80, transfers, 0.0)


def variability(core: float, level: float, slope: float, ripple: float, near: float) -> Floats:
    """A covariance of `Psf.log_values`, from 1σ changes in the logarithms.

    They are of the core's width, the wings' level, their power-law slope, smooth departures from
    that law, and the narrow wings that only shape the core.
    """
    x = np.log(WING_SIGMAS_ARCSEC / 100)
    smooth = np.exp(-0.5 * (x[:, None] - x) ** 2)
    narrow = np.clip(-x - 0.6, 0, 1)
    covariance = np.zeros((x.size + 1, x.size + 1))
    covariance[0, 0] = core**2
    covariance[1:, 1:] = level**2 + slope**2 * np.outer(x, x) + ripple**2 * smooth
    covariance[1:, 1:] += near**2 * np.outer(narrow, narrow) * smooth**2
    return covariance


@functools.cache
def typical_psf(ripple: float = 0.15) -> Psf:
    """A telephoto lens, assumed: a 10″ core, and wings of a few percent that fall as θ⁻³."""
    knee = WING_SIGMAS_ARCSEC / 35
    wings = 0.02 * knee**-1 / (1 + knee**-3)
    return Psf.from_covariance(
        np.log(np.append(10, wings)), variability(0.6, 0.6, 0.2, ripple, 1.5)
    )
