"""One retrieval from stored frames. Blocking, and usable from any thread or process."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain

import aureole_retrieval
from aureole_daemon import __version__
from aureole_daemon.pipeline.cloud_temperature import cloud_temperature_c
from aureole_daemon.pipeline.jobs import Job
from aureole_daemon.pipeline.verdicts import MASTERS, PINS
from aureole_daemon.storage.queries.calibrations import find_calibration
from aureole_daemon.storage.queries.frames import get_frame_row
from aureole_daemon.storage.queries.readings import LOW_CLOUD_M, cloud_base_at
from aureole_db import Store
from aureole_db.models import StoredFrame, StoredRetrieval
from aureole_db.pixels import decode_pixels
from aureole_retrieval import Frame, Psf
from aureole_retrieval.arrays import Pixels
from aureole_retrieval.errors import InputError

AtHand = Mapping[str, Pixels]  # by checksum, pixels that need not be read


@dataclass(frozen=True)
class Inputs:
    """Everything that a job's fit reads, so that it needs no store.

    Pixels that had to be read are still packed, and so cost the worker's time. `masters` are by
    id, each with its row.
    """

    job: Job
    pixels: list[Pixels | bytes]
    masters: dict[int, tuple[StoredFrame, Pixels]]
    psf: Psf | None
    cloud_base_m: float | None
    cloud_temperature_c: float | None


def science_frame(row: StoredFrame, pixels: Pixels) -> Frame:
    if row.pixel_scale_arcsec is None:
        raise InputError(f"frame {row.id} has no pixel scale")
    # A provisional τ is only a lower limit.
    tau = None if row.provisional else row.tau
    return Frame(
        pixels,
        row.pixel_scale_arcsec,
        exposure_s=row.exposure_s,
        wavelength_nm=row.wavelength_nm or Frame.wavelength_nm,
        aperture_mm=row.aperture_mm,
        saturation_adu=row.saturation_adu,
        tau=tau,
        tau_sigma=row.tau_sigma,
        tau_variation=row.tau_variation or 0.0,
        s0=row.s0,
        s0_relative_sigma=row.details.get("s0_relative_sigma"),
        photometry_radius_arcsec=row.photometry_radius_arcsec,
        source_diameter_arcsec=row.source_diameter_arcsec,
        airmass=row.airmass,
        tau_series=[tau + each for each in row.tau_departures] if tau and row.tau_variation else (),
    )


def gather(store: Store, job: Job, at_hand: AtHand) -> Inputs:
    """Read the pixels, masters and PSF that the job needs."""
    known = [at_hand.get(row.sha256 or "") for row in job.rows]
    ids = [id_ for kind in MASTERS for each in job.masters if (id_ := each.get(kind))]
    psf = find_calibration(store, job.masters[0].get("psf"))
    bases_m = [row.details.get(PINS, {}).get("cloud_base_m") for row in job.rows]
    bases_m.append(cloud_base_at(store, job.rows[0].time, _end_of(job.rows)))
    base_m = min((base_m for base_m in bases_m if base_m is not None), default=None)
    return Inputs(
        job,
        [_packed(store, r.id) if p is None else p for r, p in zip(job.rows, known, strict=True)],
        {id_: _master(store, id_) for id_ in ids},
        Psf.from_json(psf.values) if psf else None,
        base_m,
        cloud_temperature_c(store, job, base_m),
    )


def cut_to(
    frame: StoredFrame, shape: Sequence[int], master: StoredFrame, whole: Pixels
) -> Pixels | None:
    """The part of a master that lies under a frame of that shape, if it covers the frame."""
    top, left = frame.origin_y - master.origin_y, frame.origin_x - master.origin_x
    cut = whole[top : top + shape[0], left : left + shape[1]]
    return cut if min(top, left) >= 0 and cut.shape == tuple(shape) else None


def _frames(inputs: Inputs) -> tuple[list[Frame], list[int]]:
    """The frames, each with its own dark and flat, and the ids of the masters among those."""
    frames, used = [], set()
    for row, ids, held in zip(inputs.job.rows, inputs.job.masters, inputs.pixels, strict=True):
        pixels = decode_pixels(held) if isinstance(held, bytes) else held
        own: dict[str, tuple[Frame, ...]] = dict.fromkeys(MASTERS, ())
        for kind in MASTERS:
            master = inputs.masters.get(ids.get(kind) or 0)
            if master and (cut := cut_to(row, pixels.shape, *master)) is not None:
                own[kind] = (science_frame(master[0], cut),)
                used.add(master[0].id)
        frames.append(
            dataclasses.replace(science_frame(row, pixels), dark=own["dark"], flat=own["flat"])
        )
    return frames, [id_ for id_ in inputs.masters if id_ in used]


def retrieve_stored(inputs: Inputs) -> StoredRetrieval:
    """The fit itself, as a row that is ready to be stored."""
    job, (frames, master_ids) = inputs.job, _frames(inputs)
    rows, settings, first = job.rows, job.settings, job.rows[0]
    result = aureole_retrieval.retrieve(
        frames,
        method=settings.method,
        psf=inputs.psf,
        habit=settings.habit,
        habit_prior=settings.habit_prior,
        cloud_temperature_c=inputs.cloud_temperature_c,
    ).to_json()
    steady = [row.strictly_steady for row in rows if row.kind == "aureole"]
    result["strictly_steady"] = None if None in steady else all(steady)
    if inputs.cloud_base_m is not None and inputs.cloud_base_m < LOW_CLOUD_M:
        result["flags"].append("low_cloud")
    result["flags"] = [*dict.fromkeys(chain(result["flags"], *(row.flags for row in rows)))]
    calibration_ids = {job.masters[0].get("psf")}
    for row in rows:
        calibration_ids.update([row.calibration_id, *row.details.get("calibration_ids", ())])
    return StoredRetrieval(
        night=first.night,
        time=first.time,
        end_time=_end_of(rows),
        kind=job.kind,
        target=first.target,
        frame_id=first.id,
        current=True,
        provisional=any(row.provisional for row in rows),
        airmass=first.airmass,
        cloud_base_m=inputs.cloud_base_m,
        frame_ids=[row.id for row in rows] + master_ids,
        calibration_ids=sorted(id_ for id_ in calibration_ids if id_ is not None),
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


def _packed(store: Store, frame_id: int) -> bytes:
    fits = store.fits(frame_id)
    if fits is None:
        raise InputError(f"the pixels of frame {frame_id} are no longer stored")
    return fits


@functools.lru_cache(maxsize=6)
def _master(store: Store, frame_id: int) -> tuple[StoredFrame, Pixels]:
    return get_frame_row(store, frame_id), decode_pixels(_packed(store, frame_id))
