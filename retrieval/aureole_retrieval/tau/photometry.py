"""Finding a star and counting its light."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from aureole_retrieval.arrays import Floats, Pixels
from aureole_retrieval.errors import InputError

_DETECTION_SIGMAS = 6.0
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class Star:
    """A star found in an image, with its aperture photometry.

    `x` and `y` are the array's column and row; `counts` and `peak_adu` are above the sky.
    """

    x: float
    y: float
    counts: float
    peak_adu: float
    sky_adu: float
    sigma_px: float  # of a Gaussian that is as sharp

    def is_saturated(self, saturation_adu: float) -> bool:
        return self.peak_adu + self.sky_adu >= 0.95 * saturation_adu


def optical_depth(flux: Floats, s0: float | Floats) -> float:
    """τ = −ln(S/S0) of the mean transmittance: the mean of logarithms is biased by twinkling."""
    return -math.log(float(np.mean(flux / s0)))


def find_stars(pixels: Pixels, radius_px: float, most: int = 1) -> list[Star]:
    """The brightest stars, by aperture photometry. A lone hot pixel is no star."""
    image = pixels.astype(np.float32)
    sky, noise = _sky_and_noise(image)
    image -= sky
    # In a wide field, an aureole or a sloping sky must not pass for more stars.
    detail = image - uniform_filter(image, 8 * math.ceil(radius_px) + 1) if most > 1 else image
    score = _neighbourhood_light(detail)
    # Eight pixels add their noise, and leaving out the brightest of nine lowers the sum.
    threshold = _DETECTION_SIGMAS * math.sqrt(8) * noise
    stars: list[Star] = []
    while len(stars) < most:
        row, column = divmod(int(score.argmax()), score.shape[1])
        if score[row, column] < threshold:
            break
        star = _measure(detail if stars else image, column + 1, row + 1, radius_px, sky)
        if star is None:
            break
        stars.append(star)
        reach = math.ceil(5 * radius_px)  # past the star's own wings
        score[max(row - reach, 0) : row + reach, max(column - reach, 0) : column + reach] = 0
    return sorted(stars, key=lambda star: -star.counts)


def _sky_and_noise(image: Pixels) -> tuple[float, float]:
    if image.size > 100 * 100:
        sample = image[::3, ::3].ravel()
    else:  # in a small window only the rim is clear of the star
        sample = np.concatenate([image[:2], image[-2:], image[2:-2, :2], image[2:-2, -2:]], None)
    middle = sample.size // 2
    ordered = np.sort(sample)
    # The mean of the middle half, since a median of whole numbers is only good to half a count.
    sky = float(ordered[middle // 2 : middle + middle // 2].mean())
    spread = float(ordered[middle + middle // 2] - ordered[middle // 2]) / 2
    return sky, max(_MAD_TO_SIGMA * spread, 0.5)


def _neighbourhood_light(image: Pixels) -> Pixels:
    """The sum over each 3×3 box less its brightest pixel; smaller than `image` by the rim."""
    left, centre, right = image[:, :-2], image[:, 1:-1], image[:, 2:]
    sums, peaks = left + centre + right, np.maximum(np.maximum(left, centre), right)
    brightest = np.maximum(np.maximum(peaks[:-2], peaks[1:-1]), peaks[2:])
    light: Pixels = sums[:-2] + sums[1:-1] + sums[2:] - brightest
    return light


def _measure(image: Pixels, column: int, row: int, radius_px: float, sky: float) -> Star | None:
    reach = math.ceil(radius_px) + 2
    top, left = max(row - reach, 0), max(column - reach, 0)
    cut = image[top : row + reach + 1, left : column + reach + 1]
    rows = np.arange(top, top + cut.shape[0], dtype=np.float32)
    columns = np.arange(left, left + cut.shape[1], dtype=np.float32)
    x, y = float(column), float(row)
    for _ in range(2):
        squared = (rows[:, None] - y) ** 2 + (columns - x) ** 2
        # A soft edge keeps the count from jumping as the star drifts across pixels.
        light = cut * np.minimum(np.maximum(radius_px + 0.5 - np.sqrt(squared), 0), 1)
        counts = float(light.sum())
        if counts <= 0:
            return None
        x, y = float(light.sum(0) @ columns) / counts, float(light.sum(1) @ rows) / counts
    # From the sum of squares, which wings and noise disturb far less than a second moment.
    sigma_px = counts / math.sqrt(4 * math.pi * float(np.vdot(light, light)))
    return Star(x, y, counts, float(light.max()), sky, sigma_px)


def paper_irradiance(pixels: Pixels, exposure_s: float, collecting_area_m2: float) -> float:
    """The paper's 21×21 procedure (§2.2, eq. 2) on an unsaturated star, in counts m⁻² s⁻¹.

    Of several clear-sky images the paper takes the highest as S0. The first threshold, twice the
    mean, presumes that the bias has been taken off, so the lowest pixel is taken off here.
    """
    stars = find_stars(pixels, radius_px=3)
    if not stars:
        raise InputError("no star was found in the frame, so S0 cannot be measured")
    row, column = round(stars[0].y), round(stars[0].x)
    box = pixels[max(row - 10, 0) : row + 11, max(column - 10, 0) : column + 11].astype(float)
    box -= box.min()
    background = box[box <= 2 * box.mean()]
    spread = 3 * background.std()
    in_peak = box > min(background.mean() + spread, box.max() - spread)
    counts = box[in_peak].sum() - in_peak.sum() * box[~in_peak].mean()
    return float(counts / (collecting_area_m2 * exposure_s))


def halo_counts(pixels: Pixels, star: Star, pixel_scale_arcsec: float) -> float:
    """The light 2′ to 12′ from a star: lens wings on a clear night, and any aureole besides.

    A trimmed mean of each ring leaves field stars out. The sky is read just outside, where
    vignetting has barely changed.
    """
    rows, columns = np.ogrid[: pixels.shape[0], : pixels.shape[1]]
    arcmin = np.hypot(rows - star.y, columns - star.x) * pixel_scale_arcsec / 60
    sky = _middle_mean(pixels[(arcmin >= min(15, 0.7 * arcmin.max())) & (arcmin < 24)])
    edges = np.geomspace(2, 12, 9)
    rings = (pixels[(arcmin >= a) & (arcmin < b)] for a, b in itertools.pairwise(edges))
    return sum((_middle_mean(ring) - sky) * ring.size for ring in rings if ring.size)


def _middle_mean(values: Pixels) -> float:
    tenth = values.size // 10
    return float(np.sort(values)[tenth : values.size - tenth].mean())
