"""The log: plain for a terminal, and `key=value` with a priority prefix for journald."""

import logging
import os
import re
import sys
from datetime import UTC, datetime

from aureole_daemon.core.text import one_line

_SYSLOG_PRIORITIES = (
    (logging.CRITICAL, 2), (logging.ERROR, 3), (logging.WARNING, 4), (logging.INFO, 6),
)  # fmt: skip
_SYSLOG_DEBUG = 7
# journald starts a new entry after 48 KiB. Three fields of four-byte characters stay below that.
_MAX_FIELD_CHARACTERS = 3900
_URL_PASSWORD = re.compile(r"(://[^/\s:@]{0,200}:)[^/\s]{1,500}@")
_BARE_WORD = re.compile(r"[\w.-]+", re.ASCII)


def configure_logging(level: int = logging.INFO) -> None:
    """Log to standard error: our own entries from `level` up, and libraries' warnings."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JournalFormatter() if _stderr_is_journal() else _TerminalFormatter())
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("aureole", "aureole_daemon", "aureole_db", "aureole_drivers"):
        logging.getLogger(name).setLevel(level)


class HeldLog(logging.Filter):
    """Keeps the log's entries back until `release`, so that a start that fails says one line."""

    def __init__(self) -> None:
        super().__init__()
        self._held: list[logging.LogRecord] = []
        self._handler = logging.getLogger().handlers[0]
        self._handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        self._held.append(record)
        return False

    def release(self) -> None:
        self._handler.removeFilter(self)
        while self._held:
            self._handler.handle(self._held.pop(0))


def _stderr_is_journal() -> bool:
    """The variable is inherited, so it counts only if it names this very stream."""
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


class _TerminalFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC)
        message = one_line(record.getMessage())
        lines = [f"{time:%Y-%m-%d %H:%M:%S}Z {record.levelname.lower():7} {message}"]
        if record.exc_info:
            traceback = self.formatException(record.exc_info)
            lines += [f"    | {one_line(line)}" for line in traceback.split("\n")]
        return _without_passwords("\n".join(lines))


class _JournalFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = {
            "msg": record.getMessage(),
            "kind": getattr(record, "kind", None),
            "logger": record.name,
            "traceback": self.formatException(record.exc_info) if record.exc_info else None,
        }
        pairs = (f"{key}={_quoted(str(value))}" for key, value in fields.items() if value)
        priorities = (number for level, number in _SYSLOG_PRIORITIES if record.levelno >= level)
        return f"<{next(priorities, _SYSLOG_DEBUG)}>{' '.join(pairs)}"


def _quoted(value: str) -> str:
    text = one_line(_without_passwords(value).replace("\\", "\\\\").replace('"', '\\"'))
    if len(text) > _MAX_FIELD_CHARACTERS:
        # A traceback ends with its cause, so the middle goes. No cut may unescape a quote.
        half = _MAX_FIELD_CHARACTERS // 2
        text = text[:half].rstrip("\\") + " … " + text[-half:].lstrip('\\"')
    return text if _BARE_WORD.fullmatch(text) else f'"{text}"'


def _without_passwords(text: str) -> str:
    return _URL_PASSWORD.sub(r"\1***@", text)
