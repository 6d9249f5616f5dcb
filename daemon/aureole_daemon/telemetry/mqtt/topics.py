"""Where one observatory publishes, and what it is called on the broker."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass

from aureole_daemon.config.telemetry import MqttConfig


@dataclass(frozen=True)
class Topics:
    """The names of one observatory's MQTT topics, and of its client."""

    prefix: str

    @classmethod
    def of(cls, settings: MqttConfig, site_name: str) -> "Topics":
        return cls((settings.topic_prefix or f"aureole/{_slug(site_name)}").rstrip("/"))

    def __getitem__(self, name: str) -> str:
        return f"{self.prefix}/{name}"

    @property
    def identifier(self) -> str:
        """The client's id on the broker.

        Every broker takes 23 letters and digits. It never changes, so a new connection ends
        a half-dead one, whose last will would otherwise come after we said `online`.
        """
        return f"aureole{_digest(self.prefix)}"


def _slug(name: str) -> str:
    """Topics are UTF-8, so letters of any script stay: without them two sites could collide."""
    letters = unicodedata.normalize("NFKC", name).lower()
    return re.sub(r"[\W_]+", "-", letters)[:48].strip("-") or _digest(name)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
