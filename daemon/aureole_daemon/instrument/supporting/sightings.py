"""Which bright stars an all-sky picture shows.

The sky's brightness cannot tell cloud from clear: cloud is bright over a town and dark over a
desert. Whether a star shows through is what matters for a target, and needs no calibration.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from aureole_daemon.instrument.supporting.fisheye import Fisheye
from aureole_drivers.astrometry import Site, local_position
from aureole_drivers.catalogue import bright_sources

_FAINTEST_MAG = 3.0
_LOWEST_DEG = 15.0
_SEARCH_DEG = 1.5
_MARGIN_PX = 10  # around the search, for the noise
_THRESHOLD_SIGMA = 5.0


@dataclass(frozen=True)
class AllSkySighting:
    """A star that an all-sky picture should show, and whether it does."""

    name: str
    altitude_deg: float
    azimuth_deg: float
    seen: bool


def look_for_stars(
    pixels: NDArray[Any], lens: Fisheye, site: Site, when: datetime
) -> list[AllSkySighting]:
    """Every bright star and planet that is high enough and within the picture, brightest first."""
    search_px = max(2, round(_SEARCH_DEG * lens.horizon_radius_px / 90))
    half = search_px + _MARGIN_PX
    places, patches = [], []
    for source in sorted(bright_sources(when), key=lambda source: source.magnitude):
        place = local_position(source.position, site, when)
        if source.magnitude <= _FAINTEST_MAG and place.altitude_deg >= _LOWEST_DEG:
            x, y = map(round, lens.pixel(place.altitude_deg, place.azimuth_deg))
            if half <= x < pixels.shape[1] - half and half <= y < pixels.shape[0] - half:
                places.append((source.name, place.altitude_deg, place.azimuth_deg))
                patches.append(pixels[y - half : y + half + 1, x - half : x + half + 1])
    if not patches:
        return []
    seen = _peak_significance(np.array(patches, dtype=float)) > _THRESHOLD_SIGMA
    return [AllSkySighting(*place, bool(one)) for place, one in zip(places, seen, strict=True)]


def _peak_significance(patches: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of the best point source in the middle of each patch, in units of the patch's own noise."""
    # Leaving out the brightest of nine pixels leaves out a hot pixel, but only part of a star.
    brightest = ndimage.maximum_filter(patches, (1, 3, 3))
    core = (9 * ndimage.uniform_filter(patches, (1, 3, 3)) - brightest) / 8
    excess = core - ndimage.uniform_filter(core, (1, 7, 7))
    spread = 1.4826 * np.median(np.abs(excess), axis=(1, 2))
    middle = excess[:, _MARGIN_PX:-_MARGIN_PX, _MARGIN_PX:-_MARGIN_PX]
    significance: NDArray[np.float64] = middle.max(axis=(1, 2)) / np.maximum(spread, 0.2)
    return significance
