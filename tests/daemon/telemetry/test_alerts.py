"""Hours of alarms in virtual time, sent through apprise to a real server on loopback."""

import asyncio
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole_daemon.telemetry.alerts import run_alerts
from aureole_daemon.telemetry.alerts.ledger import Ledger
from aureole_drivers.clock import LoopClock
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.telemetry import HOSTILE, PushService, make_bench, running

NEEDS_YOU, ALL_CLEAR = "West Acton needs you", "West Acton: all clear"


@pytest.fixture
def service():
    with PushService() as service:
        yield service


@pytest.fixture
def play(service, tmp_path):
    """Runs `script(bench)` beside the alerts, as one life of the daemon."""

    def run(script, name="West Acton", **alerts):
        async def life():
            clock = LoopClock(datetime(2026, 12, 22, 2, tzinfo=UTC))
            settings = alerts or {"urls": [service.url]}
            bench = make_bench(tmp_path, name=name, clock=clock, alerts=settings)
            async with running(
                run_alerts(
                    bench.config.alerts,
                    bench.clock,
                    bench.data_dir,
                    bench.logbook,
                    bench.progress,
                    bench.status,
                )
            ):
                await asyncio.sleep(1)
                await script(bench)
            return bench

        return run_in_virtual_time(life())

    return run


def test_a_message_says_what_is_true_now_and_no_alarm_that_has_cleared_is_still(play, service):
    async def script(bench):
        bench.logbook.raise_alarm("park", "The mount did not park. The roof is open. Park it.")
        await asyncio.sleep(60)
        bench.logbook.clear_alarm("park")
        bench.logbook.raise_alarm("disk_full", "The disk is full.")
        bench.shown.facts = "It is raining. The roof is closed. The mount is parked."
        await asyncio.sleep(200)

    play(script)
    body = service.received[1]["message"]
    assert "The disk is full." in body and "The roof is closed." in body and "Still" not in body
    assert service.received[2]["message"].startswith("Over: The mount did not park.\n")


def test_alarms_come_once_and_together_and_then_the_all_clear(play, service):
    async def script(bench):
        bench.logbook.event("weather", "Closed for rain.", "warning")
        await asyncio.sleep(60)
        assert service.received == []
        for _ in range(20):
            bench.logbook.raise_alarm("park", "The mount did not park.")
            bench.logbook.raise_alarm("roof", "The roof is still open.")
            await asyncio.sleep(10)
        bench.logbook.clear_alarm("roof")
        await asyncio.sleep(300)
        bench.logbook.clear_alarm("park")
        await asyncio.sleep(300)

    play(script)
    assert service.titles() == [NEEDS_YOU, "West Acton: one alarm less", ALL_CLEAR]
    assert [message["type"] for message in service.received] == ["failure", "success", "success"]
    assert [message["message"].splitlines()[:-1] for message in service.received] == [
        ["The mount did not park.", "The roof is still open."],
        ["Over: The roof is still open.", "Still: The mount did not park."],
        ["Over: The mount did not park."],
    ]


def test_what_can_wait_is_sent_at_eight_in_the_morning(play, service):
    async def script(bench):
        bench.logbook.raise_alarm("disk_low", "The disk is filling.")
        bench.logbook.raise_alarm("database", "The database is away.")
        await asyncio.sleep(600)
        bench.logbook.clear_alarm("database")
        bench.host_clock.step(10.5 * 3600)
        await asyncio.sleep(600)

    play(script)
    # 71.47° west is 4 h 46 min behind UTC.
    assert [message["message"].splitlines() for message in service.received] == [
        ["The disk is filling.", "At 2026-12-22 12:45 UTC the state is starting."]
    ]


def test_a_flapping_alarm_wakes_once(play, service):
    async def script(bench):
        for _ in range(30):
            bench.logbook.raise_alarm("camera", "The camera is gone.")
            await asyncio.sleep(20)
            bench.logbook.clear_alarm("camera")
            await asyncio.sleep(40)
        await asyncio.sleep(200)

    play(script)
    assert service.titles() == [NEEDS_YOU, ALL_CLEAR]


def test_a_failing_service_is_retried_alone_and_its_secrets_stay_out(
    play, service, caplog, tmp_path
):
    async def script(bench):
        service.status = 500
        bench.logbook.raise_alarm("park", "The mount did not park.")
        await asyncio.sleep(600)
        assert 3 < service.requests < 20
        service.status = 200
        await asyncio.sleep(600)

    caplog.set_level("DEBUG")
    with PushService() as other:
        bench = play(script, urls=[service.url, other.url])
    assert service.titles() == other.titles() == [NEEDS_YOU]
    assert bench.recorder.warnings() == ["Cannot send an alert through JSON; trying again."]
    stored = "".join(path.name + path.read_text() for path in tmp_path.rglob("*.json"))
    assert "did not park" in stored and "s3cret" not in stored + caplog.text


def test_an_alarm_on_the_way_out_is_sent_and_restarts_do_not_repeat_it(play, service):
    async def fail_to_park(bench):
        bench.logbook.raise_alarm("park", "The mount did not park.")

    async def fail_again_later(bench):
        await asyncio.sleep(300)
        await fail_to_park(bench)
        await asyncio.sleep(60)

    play(fail_to_park)
    assert service.titles() == [NEEDS_YOU]
    play(fail_again_later)
    assert service.titles() == [NEEDS_YOU]
    play(lambda _: asyncio.sleep(1000))
    play(lambda _: asyncio.sleep(1000))
    assert service.titles() == [NEEDS_YOU, ALL_CLEAR]


def test_only_a_lasting_stall_is_an_alarm(play, service):
    async def script(bench):
        for _ in range(5):
            bench.progress.promise("night", 10)
            await asyncio.sleep(90)
        assert service.received == []
        await asyncio.sleep(90)
        assert "no progress in: night" in service.received[0]["message"]
        bench.progress.promise("night", 1000)
        await asyncio.sleep(200)

    play(script)
    assert service.titles() == [NEEDS_YOU, ALL_CLEAR]


def test_the_heartbeat_stops_with_progress(play, service, caplog):
    async def script(bench):
        bench.progress.promise("night", 200)
        await asyncio.sleep(1000)
        assert service.received == ["/s3cret-token"] * 3
        bench.progress.promise("night", 1000)
        service.status = 404
        await asyncio.sleep(300)

    caplog.set_level("DEBUG")
    bench = play(script, heartbeat_url=f"http://{service.address}/s3cret-token")
    assert service.requests == 8
    assert bench.recorder.warnings() == ["The heartbeat URL failed: it answered 404."]
    assert "s3cret" not in caplog.text


def test_hostile_names_stay_text_even_for_a_service_that_takes_html(play, service):
    async def script(bench):
        bench.logbook.raise_alarm("device", HOSTILE)

    play(script, name=HOSTILE, urls=[f"{service.url}?format=html"])
    [message] = service.received
    assert message["title"].isprintable()
    assert "&lt;b" in message["message"] and "<b x" not in message["message"]


def follow(spells_min):
    """Alternating spells with and without an alarm. Gives what was sent, by the minute."""
    ledger, sent, minute = Ledger({}, 0), [], 0
    for index, length in enumerate(spells_min):
        alarms = {} if index % 2 else {"key": "text"}
        for _ in range(length):
            minute += 1
            news = ledger.review(alarms, 60.0 * minute)
            ledger.delivered(news, 60.0 * minute)
            sent += [(minute, kind) for kind, found in vars(news).items() if found]
            assert ledger.told or not alarms, "a standing alarm was withheld"
    return sent


@given(st.lists(st.integers(1, 120), min_size=1, max_size=60))
def test_however_an_alarm_flaps_it_wakes_at_most_four_times_and_ends_cleared(spells_min):
    quiet_end = [400] if len(spells_min) % 2 else [1, 400]
    kinds = [kind for _, kind in follow(spells_min + quiet_end) if kind != "standing"]
    assert kinds in [["raised", "over"] * times for times in (1, 2, 3, 4)]


def test_a_standing_alarm_is_repeated_daily():
    assert follow([3000]) == [(1, "raised"), (1441, "standing"), (2881, "standing")]
