"""Whether the ceilometer, the METAR feed and the MQTT broker can be reached."""

import asyncio
import functools
import warnings
from collections.abc import Awaitable
from datetime import datetime, timedelta

from aureole_daemon.config import Config
from aureole_daemon.config.supporting import MessagesConfig
from aureole_daemon.config.telemetry import MqttConfig
from aureole_daemon.instrument.supporting.ceilometer_formats import decode_ceilometer
from aureole_daemon.instrument.supporting.metar import decode_metar
from aureole_daemon.instrument.supporting.polling import Decoder
from aureole_daemon.instrument.supporting.sources import message_source
from aureole_daemon.setup.findings import Findings
from aureole_drivers.deadline import Deadline
from aureole_drivers.errors import DeviceError
from aureole_drivers.reach import accepts_connections

_READ_S = 30.0
_RECENT = timedelta(hours=3)


async def check_feeds(config: Config, now: datetime) -> dict[str, Findings]:
    checks: dict[str, Awaitable[Findings]] = {}
    if config.ceilometer:
        checks["ceilometer"] = _read("ceilometer", config.ceilometer, decode_ceilometer, now)
    if config.metar:
        decode = functools.partial(decode_metar, station=config.metar.station)
        checks["metar"] = _read("metar", config.metar, decode, now)
    if config.mqtt:
        checks["mqtt"] = _knock(config.mqtt)
    return dict(zip(checks, await asyncio.gather(*checks.values()), strict=True))


async def _read(role: str, config: MessagesConfig, decode: Decoder, now: datetime) -> Findings:
    try:
        with Deadline(_READ_S, "reading it"):
            content = await message_source(config).latest()
        with warnings.catch_warnings(action="ignore"):  # of a METAR's local groups
            times = [report.time for report in decode(content, now - _RECENT, now)]
    except DeviceError as error:
        return Findings(problems=[f"No report: {error}. Check [{role}] and its source."])
    if not times:
        advice = f"Check [{role}], and that its source is running and gives times in UTC."
        return Findings(problems=[f"There is no report of the last 3 hours. {advice}"])
    return Findings(facts=[f"last report at {max(times):%H:%M} UTC"])


async def _knock(config: MqttConfig) -> Findings:
    port = config.port or (8883 if config.tls else 1883)
    broker = f"{config.host} port {port}"
    if await accepts_connections(config.host, port):
        return Findings(facts=[f"{broker} answers; the password and certificates are not tried"])
    return Findings(problems=[f"No broker answers at {broker}. Start it, or correct [mqtt]."])
