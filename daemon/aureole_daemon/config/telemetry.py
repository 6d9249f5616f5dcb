"""The tables for MQTT and alerts."""

from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from aureole_daemon.config.section import Section
from aureole_daemon.core.notifier import Notifier

WeatherField = Literal[
    "time", "temperature_c", "humidity_percent", "dew_point_c", "pressure_hpa", "wind_speed_m_s",
    "wind_gust_m_s", "rain_mm_h", "alert",
]  # fmt: skip


def _topic(text: str) -> str:
    if not text.isprintable() or set(text) & set("+#") or text.startswith("$"):
        raise ValueError("should be one topic: no +, # or control character, and no leading $")
    return text


def _apprise_url(url: SecretStr) -> SecretStr:
    Notifier(url.get_secret_value())
    return url


def _web_url(url: SecretStr) -> SecretStr:
    text = url.get_secret_value()
    try:
        parts = urlsplit(text)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:  # Its message would quote the URL.
        usable = False
    if not usable or not text.isprintable() or " " in text:
        raise ValueError("should be an http:// or https:// URL")
    return url


Topic = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_topic)]
AppriseUrl = Annotated[SecretStr, AfterValidator(_apprise_url)]


class MqttConfig(Section):
    host: str
    """The broker's name or address."""
    port: int | None = Field(None, ge=1, le=65535)
    """Without it, 1883, or 8883 with TLS."""
    username: str | None = None
    """If the broker asks for one."""
    password: SecretStr | None = None
    """Goes with `username`."""
    tls: bool = False
    """Encrypt, and verify the broker's certificate and name."""
    ca_file: Path | None = None
    """Certificates to trust instead of the system's."""
    cert_file: Path | None = None
    """A client certificate."""
    key_file: Path | None = None
    """Its key, unencrypted, unless `cert_file` holds that too."""
    topic_prefix: Topic | None = None
    """Without it, `aureole/` and the site's name in lower case, as `aureole/west-acton`."""
    discovery: bool = True
    """Announce sensors to Home Assistant."""
    discovery_prefix: Topic = "homeassistant"
    """Where Home Assistant looks for them."""
    weather_topic: Topic | None = None
    """Take weather readings from this topic. Silence on it closes the observatory."""
    weather_keys: dict[WeatherField, str] = Field(default_factory=dict)
    """The station's names for the readings, as `{temperature_c = "outTemp_C"}`."""
    safety_topic: Topic | None = None
    """Take `safe` or `unsafe` from this topic. Silence on it closes the observatory."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.host or set(self.host) & set("/@ ") or self.host.count(":") == 1:
            raise ValueError("host should be a bare name or address, with the port in port")
        for key, needed in (
            ("password", "username"),
            ("ca_file", "tls"),
            ("cert_file", "tls"),
            ("key_file", "cert_file"),
            ("weather_keys", "weather_topic"),
        ):
            if getattr(self, key) and not getattr(self, needed):
                raise ValueError(f"{key} needs {needed}")
        return self


class AlertsConfig(Section):
    urls: tuple[AppriseUrl, ...] = ()
    """Apprise URLs that get alarms and all-clears. Choose ones that wake you."""
    daytime_only: tuple[str, ...] = ("disk_low", "database", "products", "task:report", "held")
    """Keys of alarms that can wait: they are sent only from 08:00 to 20:00 local solar time."""
    report_urls: tuple[AppriseUrl, ...] = ()
    """Apprise URLs that get a summary of each night. Choose ones that do not."""
    heartbeat_url: Annotated[SecretStr, AfterValidator(_web_url)] | None = None
    """Fetched regularly while the daemon makes progress, for a service that notices silence."""
    heartbeat_every_s: float = Field(60.0, ge=1)
    """How often it is fetched."""
