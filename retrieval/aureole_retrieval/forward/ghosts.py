"""Ghosts: out-of-focus images of the pupil, which are flat discs with an edge.

No cloud and no smooth wing has an edge, so a ghost can be found in any frame that shows it.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import nnls

from aureole_retrieval.arrays import Floats
from aureole_retrieval.frames.profile import RadialProfile

_RADII_ARCSEC = (80.0, 1800.0)
# As shares of the radius. Annuli see the edge of a disc that is off centre as a soft one.
_EDGES = (0.02, 0.05, 0.1)
_RADIUS_ERROR, _EDGE_ERROR = 0.02, 0.04
# A sum of Gaussians whose widths are this far apart in ln holds any wing and any aureole.
_WIDTH_STEP, _SMOOTH_FREEDOM = 0.22, 12
# In χ²; more if the fit stays poor, though other ghosts may be why it does.
_LEAST_GAIN, _MOST_MISFIT = 25.0, 4.0
_MOST_DISCS, _TRIED = 4, 4
LEAST_FITTED_ANNULI = 10
# Discs with more of the light than this are no ghosts, but the star itself.
DEFOCUSED_SHARE = 0.5


@dataclass(frozen=True)
class Disc:
    """An evenly lit disc about the star, whose edge is blurred by a Gaussian of σ `edge_arcsec`."""

    radius_arcsec: float
    edge_arcsec: float

    def at(self, angle_deg: Floats, spread_deg: Floats) -> Floats:
        """How much of each annulus it covers."""
        covered: Floats = special.ndtr(self._inside(angle_deg, spread_deg)[0])
        return covered

    def edge_errors(self, angle_deg: Floats, spread_deg: Floats) -> Floats:
        """As columns: how that changes if the edge moves by its error, or if it softens."""
        inside, width = self._inside(angle_deg, spread_deg)
        slope = np.exp(-np.minimum(inside**2 / 2, 100)) / np.sqrt(2 * np.pi) / width
        changes = [_RADIUS_ERROR * slope, _EDGE_ERROR * slope * inside]
        errors: Floats = self.radius_arcsec * np.column_stack(changes)
        return errors

    def area_px(self, pixel_scale_arcsec: float) -> float:
        return np.pi * (self.radius_arcsec / pixel_scale_arcsec) ** 2

    def _inside(self, angle_deg: Floats, spread_deg: Floats) -> tuple[Floats, Floats]:
        width = np.hypot(self.edge_arcsec, 3600 * spread_deg)
        return (self.radius_arcsec - 3600 * angle_deg) / width, width


@dataclass(frozen=True)
class Ghost:
    """A disc with a share of the star's light. The hole in a ring is one with a negative share."""

    disc: Disc
    share: float
    share_sigma: float


class DiscSearch:
    """Fits a profile with no negative amount of any smooth shape, and any amount of some discs."""

    def __init__(self, profile: RadialProfile, whiten: Floats) -> None:
        """`whiten` turns the annuli into residuals of unit variance, and may leave some out."""
        self._whiten, self._data = whiten, whiten @ profile.light
        self._angles = profile.angle_deg, profile.angle_spread_deg
        self.annuli = len(whiten)
        # With annuli enough on both sides to show an edge.
        radii = (3600 * profile.angle_deg[4:-4]).tolist()
        self._radii = [radius for radius in radii if _RADII_ARCSEC[0] < radius < _RADII_ARCSEC[1]]

    def fit(self, smooth: Floats, discs: Sequence[Disc]) -> tuple[float, Floats]:
        """χ², and each disc's level in ADU. The discs' edges are free to shift a little."""
        chi2, amounts = self._solve(self._design(smooth, discs))
        return chi2, amounts[: len(discs)] - amounts[len(discs) : 2 * len(discs)]

    def further(self, smooth: Floats, known: Sequence[Disc], holes: bool) -> Iterator[Disc]:
        """Disc after disc, each the one that then improves the fit most.

        With `holes`, one that lies inside another may be dark.
        """
        discs = list(known)
        while radii := [r for r in self._radii if all(_apart(r, disc) for disc in discs)]:
            design = self._design(smooth, discs)
            dark_within = max((disc.radius_arcsec for disc in discs if holes), default=0)
            rough = self._best(design, [Disc(r, _EDGES[1] * r) for r in radii], dark_within)
            near = (rough.radius_arcsec * np.linspace(0.96, 1.04, 5)).tolist()
            discs.append(
                self._best(design, [Disc(r, e * r) for r in near for e in _EDGES], dark_within)
            )
            yield discs[-1]

    def evident(self, known: Sequence[Disc], holes: bool) -> dict[Disc, float]:
        """The further discs that the profile demands whatever else is in it, with their levels."""
        if self.annuli < LEAST_FITTED_ANNULI:
            return {}
        angle = self._angles[0][:, None]
        widths = np.exp(np.arange(np.log(angle[1, 0] / 3), np.log(angle[-1, 0]), _WIDTH_STEP))
        smooth = np.exp(-np.minimum((angle / widths) ** 2 / 2, 200))
        discs, (chi2, levels) = list(known), self.fit(smooth, known)
        freedom = max(self.annuli - _SMOOTH_FREEDOM, 1)
        for disc in itertools.islice(self.further(smooth, known, holes), _MOST_DISCS):
            better, its_levels = self.fit(smooth, [*discs, disc])
            if chi2 - better < _LEAST_GAIN * np.clip(better / freedom, 1, _MOST_MISFIT):
                break
            discs, chi2, levels = [*discs, disc], better, its_levels
        return dict(zip(discs[len(known) :], levels[len(known) :].tolist(), strict=True))

    def _best(self, design: Floats, discs: Sequence[Disc], dark_within_arcsec: float) -> Disc:
        """A linear fit with the shapes in use ranks them all; the first few are then fitted."""
        shapes = self._whiten @ np.transpose([disc.at(*self._angles) for disc in discs])
        in_use = np.linalg.qr(design[:, self._solve(design)[1] > 0])[0]
        new = shapes - in_use @ (in_use.T @ shapes)
        gain = self._data @ new / (np.linalg.norm(new, axis=0) + 1e-100)
        dark = (gain < 0) & [disc.radius_arcsec < dark_within_arcsec for disc in discs]
        sign = np.where(dark, -1, 1)
        best = min(
            np.argsort(sign * gain)[-_TRIED:].tolist(),
            key=lambda i: self._solve(np.column_stack([design, sign[i] * shapes[:, i]]))[0],
        )
        return discs[int(best)]

    def _design(self, smooth: Floats, discs: Sequence[Disc]) -> Floats:
        levels = [sign * disc.at(*self._angles) for sign in (1, -1) for disc in discs]
        edges = [sign * disc.edge_errors(*self._angles) for sign in (1, -1) for disc in discs]
        design: Floats = self._whiten @ np.column_stack([*levels, *edges, smooth])
        return design

    def _solve(self, design: Floats) -> tuple[float, Floats]:
        size = np.linalg.norm(design, axis=0) + 1e-100
        amounts, misfit = nnls(design / size, self._data, maxiter=50 * design.shape[1])
        return float(misfit**2), amounts / size


def _apart(radius_arcsec: float, disc: Disc) -> bool:
    return abs(math.log(radius_arcsec / disc.radius_arcsec)) > 0.2
