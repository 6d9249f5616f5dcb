"""The radial profile about the star (paper §4.1), with masks and errors."""

from dataclasses import dataclass, field

import numpy as np

from aureole_retrieval.arrays import Floats, Mask, Pixels
from aureole_retrieval.frames.annuli import RINGS_PER_ANNULUS, Annuli, radius_of
from aureole_retrieval.frames.frame import Frame
from aureole_retrieval.frames.locate import NoStar, is_round, locate_star
from aureole_retrieval.frames.masks import intruders, saturation_level, trails
from aureole_retrieval.frames.outline import outline_of
from aureole_retrieval.frames.sectors import Harmonic, Sectors
from aureole_retrieval.frames.sky import measure_sky
from aureole_retrieval.result import StarPosition

__all__ = ["NoStar", "RadialProfile", "measure_profile"]

MAX_RADIUS_DEG = 2.0
# The annuli within 3 pixels, where only saturation is masked.
CORE_ANNULI = 5
_LEAST_RADIUS_PX = 16
LEAST_ANNULI = 8


@dataclass(frozen=True, eq=False)
class FixedPattern:
    """Errors of the annuli that another frame of the same field would repeat.

    `covariance` is that which the sky's curvature and blotches give them. `disagreement` is
    [annulus, sector]; what remains of it in a stack is the pattern of single pixels.
    """

    covariance: Floats
    disagreement: Floats


@dataclass(frozen=True, eq=False)
class RadialProfile:
    """A frame's brightness against the angle from its star.

    Means of the unmasked pixels of each annulus, in ADU per pixel.

    The background is not removed, but its slope and saddle are. `angle_deg` is the mean angle of
    those pixels from the star and `angle_spread_deg` its standard deviation. `sigma` is the error
    of the mean, and `pattern` holds the errors that annuli share. Annuli that hold saturated pixels
    of the core are left out; `annulus` numbers the rest.

    `stretch` is how much brighter the aureole is along one axis.
    """

    angle_deg: Floats
    value: Floats
    sigma: Floats
    pixel_count: Floats
    star: StarPosition
    flags: tuple[str, ...]
    angle_spread_deg: Floats
    annulus: Floats
    pattern: FixedPattern | None = None
    stretch: Harmonic = field(default_factory=Harmonic)

    @property
    def saturated(self) -> bool:
        return "saturated_core" in self.flags

    @property
    def sky(self) -> float:
        """The level of the outermost annuli: a first guess at the background."""
        return float(np.sort(self.value[-3:])[1])

    @property
    def light(self) -> Floats:
        return self.value - self.sky


def measure_profile(frame: Frame, max_radius_deg: float = MAX_RADIUS_DEG) -> RadialProfile:
    """Centre on the brightest star, mask what is not its light, and average in annuli."""
    pixels, missing = _finite(frame.pixels)
    ceiling = saturation_level(pixels, frame.saturation_adu)
    star = locate_star(pixels, ceiling)
    degrees_per_px = frame.pixel_scale_arcsec / 3600
    radius_px = max(max_radius_deg / degrees_per_px, _LEAST_RADIUS_PX)
    top, left = (max(0, int(at - radius_px)) for at in (star.y, star.x))
    cut = np.s_[top : int(star.y + radius_px) + 2, left : int(star.x + radius_px) + 2]
    pixels = pixels[cut]
    annuli = Annuli.about(StarPosition(star.x - left, star.y - top), pixels.shape, radius_px)
    sectors, flags = _sum_sectors(
        pixels, annuli, ceiling, None if missing is None else missing[cut]
    )
    kept = sectors.pixel_count > 0
    if kept.sum() < LEAST_ANNULI:
        raise NoStar("too few unsaturated pixels surround the star; shorten the exposure")
    radius, spread = sectors.radius_and_spread_px()
    area = np.pi * np.diff(radius_of(np.arange(annuli.count + 1.0)) ** 2)
    coverage = np.minimum(sectors.pixel_count / area, 1)
    covariance = sectors.sky.covariance(radius[kept], coverage[kept])
    return RadialProfile(
        angle_deg=radius[kept] * degrees_per_px,
        value=sectors.mean()[kept],
        sigma=sectors.sigma()[kept],
        pixel_count=sectors.pixel_count[kept],
        star=star,
        flags=(*flags, *sectors.flags(degrees_per_px, is_round(pixels, annuli.star))),
        angle_spread_deg=spread[kept] * degrees_per_px,
        annulus=np.flatnonzero(kept).astype(float),
        pattern=FixedPattern(covariance, sectors.disagreement()[kept]),
        stretch=sectors.stretch(degrees_per_px),
    )


def _finite(pixels: Pixels) -> tuple[Pixels, Mask | None]:
    """The pixels with the median in place of NaN and infinity, and where those were."""
    if pixels.ndim != 2 or min(pixels.shape) < _LEAST_RADIUS_PX:
        raise NoStar(f"an image of shape {pixels.shape} cannot hold an aureole; 16×16 is the least")
    if pixels.dtype.kind != "f" or (finite := np.isfinite(pixels)).all():
        return pixels, None
    if not finite.any():
        raise NoStar("no pixel of the frame holds a number")
    return np.where(finite, pixels, np.median(pixels[finite])), ~finite


def _sum_sectors(
    pixels: Pixels, annuli: Annuli, ceiling_adu: float, missing: Mask | None
) -> tuple[Sectors, list[str]]:
    outline = outline_of(pixels, annuli)
    levelled = pixels.astype(np.float32)
    levelled -= np.float32(outline.slope_per_px[0]) * annuli.dx
    levelled -= np.float32(outline.slope_per_px[1]) * annuli.dy
    residual = levelled - outline.level.astype(np.float32).take(annuli.ring)

    saturated = pixels >= ceiling_adu
    core_rings = _saturated_rings(annuli, saturated)
    # Pixels in the steep core are never outliers; nor are those outside the last annulus.
    weight = 1 / np.maximum(outline.scatter, 1e-6 * np.ptp(outline.level) + 1e-30)
    weight[: max(core_rings + 2 * RINGS_PER_ANNULUS, CORE_ANNULI * RINGS_PER_ANNULUS)] = 0
    weight[-1] = 0
    deviation = residual * weight.astype(np.float32).take(annuli.ring)

    mask = intruders(deviation) | saturated
    flags = ["saturated_core"] if core_rings else []
    if (strips := trails(deviation)) is not None:
        mask |= strips
        flags.append("trail_masked")
    if missing is not None:
        mask |= missing
    sky = measure_sky(levelled, mask, annuli)
    sky.subtract_from(residual, annuli)
    first_annulus = core_rings // RINGS_PER_ANNULUS
    return Sectors.sum(residual, mask, annuli, outline, sky, first_annulus), flags


def _saturated_rings(annuli: Annuli, saturated: Mask) -> int:
    """The rings, in whole annuli, that saturation reaches; bleeding and hot pixels apart."""
    hit = np.bincount(annuli.ring[saturated] // RINGS_PER_ANNULUS, minlength=annuli.count + 1)
    edges = np.append(annuli.ring_radius_px[::RINGS_PER_ANNULUS], np.inf)
    in_core = hit > 0.2 * np.pi * np.diff(edges**2)
    in_core[:CORE_ANNULI] = hit[:CORE_ANNULI] > 0
    return int(np.flatnonzero(in_core).max(initial=-1) + 1) * RINGS_PER_ANNULUS
