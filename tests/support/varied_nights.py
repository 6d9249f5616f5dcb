"""Stored nights whose minutes follow a script, one letter to a minute."""

from datetime import UTC, datetime, timedelta

from aureole_daemon.core.nights import night_of
from aureole_db.models import Reading, TauSample
from tests.support import stored_night as rows

MINUTE = timedelta(minutes=1)
EVENING = datetime(2026, 3, 2, 2, 0, tzinfo=UTC)  # well after dark, in the night of 2026-03-01
AIRMASS = 1.25

# The daemon's state and cause, and the τ of the samples. A capital has a frame of that verdict.
_LETTERS = {
    "I": ("observing", None, 1.0),
    "W": ("observing", None, 0.8),
    "u": ("waiting", "unsteady", 1.5),
    "c": ("waiting", "clear", 0.01),
    "t": ("waiting", "thick", 5.0),
    "l": ("waiting", "thick", "lost"),
    "f": ("waiting", "device", "failed"),
    "b": ("waiting", "blocked", None),
    "a": ("acquiring", "setup", None),
    "r": ("closed", "weather", None),
}
_VERDICTS = {"I": "ice", "W": "no_aureole"}


def store_script(
    store, script, start=EVENING, *, ends=True, bases_m=None, provisional=False, **ice
):
    """`ice` goes into the retrievals of ice. `bases_m` gives the ceilometer's report by minute."""
    night = night_of(start, rows.LONGITUDE_DEG)
    found = [rows.site_night(night), rows.event_row(start, "start")]
    frames = []
    for number, letter in enumerate(script):
        time, (state, cause, tau) = start + number * MINUTE, _LETTERS[letter]
        if letter != script[number - 1 : number]:
            found.append(rows.state_row(time, state, cause))
        if tau is not None:
            seconds = range(0, 60, 5)
            found += [
                _sample(night, time + timedelta(seconds=s), tau, provisional) for s in seconds
            ]
        if letter in _VERDICTS:
            frames.append((rows.frame_row(time + MINUTE / 4), letter))
    for number, base_m in (bases_m or {}).items():
        values = {"cloud_base_m": base_m}
        found.append(
            Reading(night=night, time=start + number * MINUTE, source="ceilometer", values=values)
        )
    if ends:
        found.append(rows.state_row(start + len(script) * MINUTE, "stopped", "stopped"))
    store.add(*found, *(frame for frame, _ in frames))
    store.add(*(_retrieval(frame, letter, provisional, ice) for frame, letter in frames))


def _sample(night, time, tau, provisional):
    measured = {"tau": tau} if isinstance(tau, float) else {"flag": "lost"}
    return TauSample(
        night=night,
        time=time,
        target="Capella",
        exposure_s=None if tau == "failed" else 0.5,
        airmass=AIRMASS,
        provisional=provisional,
        **measured,
    )


def _retrieval(frame, letter, provisional, ice):
    own = ice if letter == "I" else {"diameter_um": None}
    shared = {"verdict": _VERDICTS[letter], "airmass": AIRMASS, "provisional": provisional}
    return rows.retrieval_row(frame.time, frame.id, **shared | own)


def result_of_spheres(diameter_um, tau=1.0):
    """What a retrieval holds of ice spheres of one size, for which 3V/2A is that size."""
    area = tau / 2
    ice_g_per_m2 = 917e3 * area * (2 / 3) * diameter_um * 1e-6
    totals = {
        "ice_water_path_g_per_m2": ice_g_per_m2,
        "ice_water_path_g_per_m2_sigma": 0.25 * ice_g_per_m2,
        "projected_area_m2_per_m2": area,
        "projected_area_m2_per_m2_sigma": 0.07 * area,
    }
    columns = {"range_um": [40.0, 800.0], "line_of_sight": totals}
    return {"diagnostics": {"columns": columns, "columns_50_400": columns}}
