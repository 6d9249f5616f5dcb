import asyncio
import contextlib
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import Engine, event

from aureole_daemon.core.status import DeviceStatus, Status
from aureole_daemon.core.text import one_line
from aureole_daemon.telemetry.metrics import render_metrics
from aureole_db import Store, StoreAway
from tests.support.stored_night import frame_row, retrieval_row, site_night, tau_row
from tests.support.telemetry import HOSTILE

ROOT = Path(__file__).parents[3]
TIME = datetime(2026, 12, 22, 2, tzinfo=UTC)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    yesterday, later = TIME - timedelta(days=1), TIME + timedelta(minutes=1)
    with Store.open(tmp_path_factory.mktemp("data")) as store:
        store.add(site_night("2026-12-20"), site_night("2026-12-21", name=HOSTILE))
        store.add(
            frame_row(yesterday),
            frame_row(TIME),
            frame_row(later, accepted=False, reason="unsteady"),
            frame_row(later + timedelta(hours=1), kind="dark"),
            tau_row(TIME, 0.4),
            tau_row(later, 0.7),
        )
        store.add(
            retrieval_row(TIME, 2, diameter_um=150.0),
            retrieval_row(later, 2, diameter_um=999.0, current=False),
            retrieval_row(later, 2, diameter_um=999.0, kind="stack"),
        )
        yield store


def parse(exposition):
    families = text_string_to_metric_families(exposition.decode())
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def busy(**more):
    return Status(
        site=HOSTILE,
        simulated=True,
        state="observing",
        target=HOSTILE,
        devices={"mount": DeviceStatus(True), HOSTILE: DeviceStatus(False, "gone")},
        alarms={HOSTILE: "Help."},
        disk_free_bytes=10**9,
        **{"weather": {"wind_speed_m_s": 3.5, "rain_mm_h": None, "measured_at": TIME}} | more,
    )


def test_stored_data_alone(store):
    found = parse(render_metrics(store, None))
    expected = {
        ("aureole_daemon_running",): 0,
        ("aureole_database_up",): 1,
        ("aureole_tau_samples_total",): 2,
        ("aureole_frames_total",): 4,
        ("aureole_tau",): 0.7,
        ("aureole_frame_timestamp_seconds",): TIME.timestamp() + 60,
        ("aureole_area_weighted_diameter_meters",): 150e-6,
        ("aureole_night_frames", "accepted"): 1,
        ("aureole_night_frames", "unsteady"): 1,
        ("aureole_night_retrievals", "ice"): 1,
    }
    assert {key: found.get(key) for key in expected} == expected
    assert ("aureole_healthy",) not in found


def test_an_empty_store_has_no_made_up_values(tmp_path):
    with Store.open(tmp_path) as empty:
        found = parse(render_metrics(empty, None))
    assert found["aureole_frames_total",] == 0 and ("aureole_tau",) not in found


async def test_a_running_daemon_seen_from_a_thread(store):
    found = parse(await asyncio.to_thread(render_metrics, store, busy(), ["night"]))
    assert found["aureole_healthy",] == 0
    assert [key for key in found if key[0] == "aureole_stalled"] == [("aureole_stalled", "night")]
    assert found["aureole_state", "observing"] == found["aureole_device_up", "mount"] == 1
    assert found["aureole_wind_speed_meters_per_second",] == 3.5
    assert ("aureole_rain_millimeters_per_hour",) not in found


def test_only_a_standing_alarm_of_daytime_only_can_wait(store):
    status = Status("Site", False, alarms={"park": "Help.", "disk_low": "Soon."})
    found = parse(render_metrics(store, status, daytime_only=["disk_low", "held"]))
    assert [key[1] for key in found if key[0] == "aureole_alarm_can_wait"] == ["disk_low"]
    assert found["aureole_alarm", "disk_low"] == found["aureole_alarm", "park"] == 1


async def test_hostile_names_stay_label_values(store):
    exposition = render_metrics(store, busy())
    found, name = parse(exposition), one_line(HOSTILE)
    assert found["aureole_target", name] == found["aureole_alarm", name] == 1
    assert found["aureole_device_up", name] == 0
    assert all(
        line.startswith((b"# ", b"aureole_", b"process_")) for line in exposition.splitlines()
    )


async def test_the_daemon_is_still_seen_while_the_database_is_away():
    class Away:
        def read(self):
            raise StoreAway("connection refused")

    found = parse(render_metrics(Away(), busy()))
    assert (found["aureole_database_up",], found["aureole_healthy",]) == (0, 1)


def test_no_query_walks_a_long_table(store):
    asked = []

    def note(connection, cursor, statement, parameters, *_):
        asked.append((statement, parameters))

    with contextlib.ExitStack() as stack:
        event.listen(Engine, "before_cursor_execute", note)
        stack.callback(event.remove, Engine, "before_cursor_execute", note)
        render_metrics(store, None)
    selects = [query for query in asked if query[0].startswith("SELECT")]
    assert len(selects) > 5
    with store.read() as session:
        for statement, parameters in selects:
            plan = session.connection().exec_driver_sql(
                f"EXPLAIN QUERY PLAN {statement}", parameters
            )
            [step] = [row[-1] for row in plan]  # A second step would be a sort.
            assert re.search("USING .*INDEX" if "LIMIT" in statement else "^SEARCH", step), step
            assert "(night=?" in step or "LIMIT" in statement or "max(" in statement, step


@pytest.mark.parametrize("file", ["deploy/prometheus-rules.yml", "docs/monitoring.md"])
async def test_the_rules_and_the_manual_name_only_metrics_that_exist(store, file):
    weather = dict.fromkeys(
        ["temperature_c", "dew_point_c", "humidity_percent", "wind_speed_m_s", "wind_gust_m_s"], 1.0
    ) | {"rain_mm_h": 0.0}
    status = busy(
        since=TIME,
        roof="open",
        sun_altitude_deg=1.0,
        airmass=1.0,
        cloud_base_m=1.0,
        camera_temperature_c=-10.0,
        weather=weather,
    )
    served = {key[0] for key in parse(render_metrics(store, status, ["night"], [HOSTILE]))}
    named = set(re.findall(r"\baureole_\w+", (ROOT / file).read_text())) - {"aureole_daemon"}
    assert named and named <= served
