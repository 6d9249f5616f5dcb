"""The pure functions: state, safety, the Sun and the date."""

import dataclasses
from datetime import UTC, datetime, timedelta
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aureole_daemon.config.observing import NightConfig, SafetyConfig
from aureole_daemon.core.nights import night_of, night_span
from aureole_daemon.instrument.cooling import Cooler
from aureole_daemon.interlock.conditions import Permission
from aureole_daemon.interlock.sun import Phase, phase_of_day
from aureole_daemon.interlock.weather import Hazard, Report, hold_off, weather_hazard
from aureole_daemon.night.states import Facts, Outlook, decide
from aureole_drivers.astrometry import Site
from aureole_drivers.devices import WeatherReading

NOW = datetime(2026, 6, 21, tzinfo=UTC)
FAIR = WeatherReading(NOW, 10, 60, 2.6, 1010, 3, 5, 0)
LIMITS = SafetyConfig()

any_facts = st.builds(
    Facts,
    st.builds(
        Permission,
        st.sampled_from(get_args(Phase)),
        st.sampled_from([None, Hazard("weather", "It is raining.")]),
        st.booleans(),
        st.booleans(),
        st.booleans(),
    ),
    fault=st.sampled_from([None, None, "The mount did not park."]),
    cooler=st.sampled_from(get_args(Cooler)),
    outlook=st.sampled_from(get_args(Outlook)),
    **dict.fromkeys(
        ["secured", "roof_open", "darks_due", "flats_due", "focus_due", "visit_due"], st.booleans()
    ),
)


@settings(max_examples=400)
@given(any_facts)
def test_safety_pre_empts_every_state(facts):
    state, permission = decide(facts).state, facts.permission
    if permission.hands_off or facts.fault:
        assert state == ("hands_off" if permission.hands_off else "fault")
    elif permission.hazard or permission.parked_by_operator or permission.phase in ("day", "dusk"):
        shut = ("day", "warming", "cooling", "darks", "twilight", "closed")
        assert state in (shut if facts.secured else ("closing",))
    elif not facts.roof_open:
        assert state == "opening"
    elif permission.paused:
        assert state == "paused"
    assert (decide(facts).cause is None) == (state == "observing")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"rain_mm_h": 0.1}, "raining"),
        ({"wind_speed_m_s": 12.5}, "wind"),
        ({"wind_gust_m_s": 18}, "gust"),
        ({"humidity_percent": 96}, "humidity"),
        ({"dew_point_c": 9.5}, "dew point"),
        ({"dew_point_c": None, "humidity_percent": 94.5}, "0.8 °C"),  # tables: 9.16 °C
        ({"alert": True}, "alert"),
    ],
)
def test_each_hazard_is_named(change, named):
    assert weather_hazard(FAIR, LIMITS) is None
    assert named in weather_hazard(dataclasses.replace(FAIR, **change), LIMITS)


def test_stale_or_missing_weather_is_unsafe():
    assert Report("station", 0).hazard_at(179, LIMITS) is None
    assert "no fresh reading" in Report("station", 0).hazard_at(181, LIMITS).message
    assert "no fresh reading" in Report("station").hazard_at(0, LIMITS).message


def test_the_hold_off():
    assert "1 min" in hold_off(0, 899, LIMITS)
    assert hold_off(0, 900, LIMITS) is None


@pytest.mark.parametrize(
    ("site", "day", "phases"),
    [
        (Site(42.5, -71.5), "2026-03-20", "day dusk twilight dark day"),
        (Site(0, 179), "2026-03-20", "day dusk twilight dark day"),
        (Site(69.65, 18.96), "2026-06-21", "day"),
        (Site(69.65, 18.96), "2026-08-20", "day"),  # the Sun sets, but it never gets dark
        (Site(69.65, 18.96), "2026-12-21", "dusk twilight dark day"),
        (Site(-90, 0), "2026-06-21", "dark"),
        (Site(-90, 0), "2026-12-21", "day"),
        (Site(-90, 0), "2026-04-10", "day"),  # weeks of twilight
    ],
)
def test_the_phases_from_noon_to_noon(site, day, phases):
    noon, _ = night_span(day, site.longitude_deg)
    times = (noon + timedelta(minutes=minute) for minute in range(10, 1420, 10))
    found = [phase_of_day(site, time, NightConfig()) for time in times]
    assert [p for i, p in enumerate(found) if i == 0 or p != found[i - 1]] == phases.split()


@given(st.floats(-180, 180), st.integers(0, 10**7))
def test_a_night_runs_from_local_noon_to_local_noon(longitude_deg, second):
    when = NOW + timedelta(seconds=second)
    start, end = night_span(night_of(when, longitude_deg), longitude_deg)
    assert start <= when < end
    assert (start.hour + start.minute / 60 + longitude_deg / 15) % 24 == pytest.approx(12, abs=0.02)
