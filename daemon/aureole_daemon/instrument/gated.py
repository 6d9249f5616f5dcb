"""One aureole exposure under the gate. It is stored whatever becomes of it."""

import asyncio

from aureole_daemon.instrument.imager import Imager
from aureole_daemon.instrument.optics import Optics
from aureole_daemon.instrument.track import Track
from aureole_db.models import StoredFrame
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import Image
from aureole_drivers.errors import DeviceError
from aureole_retrieval.tau.gate import Reason, certainly_spoiled, departures, judge

_CHECK_EVERY_S = 2.0


async def take_gated(imager: Imager, track: Track, clock: Clock) -> StoredFrame:
    optics, exposure_s = await imager.optics(), track.gate.exposure_s
    asked_at, asked_s = clock.now(), monotonic()

    def record_abort(reason: str) -> StoredFrame:
        elapsed_s = min(monotonic() - asked_s, exposure_s)
        row = imager.empty_row("aureole", optics, asked_at, elapsed_s)
        track.describe(
            row, judge(track.stream.series(), asked_s, asked_s + elapsed_s, track.limits)
        )
        row.accepted, row.reason = False, reason
        imager.record(row, None)
        return row

    track.exposing = True
    try:
        outcome = await _expose_unless_spoiled(imager, optics, track, exposure_s)
    except (DeviceError, asyncio.CancelledError) as error:
        if monotonic() - asked_s > 1:  # else it never began
            record_abort("camera" if isinstance(error, DeviceError) else "interrupted")
        raise
    finally:
        track.exposing = False
    if not isinstance(outcome, Image):
        return record_abort(outcome)

    # The shutter may open late; the bounds hold even if the host's clock stepped meanwhile.
    delay_s = (outcome.started_at - asked_at).total_seconds()
    start_s = asked_s + max(min(delay_s, monotonic() - asked_s - exposure_s), 0.0)
    series = track.stream.series()
    judgement = judge(series, start_s, start_s + exposure_s, track.limits)
    row = imager.row("aureole", optics, outcome)
    track.describe(row, judgement)
    row.tau_departures = departures(series, start_s, start_s + exposure_s)
    row.reason = judgement.reason
    row.accepted = judgement.reason is None
    row.tau_min, row.tau_max = track.gate.tau_min, track.gate.tau_max
    imager.record(row, outcome.pixels)
    return row


async def _expose_unless_spoiled(
    imager: Imager, optics: Optics, track: Track, exposure_s: float
) -> Image | Reason:
    start_s = monotonic()
    exposing = asyncio.create_task(imager.expose(optics, exposure_s), name="exposure")
    try:
        while not exposing.done():
            now_s = monotonic()
            # Near the end an abort saves nothing, and the pixels are worth keeping.
            if optics.info.can_abort and now_s - start_s < exposure_s - _CHECK_EVERY_S:
                series = track.stream.series()
                if reason := certainly_spoiled(series, start_s, now_s, exposure_s, track.limits):
                    return reason
            await asyncio.wait([exposing], timeout=_CHECK_EVERY_S)
        return exposing.result()
    finally:
        exposing.cancel()
        await asyncio.gather(exposing, return_exceptions=True)


async def take_short(imager: Imager, track: Track, after: StoredFrame) -> None:
    """An unsaturated frame to go with `after`: a stack merges it in for the star's core."""
    if after.tau_flux is None:
        return
    optics = await imager.optics()
    image, star = await imager.expose_short(optics, after.tau_flux)
    if star is not None:
        row = imager.row("short", optics, image)
        track.describe(row, track.lead())
        imager.record(row, image.pixels)
