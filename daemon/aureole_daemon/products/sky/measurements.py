"""What the cameras and the supporting instruments measured in each minute of a night."""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aureole_daemon.calibration.history import History
from aureole_daemon.products import result_values
from aureole_daemon.products.quality import is_sound_retrieval, s0_quality
from aureole_daemon.products.sky.classifying import Codes, nearest
from aureole_daemon.products.sky.grid import MINUTE, MinuteGrid, Places
from aureole_daemon.products.sky.vocabulary import State
from aureole_daemon.storage.queries import minutes as queries
from aureole_db import Store
from aureole_retrieval.arrays import Floats, Mask

WEATHER = (
    "temperature_c",
    "humidity_percent",
    "dew_point_c",
    "pressure_hpa",
    "wind_speed_m_s",
    "wind_gust_m_s",
    "rain_mm_h",
)

_LEAST_SAMPLES = 10
# A stored τ is a running mean of five samples.
_SAMPLES_AVERAGED = 5
_READING_REACH_MINUTES = 3
_S0_JUDGED_EVERY_MINUTES = _BRIEF_MINUTES = 5
_DIAMETERS = ("area_weighted_diameter_um", "area_weighted_diameter_sigma_um")
_FROM_RESULTS = (
    "effective_diameter_um",
    "effective_diameter_sigma_um",
    "ice_water_path_g_per_m2",
    "ice_water_path_sigma_g_per_m2",
    "cloud_temperature_c",
)


@dataclass(frozen=True, eq=False)
class Photometry:
    """The τ camera's minutes. `tau` is NaN where it has too few samples, or mostly lost ones."""

    present: Mask
    target: NDArray[Any]
    airmass: Floats
    tau: Floats
    tau_sigma: Floats
    s0_sigma: Floats
    lost: Mask
    provisional: Mask
    doubtful: Mask
    final: Mask
    calibration_ids: list[int]


@dataclass(frozen=True, eq=False)
class Frames:
    """The aureole camera's minutes. `sizes` are means over the frames that pass screening."""

    present: Mask
    verdict: Codes
    target: NDArray[Any]
    airmass: Floats
    tau: Floats
    provisional: Mask
    sized: NDArray[np.int32]
    sizes: dict[str, Floats]


def read_photometry(store: Store, history: History, grid: MinuteGrid) -> Photometry:
    rows = queries.samples_by_minute(store, grid.span)
    places, lasts = grid.places_of(rows), [row.last for row in rows]
    good, lost, tau, squared, airmass = (
        np.array([row[1:-1] for row in rows], float).reshape(-1, 5).T
    )
    last = _columns(lasts)
    last_airmass, s0, provisional, imported = (
        np.array(last.get(name, ()), float)
        for name in ("airmass", "s0", "provisional", "imported_s0")
    )
    targets = np.array(last.get("target", ()), object)
    # The calibration history is slow to ask, and slow to change.
    runs = _first_of_run(places // _S0_JUDGED_EVERY_MINUTES, targets, provisional, imported)
    asked, answer = np.unique(runs, return_inverse=True)
    times = [grid.start + (place + 1) * MINUTE for place in places[asked].tolist()]
    quality = s0_quality(
        history, times, targets[asked].tolist(), last_airmass[asked], s0[asked], imported[asked] > 0
    )
    # Another instrument may well sample once a minute.
    enough = good + lost >= np.where(imported > 0, 1, _LEAST_SAMPLES)
    measured = enough & (good > lost)
    variance = (
        np.maximum(squared - tau**2, 0) * _SAMPLES_AVERAGED / np.fmax(good, _SAMPLES_AVERAGED)
    )
    s0_sigma = np.where((provisional > 0) | (imported > 0), np.nan, quality.relative_sigma[answer])
    return Photometry(
        present=grid.laid_out(places, True, False),
        target=grid.laid_out(places, targets, ""),
        airmass=grid.laid_out(places, airmass),
        tau=grid.laid_out(places, np.where(measured, tau, np.nan)),
        tau_sigma=grid.laid_out(places, np.where(measured, np.sqrt(variance), np.nan)),
        s0_sigma=grid.laid_out(places, np.where(measured, s0_sigma, np.nan)),
        lost=grid.laid_out(places, enough & ~measured, False),
        provisional=grid.laid_out(places, provisional > 0, False),
        doubtful=grid.laid_out(places, quality.doubtful[answer], False),
        final=grid.laid_out(places, quality.final[answer], False),
        calibration_ids=quality.ids,
    )


def read_frames(store: Store, grid: MinuteGrid, *, brief: bool) -> Frames:
    """If `brief`, one frame's stored result stands for all those of a few minutes."""
    found = _columns(queries.frame_retrievals(store, grid.span))
    found["sound"] = list(map(_is_sound, found.get("flags", ()), found.get("frame_flags", ())))
    which, places = _minutes_spanned(grid, found.get("time", ()), found.get("end_time", ()))

    def each(name: str, kind: type = float) -> NDArray[Any]:
        return np.array(found.get(name, ()), kind)[which]

    def count(where: Mask) -> NDArray[np.int32]:
        return np.bincount(places[where], minlength=grid.size).astype(np.int32)

    ice, bare = (each("verdict", str) == verdict for verdict in ("ice", "no_aureole"))
    verdict = np.select([count(bare) > count(ice), count(ice) > 0], [State.no_aureole, State.ice])
    sized = ice & each("sound", bool) & np.isfinite(each("area_weighted_diameter_um"))
    ids = each("id", int)[sized]
    if brief:
        ids = ids[_first_of_run(places[sized] // _BRIEF_MINUTES)]
    sizes = {name: each(name)[sized] for name in _DIAMETERS} | _from_results(store, ids)
    return Frames(
        present=grid.laid_out(places, True, False),
        verdict=verdict.astype(np.int32),
        target=grid.laid_out(places, [name or "" for name in each("target", object)], ""),
        airmass=grid.mean(places, each("airmass")),
        tau=grid.mean(places, each("tau")),
        provisional=count(each("provisional", bool)) > 0,
        sized=count(sized),
        sizes={name: grid.mean(places[sized], values) for name, values in sizes.items()},
    )


def _from_results(store: Store, ids: NDArray[np.int64]) -> dict[str, Floats]:
    distinct, which = np.unique(ids, return_inverse=True)
    parts = queries.parts_by_id(store, distinct.tolist(), result_values.PATHS)
    values = [result_values.values_of_parts(parts[id_]) for id_ in distinct.tolist()]
    return {name: np.array([each[name] for each in values], float)[which] for name in _FROM_RESULTS}


def _first_of_run(*labels: NDArray[Any]) -> Places:
    """For each place, where the run began in which none of the labels has changed."""
    begins = np.ones(labels[0].size, bool)
    begins[1:] = np.any([each[1:] != each[:-1] for each in labels], axis=0)
    return np.maximum.accumulate(np.where(begins, np.arange(begins.size), 0))


@functools.lru_cache(maxsize=1024)
def _is_sound(flags: str, frame_flags: str) -> bool:
    return is_sound_retrieval(json.loads(flags), json.loads(frame_flags))


def read_cloud_base(store: Store, grid: MinuteGrid) -> tuple[Floats, Mask]:
    """The lowest base in metres, and whether the ceilometer was reporting at all."""
    rows = queries.cloud_bases_by_minute(store, grid.span)
    places = grid.places_of(rows)
    base_m = _held(grid, places, [row.base_m for row in rows])
    return base_m, np.isfinite(_held(grid, places, [1] * len(rows)))


def read_weather(store: Store, grid: MinuteGrid) -> dict[str, Floats]:
    rows = queries.weather_readings(store, grid.span)
    places, weather = grid.places_of(rows), {}
    for name in WEATHER:
        values = np.array([row.values.get(name) for row in rows], float)
        known = np.isfinite(values)
        weather[name] = _held(grid, places[known], values[known])
    return weather


def _held(grid: MinuteGrid, places: Places, values: Any) -> Floats:
    """Each minute takes the nearest reading, unless that is far off."""
    laid = grid.laid_out(places, np.array(values, float))
    if not places.size:
        return laid
    source = nearest(grid.laid_out(places, True, False))
    near = np.abs(source - np.arange(grid.size)) <= _READING_REACH_MINUTES
    return np.where(near, laid[source], np.nan)


def _minutes_spanned(grid: MinuteGrid, starts: Any, ends: Any) -> tuple[Places, Places]:
    """Pairs of an exposure and a minute: that of its middle, and each whose middle it spans."""
    start, end = grid.elapsed(starts), grid.elapsed(ends)
    middle = np.floor((start + end) / 2)
    first = np.minimum(np.ceil(start - 0.5), middle).astype(np.intp)
    last = np.maximum(np.floor(end - 0.5), middle).astype(np.intp)
    which = np.repeat(np.arange(first.size), last - first + 1)
    places = first[which] + np.arange(which.size) - np.searchsorted(which, which)
    return which, np.minimum(places, grid.size - 1)


def _columns(rows: Sequence[Any]) -> dict[str, Sequence[Any]]:
    return dict(zip(rows[0]._fields, zip(*rows, strict=True), strict=True)) if rows else {}
