"""Whether a camera's bias or its noise has jumped."""

from collections import deque
from statistics import median

from aureole_drivers.devices import ExposureRequest, Image
from aureole_drivers.recovery.pixels import Background, background

_BIAS_SIGMAS, _LEAST_BIAS_JUMP_ADU = 5.0, 30.0
_NOISE_FACTOR, _LEAST_NOISE_ADU = 2.0, 1.0
_FRAMES_EACH_SIDE = 3
_SIMILAR_EXPOSURE = 1.25
# Light adds at least a quarter of its level to the variance, at up to 4 electrons an ADU.
_ADU_PER_VARIANCE = 4.0
_SAME_NOISE = 1.2


def bias_jumped(before: Background, now: Background) -> bool:
    least_adu = max(_BIAS_SIGMAS * before.noise_adu, _LEAST_BIAS_JUMP_ADU)
    return abs(now.level_adu - before.level_adu) > least_adu


def noise_rose(before: Background, now: Background) -> bool:
    return now.noise_adu > _NOISE_FACTOR * max(before.noise_adu, _LEAST_NOISE_ADU)


class SkyFrameWatch:
    """Finds a jump in a stream of frames that have the sky in them, as the τ camera's do.

    Light raises the level and the noise together, so a jump of only one of them is the camera's.
    """

    def __init__(self) -> None:
        self._recent: deque[tuple[ExposureRequest, Background]] = deque(
            maxlen=2 * _FRAMES_EACH_SIDE
        )

    def jump(self, image: Image) -> str | None:
        """In words, when this frame completes the evidence of one."""
        recent = self._recent
        recent.append((image.request, background(image.pixels)))
        first, last = recent[0][1], recent[-1][1]
        if len(recent) != recent.maxlen or not (
            bias_jumped(first, last) or noise_rose(first, last)
        ):
            return None
        exposures_s = [request.exposure_s for request, _ in recent]
        if max(exposures_s) > _SIMILAR_EXPOSURE * min(exposures_s):
            return None
        if len({(request.binning, request.region is None) for request, _ in recent}) > 1:
            return None
        levels = [level for _, level in recent]
        words = _unexplained(
            _typical(levels[:_FRAMES_EACH_SIDE]), _typical(levels[_FRAMES_EACH_SIDE:])
        )
        if words:
            recent.clear()
        return words


def _typical(levels: list[Background]) -> Background:
    return Background(*map(median, zip(*levels, strict=True)))


def _unexplained(before: Background, now: Background) -> str | None:
    step_adu = abs(now.level_adu - before.level_adu)
    quieter, noisier = sorted((before.noise_adu, now.noise_adu))
    light_would_show = step_adu > max(_ADU_PER_VARIANCE * quieter**2, 0.3 * before.level_adu)
    if bias_jumped(before, now) and light_would_show and noisier <= _SAME_NOISE * quieter:
        return f"bias has jumped from {before.level_adu:.0f} to {now.level_adu:.0f} ADU"
    if noise_rose(before, now) and step_adu < before.noise_adu:
        return f"noise has jumped from {before.noise_adu:.1f} to {now.noise_adu:.1f} ADU"
    return None
