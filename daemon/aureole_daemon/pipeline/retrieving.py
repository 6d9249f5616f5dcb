"""One retrieval from stored frames. Blocking, and usable from any thread or process."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import aureole_retrieval
from aureole_daemon import __version__
from aureole_daemon.config.observing import RetrievalConfig
from aureole_daemon.storage.queries.calibrations import find_calibration, nearest_psf
from aureole_daemon.storage.queries.frames import find_frame_by_id, master_for
from aureole_daemon.storage.queries.readings import LOW_CLOUD_M, cloud_base_at
from aureole_db import Store
from aureole_db.models import StoredFrame, StoredRetrieval
from aureole_retrieval import Frame, Psf
from aureole_retrieval.arrays import Pixels
from aureole_retrieval.errors import InputError

Pinned = Mapping[str, int | None]  # the ids of the "dark", the "flat" and the "psf"
AtHand = Mapping[str, Pixels]  # by checksum, pixels that need not be read


@dataclass(frozen=True)
class Inputs:
    """Everything that a retrieval reads, and the rows that it came from."""

    rows: Sequence[StoredFrame]
    frames: list[Frame]
    dark: list[Frame]
    flat: list[Frame]
    psf: Psf | None
    frame_ids: list[int]
    calibration_ids: list[int]
    cloud_base_m: float | None


def science_frame(row: StoredFrame, pixels: Pixels) -> Frame:
    if row.pixel_scale_arcsec is None:
        raise InputError(f"frame {row.id} has no pixel scale")
    return Frame(
        pixels,
        row.pixel_scale_arcsec,
        exposure_s=row.exposure_s,
        wavelength_nm=row.wavelength_nm or Frame.wavelength_nm,
        aperture_mm=row.aperture_mm,
        saturation_adu=row.saturation_adu,
        # A provisional τ is only a lower limit.
        tau=None if row.provisional else row.tau,
        tau_sigma=row.tau_sigma,
        tau_variation=row.tau_variation or 0.0,
        s0=row.s0,
        s0_relative_sigma=row.details.get("s0_relative_sigma"),
        photometry_radius_arcsec=row.photometry_radius_arcsec,
        source_diameter_arcsec=row.source_diameter_arcsec,
        airmass=row.airmass,
    )


def gather(
    store: Store,
    rows: Sequence[StoredFrame],
    pinned: Pinned | None = None,
    at_hand: AtHand | None = None,
) -> Inputs:
    """Read the pixels, masters and PSF that a retrieval of these frames needs.

    The frames must share one subframe. Unless they are pinned, by the caller or by an import,
    the dark and flat are those that suit the first frame, and the PSF is the nearest in time.
    """
    known = [(at_hand or {}).get(row.sha256 or "") for row in rows]
    frames = [
        science_frame(row, _pixels(store, row.id) if pixels is None else pixels)
        for row, pixels in zip(rows, known, strict=True)
    ]
    first, (height, width) = rows[0], frames[0].pixels.shape
    pinned = pinned or first.details.get("calibrated_with")
    masters: dict[str, list[Frame]] = {"dark": [], "flat": []}
    frame_ids = [row.id for row in rows]
    for kind, found in masters.items():
        master = find_frame_by_id(store, pinned[kind]) if pinned else master_for(store, first, kind)
        if master is not None:
            top, left = first.origin_y - master.origin_y, first.origin_x - master.origin_x
            cut = _master_pixels(store, master.id)[top:, left:][:height, :width]
            if cut.shape == (height, width):
                found.append(science_frame(master, cut))
                frame_ids.append(master.id)
    psf = find_calibration(store, pinned["psf"]) if pinned else nearest_psf(store, first.time)
    calibration_ids = {row.calibration_id for row in rows} | {psf.id if psf else None}
    return Inputs(
        rows,
        frames,
        masters["dark"],
        masters["flat"],
        Psf.from_json(psf.values) if psf else None,
        frame_ids,
        sorted(id_ for id_ in calibration_ids if id_ is not None),
        cloud_base_at(store, first.time, _end_of(rows)),
    )


def retrieve_stored(inputs: Inputs, settings: RetrievalConfig, kind: str) -> StoredRetrieval:
    result = aureole_retrieval.retrieve(
        inputs.frames,
        method=settings.method,
        dark=inputs.dark,
        flat=inputs.flat,
        psf=inputs.psf,
        habit=settings.habit,
        habit_prior=settings.habit_prior,
    ).to_json()
    if inputs.cloud_base_m is not None and inputs.cloud_base_m < LOW_CLOUD_M:
        result["flags"].append("low_cloud")
    first = inputs.rows[0]
    return StoredRetrieval(
        night=first.night,
        time=first.time,
        end_time=_end_of(inputs.rows),
        kind=kind,
        target=first.target,
        frame_id=first.id,
        current=True,
        provisional=any(row.provisional for row in inputs.rows),
        airmass=first.airmass,
        cloud_base_m=inputs.cloud_base_m,
        frame_ids=inputs.frame_ids,
        calibration_ids=inputs.calibration_ids,
        settings=settings.model_dump(mode="json"),
        software_version=__version__,
        result=result,
        **{column: result[column] for column in _COLUMNS_FROM_RESULT},
    )


_COLUMNS_FROM_RESULT = (
    "method",
    "verdict",
    "flags",
    "tau",
    "area_weighted_diameter_um",
    "area_weighted_diameter_sigma_um",
    "tau_50_400",
    "tau_50_400_sigma",
)


def _end_of(rows: Sequence[StoredFrame]) -> datetime:
    return max(row.time + timedelta(seconds=row.exposure_s) for row in rows)


def _pixels(store: Store, frame_id: int) -> Pixels:
    pixels = store.pixels(frame_id)
    if pixels is None:
        raise InputError(f"the pixels of frame {frame_id} are no longer stored")
    return pixels


_master_pixels = functools.lru_cache(maxsize=4)(_pixels)
