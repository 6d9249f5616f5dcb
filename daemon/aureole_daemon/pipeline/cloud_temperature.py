"""The temperature of the cloud in a job's frames, where it can be known."""

import logging
import math
import statistics
from datetime import timedelta

import numpy as np

from aureole_daemon.config.inputs.sounding import read_sounding
from aureole_daemon.config.observing import RetrievalConfig
from aureole_daemon.core.errors import BadInput
from aureole_daemon.pipeline.jobs import TEMPERATURE, Job, settings_of
from aureole_daemon.storage.queries.nights import find_night
from aureole_daemon.storage.queries.readings import LOW_CLOUD_M, latest_reading
from aureole_db import Store
from aureole_db.models import StoredFrame
from aureole_retrieval.frames.frame import CLOUD_TEMPERATURE_RANGE_C

_log = logging.getLogger("aureole")

# Assumed: the middle of a cirrus layer is this far above its base.
_ABOVE_BASE_M = 750.0
_STANDARD_SEA_LEVEL_C = 15.0
_FRESH = timedelta(hours=1)


def cloud_temperature_c(store: Store, job: Job, base_m: float | None) -> float | None:
    """As given; or as it was found before, since a sounding is replaced daily; or by the base."""
    settings = job.settings
    if settings.cloud_temperature_c is not None:
        return settings.cloud_temperature_c
    alike = (row for row in job.rows if settings_of(row, settings) == settings)
    if before := [c for row in alike if (c := row.fitted_with.get(TEMPERATURE)) is not None]:
        return float(statistics.mean(before))
    by_height = settings.sounding_file or settings.lapse_rate_c_per_km
    if not by_height or base_m is None or base_m < LOW_CLOUD_M:
        return None
    celsius = _air_temperature_c(store, job.rows[0], settings, base_m + _ABOVE_BASE_M)
    least, most = CLOUD_TEMPERATURE_RANGE_C
    return round(celsius, 1) if least <= celsius <= most else None


def _air_temperature_c(
    store: Store, frame: StoredFrame, settings: RetrievalConfig, above_site_m: float
) -> float:
    """NaN if nothing tells."""
    night = find_night(store, frame.night)
    site_m = night.elevation_m if night else 0.0
    if settings.sounding_file:
        try:
            heights_m, temperatures_c = read_sounding(settings.sounding_file)
            if heights_m[0] <= site_m + above_site_m <= heights_m[-1]:
                return float(np.interp(site_m + above_site_m, heights_m, temperatures_c))
            _log.warning("%s does not reach the cloud's height", settings.sounding_file)
        except BadInput as error:  # the frame is still worth its retrieval
            _log.warning("The sounding cannot be used: %s", error)
    if (lapse_c_per_km := settings.lapse_rate_c_per_km) is None:
        return math.nan
    weather = latest_reading(store, "weather", frame.time)
    fresh = weather.values if weather and frame.time - weather.time < _FRESH else {}
    if (ground_c := fresh.get("temperature_c")) is None:
        ground_c = _STANDARD_SEA_LEVEL_C - lapse_c_per_km * site_m / 1000
    return float(ground_c - lapse_c_per_km * above_site_m / 1000)
