"""Dark hours that yield nothing, and the states in which the daemon waits for a person."""

import asyncio

import pytest

from aureole_daemon.interlock.limits import View
from aureole_daemon.night.idle import IDLE_AFTER_S, Activity, idle_after
from aureole_daemon.telemetry.report.findings import summary
from aureole_daemon.telemetry.report.record import read_record
from aureole_db.models import Event
from aureole_simulators import Fault
from tests.support.campaign import light, run_campaign


def idle_s_after(causes):
    idle_s = 0.0
    for step, cause in enumerate(causes):
        idle_s = idle_after(idle_s, Activity(True, cause, "", -1e9), 10.0 * step, 10.0)
    return idle_s


def test_slewing_about_under_cloud_is_excused_but_a_fault_with_glimpses_of_cloud_is_not():
    assert idle_s_after((["setup"] * 12 + ["blocked"] * 6) * 100) < IDLE_AFTER_S / 10
    assert idle_s_after((["unsteady"] + ["device"] * 50) * 4) > IDLE_AFTER_S
    assert idle_s_after([None] * 180) == IDLE_AFTER_S  # exposing, with every frame rejected


@pytest.mark.parametrize("silent", ["sensor", "topic"])
def test_a_silence_that_keeps_the_roof_shut_is_an_alarm_and_is_in_the_report(
    tmp_path, monkeypatch, silent
):
    async def script(campaign):
        await asyncio.sleep(1780)
        assert "idle" not in campaign.status.alarms
        await asyncio.sleep(60)
        assert "gives no fresh reading" in campaign.status.alarms["idle"]

    monkeypatch.setattr(
        "aureole_daemon.service.observatory.run_mqtt", lambda *_: asyncio.sleep(1e6)
    )
    topic = {"mqtt": {"host": "127.0.0.1", "safety_topic": "silent"}} if silent == "topic" else {}
    faults = (Fault("disconnect", "weather"),) if silent == "sensor" else ()
    campaign = run_campaign(
        tmp_path, light(faults=faults, tables={"night": {"darks": 0}} | topic), script
    )
    said = summary(read_record(campaign.store, "2011-12-16"))
    assert "Needs you: A silent weather sensor" in said and "Nothing needs you" not in said


def test_stars_that_are_all_out_of_reach_are_not_taken_for_cloud(tmp_path, monkeypatch):
    async def script(campaign):
        await asyncio.sleep(1900)
        assert "No target can be reached" in campaign.status.alarms["idle"]

    monkeypatch.setattr(View, "path_breach", lambda *_, **__: "the horizon limit")
    campaign = run_campaign(tmp_path, light(tables={"night": {"darks": 0}}), script)
    assert 0 < len(campaign.rows(Event, kind="target")) < 20


def test_a_night_of_rain_is_no_alarm(tmp_path):
    async def script(campaign):
        await asyncio.sleep(2000)
        assert campaign.status.alarms == {}

    run_campaign(tmp_path, light(faults=(Fault("rain"),), tables={"night": {"darks": 0}}), script)


def test_hands_off_and_a_fault_are_states_and_a_forgotten_hold_gets_a_reminder(tmp_path):
    async def script(campaign):
        await campaign.until_state("observing", 200)
        campaign.faults.start("foreign_slew")
        await campaign.until_state("fault", 5)
        assert list(campaign.status.faults) == ["mount_moved"]
        campaign.controls.stop()
        await campaign.until_state("hands_off", 2)
        await asyncio.sleep(1850)
        assert campaign.status.hands_off and "held" in campaign.status.alarms
        campaign.controls.clear_fault()
        campaign.controls.resume()
        await campaign.until(lambda: not campaign.status.alarms, 200)
        assert campaign.status.state == "observing"

    assert "held" in run_campaign(tmp_path, light(), script).config.alerts.daytime_only


def test_a_database_that_never_opens_does_not_keep_the_roof_open(tmp_path):
    async def script(campaign):
        await campaign.until_state("observing", 200)
        await campaign.crash()
        campaign._open = lambda: asyncio.sleep(1e6)
        campaign.begin()
        campaign.faults.start("rain")
        await campaign.until(lambda: campaign.truth.roof() == "moving", 60)
        assert campaign.status.state == "starting"

    assert run_campaign(tmp_path, light(), script).stopped_safely
