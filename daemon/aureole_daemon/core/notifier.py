"""One apprise destination. Its URL is a secret, so only the service's name is ever shown."""

import logging
import re
import warnings
from pathlib import Path
from typing import Any, Literal
from urllib.parse import parse_qsl

from aureole_daemon.core.text import one_line

Tone = Literal["info", "success", "failure"]

# ntfy's other name for its highest priority, which apprise takes for the default.
_NTFY_URGENT = re.compile(r"^(ntfys?://.*[?&]priority=)urgent\b", re.IGNORECASE)
_SYNONYMS = {"true": "yes", "on": "yes", "false": "no", "off": "no"}


class Notifier:
    """Sends messages to the service that one URL names."""

    def __init__(self, url: str) -> None:
        """Raises `ValueError` for a URL that apprise cannot use."""
        import apprise  # Takes a second, which only those who use it should pay.

        # Both quote URLs and tokens when something fails.
        for name in ("apprise", "urllib3"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False))
        self._url = _NTFY_URGENT.sub(r"\1max", url)
        self._service = self._read(self._url)
        if self._service is None or not self._apprise.add(self._service):
            raise ValueError("should be a URL that apprise knows, such as ntfys://host/topic")
        self.name = str(self._service.service_name)

    def ignored_options(self) -> list[str]:
        """The names of the URL's options that apprise drops in silence, as misspelt or unknown.

        Without such an option the destination is the same, and it is not shown as in force.
        """
        address, _, query = self._url.partition("?")
        options, understood = query.split("&"), self._service.url()
        in_force = _options(understood.partition("?")[2])
        ignored = []
        for option in options:
            others = "&".join(other for other in options if other != option)
            without = self._read(f"{address}?{others}".removesuffix("?"))
            if without is not None and without.url() == understood:
                ignored += [name for name, _ in _options(option) - in_force]
        return ignored

    def send(self, title: str, body: str, tone: Tone, file: Path | None = None) -> bool:
        """Blocks. If the service or this server of it takes no file, the words go without it."""
        with_file = file is not None and self._service.attachment_support
        if with_file and self._notify(title, body, tone, str(file)):
            return True
        return self._notify(title, body, tone, None)

    def _notify(self, title: str, body: str, tone: Tone, attachment: str | None) -> bool:
        """Declared as plain text, so apprise escapes it for services that take HTML."""
        return bool(
            self._apprise.notify(
                body=body,
                title=one_line(title),
                notify_type=tone,
                body_format="text",
                attach=attachment,
            )
        )

    def _read(self, url: str) -> Any:
        # The first URL loads every plugin, and one imports a deprecated module.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            try:
                return self._apprise.instantiate(url, asset=self._apprise.asset)
            except ValueError:  # from older releases, in words that may quote the URL
                return None


def _options(query: str) -> set[tuple[str, str]]:
    return {(name, _SYNONYMS.get(value, value)) for name, value in parse_qsl(query.lower())}
