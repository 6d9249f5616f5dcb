"""A τ table's rows as samples of the τ stream."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from aureole_daemon.config.inputs.series import TauTable
from aureole_daemon.config.observing import SiteConfig
from aureole_daemon.core.nights import night_of
from aureole_daemon.storage.night_rows import night_row
from aureole_daemon.storage.queries.nights import keep_night
from aureole_daemon.storage.queries.tau_samples import keep_samples
from aureole_db import Store

_OPTIONAL_NUMBERS = ("exposure_s", "flux", "s0")
_FLAGS = ("saturated", "lost", "late")


def add_samples(store: Store, table: TauTable, site: SiteConfig, target: str) -> int:
    """Store a τ table's rows as samples.

    The columns that `export` writes are kept too. Returns how many rows were new.
    """
    times = [datetime.fromtimestamp(time_s, UTC) for time_s in table.unix_time_s]
    flags = [
        flag if flag in _FLAGS else "lost" if np.isnan(tau) else None
        for flag, tau in zip(table.texts("flag"), table.tau, strict=True)
    ]
    columns: dict[str, Any] = {
        "time": times,
        "night": [night_of(time, site.longitude_deg) for time in times],
        "target": [name or target for name in table.texts("target")],
        "tau": np.where([flag is None for flag in flags], table.tau, np.nan),
        "airmass": table.airmass,
        "flag": flags,
        "provisional": [text == "1" for text in table.texts("provisional")],
        "imported_s0": [text != "1" for text in table.texts("provisional")],
        **{name: table.numbers(name.replace("_", " ")) for name in _OPTIONAL_NUMBERS},
    }
    for night, simulated in set(zip(columns["night"], table.texts("simulated"), strict=True)):
        keep_night(store, night_row(night, site, simulated=simulated == "1"))
    rows = zip(*columns.values(), strict=True)
    return keep_samples(store, [dict(zip(columns, row, strict=True)) for row in rows])
