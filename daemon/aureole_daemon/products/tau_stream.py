"""The τ stream as a dataset."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage

from aureole_daemon.calibration.history import History
from aureole_daemon.products.assembly import add_origin, assemble, column
from aureole_daemon.products.quality import TAU_CHECKS, levels, s0_quality
from aureole_daemon.storage.queries.tau_samples import samples_in
from aureole_daemon.storage.span import Span
from aureole_db import Store
from aureole_retrieval.arrays import Floats, Mask

_TITLE = "Cloud optical depth from stellar photometry"
_NOISE_SAMPLES = 121
_MEDIAN_OF_ABS_NORMAL = 0.6745


def tau_dataset(store: Store, span: Span) -> xr.Dataset:
    rows = samples_in(store, span)
    values, failed, calibration_ids = tau_values(History.load(store), rows)
    durations_s = np.nan_to_num(column(rows, "exposure_s"), nan=1.0)
    starts = [row.time - timedelta(seconds=s / 2) for row, s in zip(rows, durations_s, strict=True)]
    dataset = assemble(starts, durations_s, values, TAU_CHECKS, failed)
    dataset["tau"].attrs["comment"] = "From the mean transmittance of up to five recent samples."
    return add_origin(dataset, store, _TITLE, {row.night for row in rows}, calibration_ids)


def tau_values(
    history: History, rows: Sequence[Any]
) -> tuple[dict[str, Any], dict[str, Mask], list[int]]:
    """For samples in order of time: the variables, the failed checks and the calibrations used."""
    times, targets = [row.time for row in rows], [row.target for row in rows]
    tau, airmass, flux, s0 = (column(rows, name) for name in ("tau", "airmass", "flux", "s0"))
    quality = s0_quality(history, times, targets, airmass, s0, column(rows, "imported_s0") > 0)
    noise = _noise(tau, flux, s0)
    provisional = column(rows, "provisional") > 0
    s0_sigma = np.where(provisional | np.isnan(s0), np.nan, quality.relative_sigma)
    failed = {
        **{
            flag: np.array([row.flag == flag for row in rows], bool)
            for flag in ("saturated", "lost", "late")
        },
        "missing": np.isnan(tau),
        "provisional": provisional,
        "negative": tau < -4 * np.hypot(noise, np.nan_to_num(s0_sigma)),
        "s0_in_doubt": quality.doubtful,
    }
    values = {
        "tau": tau,
        "tau_uncertainty": noise,
        "tau_calibration_uncertainty": s0_sigma,
        "tau_vertical": tau / airmass,
        "tau_vertical_uncertainty": noise / airmass,
        "flux": flux,
        "s0": s0,
        "airmass": airmass,
        "target": np.array(targets, dtype=str),
        "quality_level": levels(TAU_CHECKS, failed, quality.final),
    }
    return values, failed, quality.ids


def _noise(tau: Floats, flux: Floats, s0: Floats) -> Floats:
    """From second differences nearby, which smooth cloud barely enters.

    They are taken five samples apart where τ is a running mean, so as to share no sample.
    """
    good = np.isfinite(tau)
    lag = 5 if np.isfinite(flux + s0).any() else 1
    series, noise = tau[good], np.full(tau.shape, np.nan)
    if series.size > 4 * lag:
        second = np.abs(series[2 * lag :] - 2 * series[lag:-lag] + series[: -2 * lag])
        typical = ndimage.median_filter(second, min(_NOISE_SAMPLES, second.size))
        noise[good] = np.pad(typical, lag, "edge") / (_MEDIAN_OF_ABS_NORMAL * np.sqrt(6))
    return noise
