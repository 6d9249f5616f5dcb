"""Against a real Mosquitto."""

import asyncio
import contextlib
import gc
import json
import re
import signal
from datetime import UTC, datetime, timedelta

import jinja2
import pytest

from aureole_daemon.core.status import DeviceStatus
from aureole_daemon.telemetry.mqtt import Inbox, client, run_mqtt
from aureole_daemon.telemetry.mqtt.topics import Topics
from aureole_drivers.errors import DeviceError
from tests.support.mosquitto import PASSWORD, Mosquitto, make_certificate
from tests.support.stored_night import frame_row, retrieval_row, tau_row
from tests.support.telemetry import HOSTILE, make_bench, running, until

pytestmark = pytest.mark.integration

TIME = datetime(2026, 12, 22, 2, tzinfo=UTC)
PREFIX = "aureole/west-acton"
NODE = "aureoleff7461901306"
INPUTS = {"weather_topic": "station/weather", "safety_topic": "station/safe"}


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@contextlib.asynccontextmanager
async def daemon(tmp_path, settings, name="West Acton"):
    bench = make_bench(tmp_path, name=name, mqtt=settings)
    inbox = Inbox(bench.config, bench.clock)
    async with running(
        run_mqtt(
            bench.config.mqtt,
            bench.clock,
            bench.feed,
            bench.logbook,
            bench.progress,
            bench.status,
            inbox,
        )
    ):
        await asyncio.sleep(0.01)
        yield bench, inbox


@contextlib.asynccontextmanager
async def watching(broker):
    """The latest payload on every topic."""
    latest = {}

    async def collect():
        async for message in watcher.messages:
            latest[message.topic.value] = message.payload.decode()

    async with broker.client() as watcher, running(collect()):
        await watcher.subscribe("#")
        yield latest


async def retained(broker):
    """What a newcomer gets before its own message comes back."""
    found = {}
    async with broker.client() as newcomer:
        await newcomer.subscribe("#")
        await newcomer.publish("end", "end")
        async for message in newcomer.messages:
            if message.topic.value == "end":
                break
            if message.retain:
                found[message.topic.value] = message.payload.decode()
    return found


async def availability(latest, word):
    await until(lambda: latest.get(f"{PREFIX}/availability") == word)


async def results_have_come(latest):
    """Rows and the status are followed apart, so either may be sent first."""

    def complete():
        ours = {topic.rpartition("/")[2]: payload for topic, payload in latest.items()}
        alarmed = all("did not park" in ours.get(name, "") for name in ("status", "alerts"))
        return alarmed and ours.keys() >= {"tau", "frames", "retrievals", "stacks"}

    await until(complete)


async def answer(ask):
    async with asyncio.timeout(60):
        while True:
            with contextlib.suppress(DeviceError):
                return await ask()
            await asyncio.sleep(0.02)


def publish_results(bench, target="Capella"):
    for row in (
        tau_row(TIME, 0.5, target),
        frame_row(TIME, id=7, target=target),
        frame_row(TIME, id=8, kind="dark"),
        retrieval_row(TIME, 7, id=3, target=target, tau=float("nan")),
        retrieval_row(TIME, 7, id=4, kind="stack", diameter_um=140.0),
    ):
        bench.feed.publish(row)
    bench.logbook.raise_alarm("park", "The mount did not park.")


async def test_the_topics_and_their_payloads(broker, tmp_path):
    async with watching(broker) as latest:
        async with daemon(tmp_path, broker.settings) as (bench, _):
            await availability(latest, "online")
            publish_results(bench)
            await results_have_come(latest)
            await until(lambda: "did not park" in latest.get(f"{PREFIX}/events", ""))
            bench.shown.state = "stopped"
        await availability(latest, "offline")
    kept = await retained(broker)
    sensors = "state reason target tau verdict diameter last_retrieval camera_temperature disk_free"
    ours = "availability status tau frames retrievals stacks alerts"
    assert set(kept) == {
        *(f"{PREFIX}/{name}" for name in ours.split()),
        *(f"homeassistant/sensor/{NODE}/{key}/config" for key in [*sensors.split(), "alarm_text"]),
        *(f"homeassistant/binary_sensor/{NODE}/{key}/config" for key in ("safety", "alarm")),
    }
    assert json.loads(kept[f"{PREFIX}/tau"]) == {
        "time": "2026-12-22T02:00:00+00:00", "target": "Capella", "tau": 0.5, "airmass": None,
        "flag": None, "provisional": False, "simulated": False,
    }  # fmt: skip
    assert json.loads(kept[f"{PREFIX}/status"])["state"] == "stopped"
    assert json.loads(kept[f"{PREFIX}/frames"])["id"] == 7
    retrieval = json.loads(kept[f"{PREFIX}/retrievals"])
    assert (retrieval["area_weighted_diameter_um"], retrieval["tau"]) == (150, None)
    assert json.loads(kept[f"{PREFIX}/alerts"])["alarms"] == {"park": "The mount did not park."}
    assert json.loads(latest[f"{PREFIX}/events"])["details"] == {"key": "park"}


async def test_hostile_names_stay_text_and_every_sensor_reads_its_topic(broker, tmp_path):
    async with watching(broker) as latest, daemon(tmp_path, broker.settings, HOSTILE) as (bench, _):
        status = bench.shown
        status.target, status.reason, status.disk_free_bytes = HOSTILE, "x" * 300, 5 * 10**9
        status.devices = {HOSTILE: DeviceStatus(False, HOSTILE)}
        publish_results(bench, HOSTILE)
        await results_have_come(latest)
    assert all(re.fullmatch(r"[\w-]+(/[\w-]+)+", topic) for topic in latest)
    shown = {}
    for topic, payload in latest.items():
        if topic.startswith("homeassistant/"):
            entity = json.loads(payload)
            assert entity["device"]["name"] == f"Aureole {HOSTILE}"
            assert entity["name"].isascii()
            assert ("expire_after" in entity) == entity["state_topic"].endswith("/status")
            template = jinja2.Template(entity["value_template"], undefined=jinja2.StrictUndefined)
            state = json.loads(latest[entity["state_topic"]])
            shown[topic.split("/")[3]] = template.render(value_json=state)
    assert shown == {
        "state": "starting", "reason": "x" * 255, "target": HOSTILE, "tau": "None",
        "verdict": "ice", "diameter": "150.0", "last_retrieval": "2026-12-22T02:00:00+00:00",
        "camera_temperature": "None", "disk_free": "5.0", "safety": "ON", "alarm": "ON",
        "alarm_text": "The mount did not park.",
    }  # fmt: skip


async def test_a_killed_broker_gets_everything_again_and_is_heard_again(tmp_path):
    with Mosquitto(tmp_path, tls=True) as broker:
        async with daemon(tmp_path, broker.settings | INPUTS) as (bench, inbox):
            async with watching(broker) as latest:
                await availability(latest, "online")
            before = set(await retained(broker))
            broker.kill()
            await until(bench.recorder.warnings)
            for second in range(1000):
                bench.feed.publish(tau_row(TIME, second))
                await asyncio.sleep(0)
            broker.start()
            async with watching(broker) as latest:
                await availability(latest, "online")
            after = await retained(broker)
            assert set(after) == before | {f"{PREFIX}/tau"}
            assert json.loads(after[f"{PREFIX}/tau"])["tau"] == 999
            async with broker.client() as station:
                await station.publish("station/weather", '{"wind_speed_m_s": 4.5}')
                assert (await answer(inbox.weather.read)).wind_speed_m_s == 4.5


async def test_a_frozen_broker_is_given_up_on_and_found_again(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(client, "_FAREWELL_WITHIN_S", 0.1)
    async with daemon(tmp_path, broker.settings) as (bench, _):
        async with watching(broker) as latest:
            await availability(latest, "online")
        broker.process.send_signal(signal.SIGSTOP)
        with monkeypatch.context() as impatient:
            impatient.setattr(client, "_ANSWER_WITHIN_S", 0.1)
            bench.feed.publish(tau_row(TIME, 0.1))
            await until(bench.recorder.warnings)
        bench.feed.publish(tau_row(TIME, 0.25))
        broker.process.send_signal(signal.SIGCONT)
        async with watching(broker) as latest:
            await until(lambda: '"tau": 0.25' in latest.get(f"{PREFIX}/tau", ""))
            await availability(latest, "online")
    assert bench.recorder.warnings()[0].endswith("it does not answer")


async def test_the_broker_says_offline_for_a_daemon_that_was_cut_off(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(client, "_FIRST_RETRY_S", 1000)
    async with watching(broker) as latest, daemon(tmp_path, broker.settings):
        await availability(latest, "online")
        # Taking its identifier makes the broker drop the connection without a goodbye.
        async with broker.client(identifier=Topics(PREFIX).identifier):
            await availability(latest, "offline")
        assert (await retained(broker))[f"{PREFIX}/availability"] == "offline"


async def test_a_retained_safe_does_not_open_the_roof(broker, tmp_path, monkeypatch):
    monkeypatch.setattr(client, "_EXPLAIN_EVERY_S", 0.02)
    async with broker.client() as station:
        await station.publish("station/safe", "safe", qos=1, retain=True)
        async with watching(broker) as latest, daemon(tmp_path, broker.settings | INPUTS) as pair:
            monitor = pair[1].safety_monitor
            await availability(latest, "online")
            with pytest.raises(DeviceError, match="retained and has no time"):
                await monitor.is_safe()
            await station.publish("station/safe", "safe", retain=True)
            assert await answer(monitor.is_safe)
            await until(pair[0].recorder.warnings)
    silence = "MQTT topic station/weather: nothing has come yet."
    assert pair[0].recorder.warnings().count(silence) == 1


@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")
@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [
        ("password", "Not authorized"),
        ("ca_file", "certificate verify failed"),
        ("cert_file", "cannot load mqtt.cert_file or key_file: No such file"),
    ],
)
async def test_a_mistake_is_named_and_nothing_is_published(tmp_path, caplog, mistake, complaint):
    wrong = {
        "password": f"not-{PASSWORD}",
        "ca_file": make_certificate(tmp_path, "stranger")[0],
        "cert_file": tmp_path / "absent",
    }
    caplog.set_level("DEBUG")
    with Mosquitto(tmp_path, tls=True) as broker:
        async with daemon(tmp_path, broker.settings | {mistake: wrong[mistake]}) as (bench, _):
            await until(bench.recorder.warnings)
        assert await retained(broker) == {}
    gc.collect()  # paho leaves the socket of a failed handshake to the collector.
    assert complaint in bench.recorder.warnings()[0]
    assert PASSWORD not in caplog.text


async def test_a_refused_subscription_is_named_and_the_link_stays(tmp_path, monkeypatch):
    monkeypatch.setattr(client, "_FAREWELL_WITHIN_S", 0.1)

    async def refuse_the_safety_topic(reader, writer):
        """Mosquitto grants every subscription, and applies its rules only to the messages."""
        with contextlib.closing(writer):
            await reader.read(4096)
            writer.write(b"\x20\x02\x00\x00")  # CONNACK
            for _ in INPUTS:
                packet = await reader.read(4096)
                code = b"\x80" if b"station/safe" in packet else b"\x01"
                writer.write(b"\x90\x03" + packet[2:4] + code)  # SUBACK
            await reader.read()

    async with await asyncio.start_server(refuse_the_safety_topic, "127.0.0.1", 0) as server:
        settings = {"host": "127.0.0.1", "port": server.sockets[0].getsockname()[1], **INPUTS}
        async with daemon(tmp_path, settings) as (bench, _):
            await until(lambda: any("Connected" in row.message for row in bench.recorder.rows))
    refusals = [row.message for row in bench.recorder.rows if "refuses" in row.message]
    assert refusals
    assert all("subscription to station/safe;" in message for message in refusals)


async def test_offline_is_said_even_to_a_broker_too_slow_to_acknowledge(tmp_path, monkeypatch):
    """DISCONNECT makes a broker discard the will (MQTT-3.14.4-3)."""
    monkeypatch.setattr(client, "_FAREWELL_WITHIN_S", 0.1)
    heard = asyncio.Queue()

    async def never_acknowledge(reader, writer):
        with contextlib.closing(writer):
            await reader.read(4096)
            writer.write(b"\x20\x02\x00\x00")  # CONNACK
            heard.put_nowait(await reader.read(1))
            heard.put_nowait(await reader.read())

    async with await asyncio.start_server(never_acknowledge, "127.0.0.1", 0) as server:
        settings = {"host": "127.0.0.1", "port": server.sockets[0].getsockname()[1]}
        async with daemon(tmp_path, settings):
            await heard.get()
        assert (await heard.get()).endswith(b"offline\xe0\x00")  # and then DISCONNECT


async def test_a_broker_that_keeps_hanging_up_is_explained_once(tmp_path, monkeypatch):
    """A broker that may not take a message can only drop it or the link (MQTT-3.3.5-2)."""
    attempts, converse = [], client._Link._converse

    async def four_times(link):
        attempts.append(link)
        await (converse(link) if len(attempts) <= 4 else asyncio.Event().wait())

    monkeypatch.setattr(client._Link, "_converse", four_times)
    monkeypatch.setattr(client, "_FIRST_RETRY_S", 0.01)
    with Mosquitto(tmp_path, "max_packet_size 200") as broker:
        async with daemon(tmp_path, broker.settings) as (bench, _):
            await until(lambda: len(attempts) > 4)
    messages = [row.message for row in bench.recorder.rows]
    assert len(messages) == len(set(messages))
    assert any("another daemon" in message for message in messages)


async def test_a_redone_retrieval_is_sent_but_the_newest_stays_retained(broker, tmp_path):
    async with watching(broker) as latest, daemon(tmp_path, broker.settings) as (bench, _):
        await availability(latest, "online")
        past = datetime(2020, 1, 2, tzinfo=UTC)
        bench.feed.publish(retrieval_row(past, 7, id=3))
        bench.feed.publish(retrieval_row(past - timedelta(hours=1), 2, id=4))
        await until(lambda: '"id": 4' in latest.get(f"{PREFIX}/retrievals", ""))
    assert json.loads((await retained(broker))[f"{PREFIX}/retrievals"])["id"] == 3
