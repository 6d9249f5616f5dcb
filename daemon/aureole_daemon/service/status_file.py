"""The live status in the data folder, so that `aureole status` needs no port and no token."""

import asyncio
import contextlib
import dataclasses
import json
from datetime import datetime
from pathlib import Path
from typing import Any

from aureole_daemon.core.progress import Progress
from aureole_daemon.core.status import StatusReader

_NAME = "status.json"
_EVERY_S = 3.0


async def keep_status_file(data_dir: Path, status: StatusReader, progress: Progress) -> None:
    path = data_dir / _NAME
    try:
        while True:
            shown = dataclasses.asdict(status()) | {"stalled": progress.stalled()}
            with contextlib.suppress(OSError):  # a full disk has an alarm of its own
                await asyncio.to_thread(_write, path, json.dumps(shown, default=datetime.isoformat))
            await asyncio.sleep(_EVERY_S)
    finally:
        with contextlib.suppress(OSError):
            path.unlink()


def read_status_file(data_dir: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((data_dir / _NAME).read_text()))
    except (OSError, ValueError):
        return {}


def _write(path: Path, text: str) -> None:
    partial = path.with_suffix(".partial")
    partial.write_text(text)
    partial.replace(path)
