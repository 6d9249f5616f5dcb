"""The minutes as a dataset."""

from datetime import UTC
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from aureole_daemon.products.assembly import add_origin, assemble
from aureole_daemon.products.quality import SKY_CHECKS
from aureole_daemon.products.sky.classifying import CLEAR_BELOW_TAU, OPAQUE_ABOVE_TAU
from aureole_daemon.products.sky.record import SkyRecord
from aureole_daemon.products.variables import CODES
from aureole_daemon.storage.span import Span
from aureole_db import Store

_TITLE = "State of the night sky in each minute, from stellar photometry and aureoles"
_COLUMN_OF = {
    "sky_state": "state",
    "not_observed_reason": "reason",
    "sky_state_basis": "basis",
    "tau": "tau",
    "tau_uncertainty": "tau_sigma",
    "tau_calibration_uncertainty": "tau_calibration_sigma",
    "tau_vertical": "tau_vertical",
    "tau_lower_limit": "tau_lower_limit",
    "frames_sized": "frames_sized",
    "area_weighted_diameter": "area_weighted_diameter_um",
    "area_weighted_diameter_uncertainty": "area_weighted_diameter_sigma_um",
    "effective_diameter": "effective_diameter_um",
    "effective_diameter_uncertainty": "effective_diameter_sigma_um",
    "ice_water_path": "ice_water_path_g_per_m2",
    "ice_water_path_uncertainty": "ice_water_path_sigma_g_per_m2",
    "cloud_temperature": "cloud_temperature_c",
    "cloud_base_height": "cloud_base_m",
    "air_temperature": "temperature_c",
    "relative_humidity": "humidity_percent",
    "dew_point": "dew_point_c",
    "air_pressure": "pressure_hpa",
    "wind_speed": "wind_speed_m_s",
    "wind_gust": "wind_gust_m_s",
    "rain_rate": "rain_mm_h",
    "target": "target",
    "airmass": "airmass",
    "quality_level": "quality_level",
}
_TYPES = dict.fromkeys((*CODES, "frames_sized"), np.int32) | {"target": str}
_COMMENTS = {
    "sky_state": (
        f"Clear is a line-of-sight optical depth below {CLEAR_BELOW_TAU}, and opaque one above "
        f"{OPAQUE_ABOVE_TAU}. The instrument leaves a hidden star for another, so it finds less "
        "opaque cloud than a fixed line of sight would."
    ),
    "tau": "The mean over the minute.",
    "tau_uncertainty": "From the scatter within the minute, which includes that of the cloud.",
}


def sky_dataset(store: Store, span: Span, level: str = "raw") -> xr.Dataset:
    """Minutes below the `level` stay in it, as not observed."""
    nights = [minutes.at_level(level) for minutes in SkyRecord(store).read(span)]

    def joined(name: str, kind: Any) -> NDArray[Any]:
        return np.concatenate([np.empty(0, kind), *(each[name].astype(kind) for each in nights)])

    starts = [time.replace(tzinfo=UTC) for time in joined("time", "datetime64[m]").tolist()]
    values = {name: joined(key, _TYPES.get(name, float)) for name, key in _COLUMN_OF.items()}
    failed = {name: joined(name, bool) for name in ("provisional", "s0_in_doubt")}
    dataset = assemble(starts, np.full(len(starts), 60.0), values, SKY_CHECKS, failed)
    dataset["time"].attrs["long_name"] = "Time at the middle of the minute"
    for name, comment in _COMMENTS.items():
        dataset[name].attrs["comment"] = comment
    sites = {each.site.id for each in nights}
    used = (id_ for each in nights for id_ in each.calibration_ids)
    return add_origin(dataset, store, _TITLE, sites, used)
