"""The sky away from the star: its slope, its curvature, and its blotches of every size.

Vignetting, dust, glow and faint stars do not average down as noise does. What they do to blank
parts of a frame says what they may do under the aureole.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from aureole_retrieval.arrays import Floats, Mask
from aureole_retrieval.frames.annuli import Annuli

# The sky counts as blank beyond this share of the outermost annulus's radius.
_BLANK_FROM = 0.3
_LEAST_BLOCK_PX, _BLOCKS_PER_RADIUS = 4, 50
_LEAST_BLOCKS = 40
# Of a Gaussian correlation, in block widths. 0.4 would cover one block's area, but smooth blotches
# reach into the neighbours, and the fit of the sky's shape hides part of the widest.
_LENGTH_PER_WIDTH = 0.6


@dataclass(frozen=True, eq=False)
class Sky:
    """`uneven` holds the amounts of x, y, x² − y² and 2xy, with x and y in pixels from the star.

    `curvature` is the size that the amount of x² + y² may have, which no annulus can tell from the
    star's own light. `blotches` are pairs of a width in pixels and a variance in ADU².
    """

    uneven: Floats
    curvature: float = 0.0
    blotches: tuple[tuple[int, float], ...] = ()

    def subtract_from(self, pixels: NDArray[np.float32], annuli: Annuli) -> None:
        """Take out the uneven part, which would bias every annulus that the frame's edge cuts."""
        by_x, by_y, by_axes, by_diagonals = self.uneven.astype(np.float32)
        pixels -= annuli.dx * (by_x + by_axes * annuli.dx)
        pixels -= annuli.dy * (by_y - by_axes * annuli.dy)
        pixels -= 2 * by_diagonals * annuli.dx * annuli.dy

    def covariance(self, radius_px: Floats, coverage: Floats) -> Floats:
        """Of the means of annuli, of each of which only the share `coverage` is in the frame."""
        total: Floats = np.outer(radius_px**2, radius_px**2) * self.curvature**2
        for width_px, variance in self.blotches:
            radius = radius_px / (_LENGTH_PER_WIDTH * width_px)
            apart = np.minimum((radius[:, None] - radius) ** 2 / 2, 100)
            whole = np.exp(-apart) * special.i0e(np.outer(radius, radius))
            # An arc averages fewer blotches than a ring does, but never less than one.
            cut = np.maximum(coverage, np.diag(whole)) ** -0.5
            total += variance * whole * np.outer(cut, cut)
        return total


def measure_sky(pixels: NDArray[np.float32], mask: Mask, annuli: Annuli) -> Sky:
    """From the means of square blocks, with a smooth round profile left free for the star."""
    reach_px = float(annuli.ring_radius_px[-1])
    side = max(_LEAST_BLOCK_PX, int(reach_px / _BLOCKS_PER_RADIUS))
    count, mean, scatter = _blocks(pixels, mask, side)
    x = annuli.dx[:, ::side][:, : count.shape[1]] + (side - 1) / 2
    y = annuli.dy[::side][: count.shape[0]] + (side - 1) / 2
    place = (x + 1j * y).astype(complex) / reach_px
    blank = (abs(place) > _BLANK_FROM) & (abs(place) < 1) & (count > side**2 / 2)
    if blank.sum() < _LEAST_BLOCKS:
        return Sky(np.zeros(4))
    z, level = place[blank], mean[blank]
    uneven, radius = [z.real, z.imag, (z * z).real, (z * z).imag], abs(z)
    amounts, misfit = _fit([*uneven, *np.vander(np.log(radius) + 0.5, 6).T], level)
    bowl = _fit([radius**2, *uneven, radius**-2, radius**-3, np.ones_like(radius)], level)[0][0]
    mean[blank] = misfit
    return Sky(
        amounts[:4] / reach_px ** np.array([1, 1, 2, 2]),
        float(np.linalg.norm([bowl, *amounts[2:4]])) / reach_px**2,
        _blotches(count * blank, mean, side, float(scatter[blank].mean())),
    )


def _blocks(pixels: NDArray[np.float32], mask: Mask, side: int) -> tuple[Floats, Floats, Floats]:
    """The number, mean and variance of the unmasked pixels in each block."""
    kept = (~mask).astype(np.float32)
    # About the typical level, or single precision would lose the variance.
    light = (pixels - np.median(pixels[::side, ::side])) * kept
    count, total, squares = (_sums(each, side) for each in (kept, light, light * light))
    mean = total / np.maximum(count, 1)
    return count, mean, (squares - total * mean) / np.maximum(count - 1, 1)


def _sums(image: NDArray[np.floating], side: int) -> Floats:
    rows, columns = (size // side for size in image.shape)
    strips = image[: rows * side, : columns * side].reshape(rows, side, columns * side).sum(axis=1)
    sums: Floats = strips.reshape(rows, columns, side).astype(float) @ np.ones(side)
    return sums


def _fit(shapes: list[Floats], level: Floats) -> tuple[Floats, Floats]:
    design = np.array(shapes)
    amounts = np.linalg.lstsq(design @ design.T, design @ level, rcond=1e-12)[0].astype(float)
    return amounts, level - amounts @ design


def _blotches(
    count: Floats, mean: Floats, side: int, noise: float
) -> tuple[tuple[int, float], ...]:
    """A nested analysis of variance: how much more blocks differ from their neighbours than their
    own parts explain, for blocks of twice the width each time."""
    found = []
    while (blocks := np.count_nonzero(count)) > 4:
        even = [(0, size % 2) for size in count.shape]
        count, mean = np.pad(count, even), np.pad(mean, even)
        joint_count = _sums(count, 2)
        joint_mean = _sums(count * mean, 2) / np.maximum(joint_count, 1)
        freedom = max(int(blocks - np.count_nonzero(joint_count)), 1)
        between = (np.sum(count * mean**2) - np.sum(joint_count * joint_mean**2)) / freedom
        if between > noise * (1 + 2 * np.sqrt(2 / freedom)):
            found.append((side, float((between - noise) * blocks / count.sum())))
            noise = between
        count, mean, side = joint_count, joint_mean, 2 * side
    return tuple(found)
