"""One apprise destination. Its URL is a secret, so only the service's name is ever shown."""

import logging
import warnings
from pathlib import Path
from typing import Literal

from aureole_daemon.core.text import one_line

Tone = Literal["info", "success", "failure"]


class Notifier:
    def __init__(self, url: str) -> None:
        """Raises `ValueError` for a URL that apprise cannot use."""
        import apprise  # Takes a second, which only those who use it should pay.

        # Both quote URLs and tokens when something fails.
        for name in ("apprise", "urllib3"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False))
        # The first URL loads every plugin, and one imports a deprecated module.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            service = apprise.Apprise.instantiate(url, asset=self._apprise.asset)
        if service is None or not self._apprise.add(service):
            raise ValueError("should be a URL that apprise knows, such as ntfys://host/topic")
        self.name = str(service.service_name)
        self._takes_files = bool(service.attachment_support)

    def send(self, title: str, body: str, tone: Tone, file: Path | None = None) -> bool:
        """Blocks. Declared as plain text, so apprise escapes it for services that take HTML."""
        attachment = str(file) if file and self._takes_files else None
        return bool(
            self._apprise.notify(
                body=body,
                title=one_line(title),
                notify_type=tone,
                body_format="text",
                attach=attachment,
            )
        )
