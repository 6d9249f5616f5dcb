"""Is the brightest star in the field the one that we came for? And if not, where to look next."""

import math
from collections.abc import Sequence

_LEAD_OVER_SECOND = 2.5
# A field a few degrees wide hardly ever holds two more stars brighter than this.
_THIRD_STAR_MAGNITUDE = 5.0
# A twinkle can double a star; any brighter, and it is another.
_LEAST_TAU = -0.8
_MOST_TAU_ELSEWHERE = 1.2
_MOST_TILES = 81


def is_target(
    fluxes: Sequence[float],
    magnitude: float,
    clear_flux: float | None,
    tau_max: float,
    *,
    where_expected: bool,
) -> bool:
    """`fluxes` are of the field's three brightest stars, or fewer. Their ratios need no
    calibration and no clear sky. Away from where it was expected, a star needs better proof."""
    if not fluxes or (len(fluxes) > 1 and fluxes[0] < _LEAD_OVER_SECOND * fluxes[1]):
        return False
    tau = None if clear_flux is None else math.log(clear_flux / fluxes[0])
    if tau is not None:
        if not _LEAST_TAU < tau < (tau_max + 0.3 if where_expected else _MOST_TAU_ELSEWHERE):
            return False
        if tau < _MOST_TAU_ELSEWHERE:
            return True
    if len(fluxes) > 2:
        return magnitude + 2.5 * math.log10(fluxes[0] / fluxes[2]) > _THIRD_STAR_MAGNITUDE
    return where_expected


def spiral_deg(step_deg: float, radius_deg: float) -> list[tuple[float, float]]:
    """Offsets east and north, ring by ring, that cover the radius."""
    rings = min(math.ceil(radius_deg / step_deg - 0.5), math.isqrt(_MOST_TILES) // 2)
    span = range(-rings, rings + 1)
    tiles = [(east, north) for east in span for north in span if east or north]
    tiles.sort(key=lambda tile: (max(map(abs, tile)), math.atan2(*tile)))
    return [(east * step_deg, north * step_deg) for east, north in tiles]
