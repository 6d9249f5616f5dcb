"""A weather station and a safety monitor that are fed by MQTT topics."""

import math
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any, Generic, TypeVar

from aureole_daemon.config import Config
from aureole_daemon.telemetry.mqtt.payloads import parse_safety, parse_weather
from aureole_drivers.clock import Clock, monotonic
from aureole_drivers.devices import SafetyMonitor, WeatherReading, WeatherStation
from aureole_drivers.errors import DeviceError

_MAX_CLOCK_LEAD_S = 60.0

T = TypeVar("T")


class _Feed(Generic[T]):
    """The latest message of one topic. Its age runs on the monotonic clock."""

    def __init__(
        self,
        topic: str,
        parse: Callable[[bytes], tuple[T, datetime | None]],
        clock: Clock,
        stale_after_s: float,
    ) -> None:
        self.topic = topic
        self._parse = parse
        self._clock = clock
        self._stale_after_s = stale_after_s
        self._latest: tuple[T, float] | None = None
        self._known_to_s = -math.inf
        self._problem = "nothing has come yet"

    async def connect(self) -> None:
        """`run_mqtt` holds the connection."""

    async def critical_parameters(self) -> None:
        """Only the sender knows them."""

    async def disconnect(self) -> None:
        """`run_mqtt` holds the connection."""

    def receive(self, payload: bytes, retained: bool) -> None:
        """A message that cannot be used voids the one before: it may have been bad news."""
        try:
            value, time = self._parse(payload)
            measured_s = monotonic() - self._age_s(time)
        except ValueError as error:
            self._void(str(error))
            return
        if retained and time is None:
            # The same again is the broker's copy of what we heard before reconnecting.
            if self._latest is None or self._latest[0] != value:
                self._void("it was retained and has no time, so its age is unknown")
        elif not retained or measured_s > self._known_to_s:
            self._latest, self._known_to_s = (value, measured_s), measured_s

    def _void(self, problem: str) -> None:
        self._latest, self._known_to_s = None, monotonic()
        self._problem = f"the last message cannot be used: {problem}"

    def _age_s(self, time: datetime | None) -> float:
        age_s = (self._clock.now() - time).total_seconds() if time else 0.0
        if age_s < -_MAX_CLOCK_LEAD_S:
            raise ValueError(f"its time is {-age_s:.0f} s in the future")
        return max(age_s, 0.0)

    def problem(self) -> str | None:
        if self._latest is None:
            return f"MQTT topic {self.topic}: {self._problem}"
        if monotonic() - self._latest[1] > self._stale_after_s:
            return f"MQTT topic {self.topic}: its message is over {self._stale_after_s:g} s old"
        return None

    def _fresh(self) -> tuple[T, datetime]:
        if (problem := self.problem()) or self._latest is None:
            raise DeviceError(problem)
        value, measured_s = self._latest
        return value, self._clock.now() - timedelta(seconds=monotonic() - measured_s)


class _WeatherFeed(_Feed[dict[str, Any]]):
    async def read(self) -> WeatherReading:
        values, measured_at = self._fresh()
        return WeatherReading(measured_at, **values)


class _SafetyFeed(_Feed[bool]):
    _has_answered = False

    async def is_safe(self) -> bool:
        """An answer carries no time, so an error would leave the last "safe" standing longer."""
        if self._has_answered and self.problem():
            return False
        safe, _ = self._fresh()
        self._has_answered = True
        return safe


class Inbox:
    """Turns MQTT messages into a weather station and a safety monitor.

    `weather` and `safety_monitor` are `None` unless their topic is configured. While their
    last message is missing, unusable or stale, they raise `DeviceError` or answer "unsafe".
    """

    def __init__(self, config: Config, clock: Clock) -> None:
        self.weather: WeatherStation | None = None
        self.safety_monitor: SafetyMonitor | None = None
        self._feeds: list[_Feed[Any]] = []
        mqtt, stale_after_s = config.mqtt, config.safety.stale_after_s
        if mqtt and mqtt.weather_topic:
            parse = partial(parse_weather, keys=mqtt.weather_keys)
            self.weather = _WeatherFeed(mqtt.weather_topic, parse, clock, stale_after_s)
            self._feeds.append(self.weather)
        if mqtt and mqtt.safety_topic:
            self.safety_monitor = _SafetyFeed(mqtt.safety_topic, parse_safety, clock, stale_after_s)
            self._feeds.append(self.safety_monitor)

    @property
    def topics(self) -> set[str]:
        return {feed.topic for feed in self._feeds}

    def problems(self) -> dict[str, str]:
        """Why a topic gives no answer now."""
        return {feed.topic: problem for feed in self._feeds if (problem := feed.problem())}

    def receive(self, topic: str, payload: bytes, *, retained: bool) -> None:
        """Take in one message.

        Under MQTT 3.1.1, `retained` is set only on what the broker replays from its memory.
        """
        for feed in self._feeds:
            if feed.topic == topic:
                feed.receive(payload, retained)
