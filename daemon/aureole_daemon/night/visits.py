"""A visit: a minute and a half on a star under what may be clear sky, with both cameras."""

import asyncio
import dataclasses
import math
import statistics
from dataclasses import dataclass

from aureole_daemon.calibration.entries import camera_faults
from aureole_daemon.calibration.photometric import filter_key
from aureole_daemon.calibration.visit_record import VisitRecord
from aureole_daemon.instrument.imager import Imager
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.track import Track
from aureole_daemon.pipeline.retrieving import science_frame
from aureole_drivers.clock import monotonic
from aureole_drivers.devices import Image
from aureole_retrieval import Frame
from aureole_retrieval.tau.gate import Limits, judge
from aureole_retrieval.tau.photometry import halo_counts

_LONG_EXPOSURES = 2
_SHORTS = 20
_LEAST_SHORTS = 5
_UNSTEADY = "it was not steady enough"


async def visit(imager: Imager, track: Track) -> tuple[VisitRecord, list[Frame]] | str:
    """What was measured, and frames for the PSF; or else why the visit is of no use."""
    start_s, optics = monotonic() - 10, await imager.optics()
    await imager.select_filter(0)
    longs = []
    for _ in range(_LONG_EXPOSURES):
        longs.append(await imager.expose(optics, min(track.gate.exposure_s, 30)))
        if _steady_flux(track, start_s) is None:
            return _UNSTEADY
    star = await imager.find_star(optics, longs[-1])
    bursts = {}
    # The first filter comes last, so that the rows below are written under it.
    for index in reversed(range(len(imager.wavelengths_nm))):
        await imager.select_filter(index)
        bursts[filter_key(imager.wavelength_nm)] = burst = await _burst(imager, optics, track)
    steady = _steady_flux(track, start_s)
    if steady is None:
        return _UNSTEADY
    if star is None or burst is None:
        return "the aureole camera did not show it, or only saturated"

    halo = await asyncio.to_thread(halo_counts, longs[-1].pixels, star, optics.pixel_scale_arcsec)
    record = VisitRecord(
        track.target.name,
        track.target.brightness,
        track.target.red_excess_mag,
        track.stream.local.airmass,
        *steady,
        optics.flux(halo, longs[-1].request.exposure_s),
        {key: found.flux for key, found in bursts.items() if found},
        burst.radius_px,
    )
    judgement = judge(track.stream.series(), start_s, monotonic(), track.limits)
    frames, faults = [], set[str]()
    for image in (*longs, burst.typical):
        row = imager.row("clear", optics, image)
        track.describe(row, judgement)
        imager.record(row, image.pixels)
        faults.update(camera_faults(row))
        # With the light just measured, so that the PSF owes nothing to the S0 in force.
        frame, sigma = science_frame(row, image.pixels), burst.relative_sigma
        frames.append(dataclasses.replace(frame, tau=0.0, s0=burst.flux, s0_relative_sigma=sigma))
    if faults:
        return f"the aureole camera is at fault: {', '.join(sorted(faults))}"
    return record, frames


@dataclass(frozen=True)
class _Burst:
    flux: float
    relative_sigma: float
    radius_px: float
    typical: Image


async def _burst(imager: Imager, optics: Optics, track: Track) -> _Burst | None:
    """Many short frames, since each one twinkles."""
    tau_flux, seen = track.stream.mean_flux(monotonic() - 30) or track.stream.s0, []
    for _ in range(_SHORTS):
        image, star = await imager.expose_short(optics, tau_flux)
        if star is not None:
            seen.append((optics.flux(star.counts, image.request.exposure_s), star, image))
    if len(seen) < _LEAST_SHORTS:
        return None
    mean = statistics.fmean(flux for flux, _, _ in seen)
    radius_px = statistics.median(star.sigma_px for _, star, _ in seen)
    sigma = statistics.stdev(flux for flux, _, _ in seen) / mean / math.sqrt(len(seen))
    return _Burst(mean, sigma, radius_px, min(seen, key=lambda one: abs(one[0] - mean))[2])


def _steady_flux(track: Track, start_s: float) -> tuple[float, float] | None:
    """The mean flux since `start_s` and its relative σ, under a stricter gate than for cirrus."""
    series, now_s = track.stream.series(), monotonic()
    limits = Limits(-math.inf, math.inf, max(0.04, 0.5 * series.noise(now_s)))
    found = judge(series, start_s, now_s, limits)
    if found.reason or found.tau is None or found.tau_sigma is None:
        return None
    return track.stream.s0 * math.exp(-found.tau), found.tau_sigma
