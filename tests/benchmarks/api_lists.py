"""How long a page of each list takes with a year of data. The target is 100 ms.

The database (over 4 GB) is built in a temporary folder and deleted; name a folder to keep it.
"""

import contextlib
import sqlite3
import statistics
import sys
import tempfile
import time
from pathlib import Path

from aureole_db import Store
from tests.support.web import Served

SAMPLES, NIGHTS = 10_000_000, 365
FRAMES, EVENTS = 300_000, 150_000
REPEATS = 9

_MIDDLE = "night=2026-07-01"
QUERIES = {
    "tau": [
        "", _MIDDLE, f"{_MIDDLE}&order=asc", "since=2026-06-01&until=2026-09-01", "target=Vega",
        "target=Sirius", f"target=Vega&{_MIDDLE}", f"target=Sirius&{_MIDDLE}", "step_s=10800",
        "step_s=10800&order=asc", f"step_s=30&{_MIDDLE}", "step_s=3600&target=Vega",
        "step_s=60&since=2026-03-01&until=2026-09-01", f"step_s=5&target=Vega&{_MIDDLE}",
        "target=vega&target=capella", "step_s=3600&target=vega&target=capella",
        "night=2026-01-05&night=2026-12-05&step_s=600",
    ],
    "frames": [
        "", _MIDDLE, "accepted=false", "reason=camera", "target=Sirius", "kind=dark",
        "accepted=true&target=Vega&since=2026-06-01", "kind=dark&kind=aureole",
    ],
    "retrievals": [
        "", _MIDDLE, "verdict=unusable", "target=Sirius", "current=false", "kind=stack",
        "verdict=ice&target=Vega&order=asc", "kind=frame&kind=stack&verdict=ice&verdict=unusable",
    ],
    "nights": ["", "order=asc"],
    "events": ["", _MIDDLE, "level=alarm", "kind=control", "kind=state&level=alarm",
               "kind=control&level=info", f"kind=state&level=info&{_MIDDLE}",
               "kind=state&kind=control", "kind=control&level=info&level=alarm"],
    "readings": ["", _MIDDLE, "source=metar"],
    "calibrations": ["", "kind=psf"],
}  # fmt: skip


def insert(table, count, **columns):
    """One statement: `count` rows, spread evenly over the first 27,400 s of each night."""
    per_night = -(-count // NIGHTS)
    evening_s = f"(strftime('%s', '2026-01-01 23:00') + n / {per_night} * 86400)"
    time_s = f"{evening_s} + n % {per_night} * 27400 / {per_night}"
    known = {
        "NIGHT": f"date({evening_s}, 'unixepoch')",
        "TIME": f"datetime({time_s}, 'unixepoch') || '.250000'",
        "TARGET": f"iif(n % {per_night} < {per_night // 2}, 'Capella', 'Vega')",
    }
    values = ", ".join(str(known.get(value, value)) for value in columns.values())
    names = ", ".join(f'"{name}"' for name in columns)
    return (
        f"WITH RECURSIVE c(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM c WHERE n < {count - 1}) "
        f"INSERT INTO {table} ({names}) SELECT {values} FROM c"
    )


def statements(result):
    when = {"night": "NIGHT", "time": "TIME"}
    seen = when | {"target": "TARGET", "tau": "0.5 + n % 97 / 100.0", "airmass": 1.234}
    seen |= {"provisional": 0}
    yield insert(
        "nights", NIGHTS, id="NIGHT", site_name="'Bench'", latitude_deg=42.48,
        longitude_deg=-71.47, elevation_m=70, simulated=1, software_version="'0'",
    )  # fmt: skip
    yield insert("tau_samples", SAMPLES, **seen, exposure_s=0.21, flux=4.1e6 + 0.5, s0=9.3e6 + 0.5)
    yield insert(
        "frames", FRAMES, **seen, kind="'aureole'", exposure_s=30, accepted="n % 5 > 0",
        reason="iif(n % 5, NULL, 'unsteady')", binning=4, origin_x=0,
        origin_y=0, source_diameter_arcsec=0, sha256="hex(randomblob(32))", details="'{}'",
    )  # fmt: skip
    yield "INSERT INTO frame_pixels SELECT id, x'00' FROM frames WHERE accepted"
    yield insert(
        "retrievals", FRAMES * 4 // 5, **seen, end_time="TIME", kind="'frame'", frame_id="n + 1",
        current=1, method="'forward'", verdict="iif(n % 9, 'ice', 'no_aureole')", flags="'[]'",
        area_weighted_diameter_um="100.5 + n % 90", area_weighted_diameter_sigma_um=9.5,
        frame_ids="'[1]'", calibration_ids="'[1]'", settings="'{}'", software_version="'0'",
        result=result,
    )  # fmt: skip
    details = "json_object('state', 'waiting', 'cause', 'unsteady', 'reason', 'The cloud changes.')"
    yield insert(
        "events", EVENTS, **when, level="'info'", kind="'state'", message="'Wait.'", details=details
    )
    yield insert("readings", EVENTS, **when, source="'weather'", values=details)
    yield insert(
        "calibrations", 3650, time="TIME", kind="'s0'", origin="'measured'", values=details
    )


def build(store, result="json_object('padding', hex(zeroblob(4500)))", *more):
    """False if the year is there already. `result` and `more` are SQL."""
    with contextlib.closing(sqlite3.connect(store.file, isolation_level=None)) as database:
        if database.execute("SELECT count(*) FROM nights").fetchone()[0]:
            return False
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        for statement in (*statements(result), *more):
            database.execute(statement)
        database.execute("PRAGMA journal_mode = WAL")
    return True


def page_ms(api, url):
    """The median, and the URL of the next page."""
    times_ms = []
    for _ in range(REPEATS):
        start_s = time.perf_counter()
        answer = api.http.get(url).raise_for_status()
        times_ms.append(1000 * (time.perf_counter() - start_s))
    return statistics.median(times_ms), answer.json()["next"]


def measure(api):
    print(f"{'ms for a page of':<68}{'100':>6}{'1000':>6}{'next':>6}")
    slowest_ms = 0
    for name, queries in QUERIES.items():
        for query in queries:
            short_ms, _ = page_ms(api, f"/api/v1/{name}?{query}")
            long_ms, following = page_ms(api, f"/api/v1/{name}?limit=1000&{query}")
            next_ms = page_ms(api, following)[0] if following else 0
            slowest_ms = max(slowest_ms, short_ms, long_ms, next_ms)
            print(f"{name + '?' + query:<68}{short_ms:6.0f}{long_ms:6.0f}{next_ms:6.0f}")
    print(f"slowest: {slowest_ms:.0f} ms (target 100 ms)")


def main():
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(sys.argv[1] if sys.argv[1:] else scratch)
        with Store.open(data) as store:
            store.close()
            build(store)
            with Served(store) as api:
                measure(api)


if __name__ == "__main__":
    main()
