"""Each camera as a witness for the other, since both look at the same star."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from statistics import fmean, stdev

from aureole_daemon.calibration.current import CurrentCalibration
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.bias import bias_jumped, noise_rose
from aureole_daemon.instrument.doubts import Doubts
from aureole_daemon.instrument.imager import Imager
from aureole_daemon.instrument.light_ratio import CalibratedRatio, LightRatios, Ratio
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.track import Track
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Image
from aureole_drivers.recovery.pixels import Background, background
from aureole_retrieval.tau.photometry import Star, find_stars

_GLANCE_EVERY_S = 60.0
_BIAS_EVERY_S = 600.0
_BURST_FRAMES, _BURST_S = 10, 8.0
_TAU_BEFORE_S = 2.0
_LEAST_SCATTER = 0.03
_APERTURE_SHARE = 1.5  # of the τ camera's, to allow for a softer focus
_DEEP_LOOK_S, _QUICK_LOOK_S = 2.0, 0.5
# A star that no working camera of this kind could miss.
_PLAIN_COUNTS_S = 5000.0
# Beyond the catalogue's error for a star, no sky is clearer than clear.
_IMPOSSIBLE_TAU, _TAU_SPAN_S = -0.3, 30.0
_DISAGREE = "cameras_disagree"
_CHECK_LENSES = "Look for dew, a cap or a shadow on a lens, and at the filter wheel and shutter."


class Witness:
    """Glances at the star with the aureole camera once a minute, and compares it with the τ stream.

    A long exposure cannot serve, as the star is saturated in it. What is amiss goes to `Doubts`.
    """

    def __init__(
        self, clock: SiteClock, imager: Imager, calibration: CurrentCalibration, doubts: Doubts
    ) -> None:
        self._clock, self._imager, self._doubts = clock, imager, doubts
        self._calibration = calibration
        self._glanced_s = self._searched_s = self._bias_read_s = -math.inf
        self._circumstances: object = None
        self._ratios, self._calibrated = LightRatios(), CalibratedRatio()
        self._scatter = _LEAST_SCATTER
        self._bias: Background | None = None
        self._last_sky: Background | None = None

    async def compare(self, track: Track) -> None:
        """Call between exposures. It does nothing until it is due and the star is steady."""
        self._doubts.over("tau_blind")
        if monotonic() - self._glanced_s < _GLANCE_EVERY_S:
            return
        if track.lead().reason not in (None, "tau_low"):
            return
        self._glanced_s = monotonic()
        self._check_tau(track)
        optics = await self._imager.optics()
        # A new subframe means that the star was not where it was thought to be.
        circumstances = self._clock.night(), self._imager.subframe(optics)
        if circumstances != self._circumstances:
            self._circumstances, self._ratios, self._bias = circumstances, LightRatios(), None
            self._calibrated = CalibratedRatio()
        sky = self._last_sky
        await self._check_light(track, optics)
        await self._check_bias(optics, sky)

    async def look_for_a_missed_star(self, tau_camera_sees: Callable[[], Awaitable[bool]]) -> None:
        """Call when the τ camera has found no target. Cloud would hide it from both cameras."""
        if monotonic() - self._searched_s < _GLANCE_EVERY_S:
            return
        self._searched_s = monotonic()
        if not await self._sees_a_plain_star():
            return
        if await tau_camera_sees():
            self._doubts.over("tau_blind")
        elif await self._sees_a_plain_star():  # before and after, so it was no gap in the cloud
            message = "The aureole camera sees a bright star, and the τ camera sees none."
            self._doubts.found("tau_blind", f"{message} {_CHECK_LENSES}")

    async def _sees_a_plain_star(self) -> bool:
        optics = await self._imager.optics()
        image = await self._imager.glance(optics, _QUICK_LOOK_S)
        star = await self._imager.find_star(optics, image)
        return star is not None and star.counts > _PLAIN_COUNTS_S * _QUICK_LOOK_S

    def _check_tau(self, track: Track) -> None:
        stream = track.stream
        flux = stream.mean_flux(monotonic() - _TAU_SPAN_S)
        if flux is None or stream.latest is None or stream.latest.provisional:
            self._doubts.over("tau_negative")
        elif (tau := math.log(stream.s0 / flux)) < _IMPOSSIBLE_TAU:
            self._doubts.found(
                "tau_negative",
                f"τ is {tau:.2f} on {track.target.name}, clearer than any sky. Either the τ camera "
                "has become more sensitive, or S0 is too low: see `aureole calibrate --history`.",
            )
        elif tau > _IMPOSSIBLE_TAU / 2:
            self._doubts.over("tau_negative")

    async def _check_light(self, track: Track, optics: Optics) -> None:
        ratios = self._ratios
        is_new = not ratios.knows(track.target.name, self._imager.wavelength_nm)
        ratio = await self._measure(track, optics, _BURST_FRAMES if is_new else 1)
        if ratio is None:
            return
        if is_new:
            ratios.start(ratio)
        elif not ratios.is_a_step(ratio):
            ratios.add(ratio)
        elif ratio := await self._measure(track, optics, _BURST_FRAMES):
            ratios.add(ratio, afresh=ratios.is_a_step(ratio))
        if ratio:
            self._check_against_calibration(track, ratio)
        if self._ratios.disagree:
            message = (
                f"The cameras disagree: beside the τ camera, the aureole camera gets "
                f"{ratios.change:.2f} times the light that it got earlier tonight."
            )
            self._doubts.found("light", f"{message} {_CHECK_LENSES}", _DISAGREE)
        else:
            self._doubts.over("light")

    def _check_against_calibration(self, track: Track, ratio: Ratio) -> None:
        """It flags no frame, since a flag is final and the calibration may be what is wrong."""
        history, now = self._calibration.history, self._clock.now()
        tau_s0 = history.tau_s0(track.target, now, ratio.airmass)
        aureole_s0 = history.aureole_s0(track.target, now, ratio.airmass, ratio.wavelength_nm)
        if not (tau_s0 and aureole_s0):
            self._doubts.over("calibrated_light")
            return
        self._calibrated.add(ratio, math.log(aureole_s0.flux / tau_s0.flux))
        if not self._calibrated.disagree:
            if "calibrated_light" in self._doubts and self._ratios.disagree:
                # The fault has cleared, and tonight's reference was taken under it.
                self._ratios = LightRatios()
            self._doubts.over("calibrated_light")
        elif not self._ratios.disagree:
            self._doubts.found(
                "calibrated_light",
                f"Beside the τ camera, the aureole camera gets {self._calibrated.change:.2f} times "
                f"the light that their S0 say. {_CHECK_LENSES} If they are in order, one S0 is "
                "wrong: see `aureole calibrate --history`.",
            )

    async def _measure(self, track: Track, optics: Optics, frames: int) -> Ratio | None:
        """`None` if the star is saturated or missing in either camera."""
        stream, start_s, saturated = track.stream, monotonic(), 0
        fluxes: list[float] = []
        while len(fluxes) < frames and (len(fluxes) < 3 or monotonic() - start_s < _BURST_S):
            image, star = await self._look(track, optics)
            if star is None:
                return None
            if not star.is_saturated(optics.shown_by(image).saturation_adu):
                fluxes.append(optics.flux(star.counts, image.request.exposure_s))
            elif (saturated := saturated + 1) > 2:  # the rest would be only the dimmer twinkles
                return None
        series = stream.series()
        samples = series.between(start_s - _TAU_BEFORE_S, monotonic()).tau.size
        tau_flux = stream.mean_flux(start_s - _TAU_BEFORE_S)
        if tau_flux is None or any(list(stream.flags)[-3:]):
            return None
        if len(fluxes) > 1:
            self._scatter = stdev(fluxes) / fmean(fluxes)
        twinkle = max(series.noise(monotonic()), _LEAST_SCATTER)
        variance = max(self._scatter, twinkle) ** 2 / len(fluxes) + twinkle**2 / max(samples, 1)
        return Ratio(
            math.log(fmean(fluxes) / tau_flux),
            math.sqrt(variance),
            track.target.name,
            track.target.red_excess_mag,
            self._imager.wavelength_nm,
            stream.local.airmass,
            math.log(stream.s0 / tau_flux),
        )

    async def _look(self, track: Track, optics: Optics) -> tuple[Image, Star | None]:
        stream = track.stream
        radius_px = optics.radius_px(_APERTURE_SHARE * stream.radius_arcsec)
        tau_flux = stream.mean_flux(monotonic() - 10) or stream.s0
        image, _ = await self._imager.expose_short(optics, tau_flux)
        self._last_sky = background(image.pixels)
        stars = await asyncio.to_thread(find_stars, image.pixels, radius_px)
        if not stars:
            image = await self._imager.glance(optics, _DEEP_LOOK_S)
            stars = await asyncio.to_thread(find_stars, image.pixels, radius_px)
        if stars:
            self._doubts.over("aureole_blind")
            return image, stars[0]
        # The stream has gone on meanwhile, and says whether cloud took the star.
        since_flux = stream.mean_flux(monotonic() - 2 * _DEEP_LOOK_S) or 0
        is_plain = since_flux > max(tau_flux / 2, stream.optics.flux(_PLAIN_COUNTS_S, 1))
        if is_plain and not any(list(stream.flags)[-5:]):
            message = f"The τ camera sees {track.target.name}, and the aureole camera sees no star."
            self._doubts.found("aureole_blind", f"{message} {_CHECK_LENSES}", _DISAGREE)
        return image, None

    async def _check_bias(self, optics: Optics, earlier_sky: Background | None) -> None:
        """A bias frame tells a change in the camera from one in the sky."""
        sky, before, doubts = self._last_sky, self._bias, self._doubts
        hinted = (
            sky and earlier_sky and (bias_jumped(earlier_sky, sky) or noise_rose(earlier_sky, sky))
        )
        in_doubt = "bias" in doubts or "noise" in doubts
        if before and not (hinted or in_doubt or monotonic() - self._bias_read_s > _BIAS_EVERY_S):
            return
        now = background((await self._imager.expose_bias(optics)).pixels)
        before, self._bias_read_s = before or now, monotonic()
        advice = "Its darks no longer fit. Check its cable and its power supply."
        if bias_jumped(before, now):
            levels = f"from {before.level_adu:.0f} to {now.level_adu:.0f} ADU"
            doubts.found(
                "bias", f"The aureole camera's bias has jumped {levels}. {advice}", "bias_jumped"
            )
        else:
            doubts.over("bias")
        if noise_rose(before, now):
            levels = f"from {before.noise_adu:.1f} to {now.noise_adu:.1f} ADU"
            doubts.found(
                "noise", f"The aureole camera's noise has jumped {levels}. {advice}", "noise_jumped"
            )
        else:
            doubts.over("noise")
        if "bias" not in doubts and "noise" not in doubts:
            self._bias = now  # so that a slow drift with temperature is followed
