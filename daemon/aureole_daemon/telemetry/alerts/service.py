"""The task that runs the couriers and the heartbeat, and raises the alarm for a stall."""

import asyncio
from pathlib import Path

from aureole_daemon.config.telemetry import AlertsConfig
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.progress import Progress
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.core.status import StatusReader
from aureole_daemon.core.tasks import run_together
from aureole_daemon.telemetry.alerts.courier import Courier
from aureole_daemon.telemetry.alerts.heartbeat import beat
from aureole_drivers.clock import monotonic

_LOOK_EVERY_S = 10.0
# Well inside WatchdogSec of deploy/aureole.service, so the alert leaves before the restart.
_STALL_ALARM_AFTER_S = 120.0


async def run_alerts(
    settings: AlertsConfig,
    clock: SiteClock,
    data_dir: Path,
    logbook: Logbook,
    progress: Progress,
    status: StatusReader,
) -> None:
    """Cancel it last: on its way out it sends any alarm that stopping has raised."""
    couriers = [
        Courier(settings, clock, data_dir, logbook, status, url.get_secret_value())
        for url in dict.fromkeys(settings.urls)
    ]
    parts = [_watch_progress(logbook, progress), *(courier.run() for courier in couriers)]
    if url := settings.heartbeat_url:
        parts.append(beat(logbook, progress, url.get_secret_value(), settings.heartbeat_every_s))
    await run_together(*parts)


async def _watch_progress(logbook: Logbook, progress: Progress) -> None:
    since_s: dict[str, float] = {}
    while True:
        now_s = monotonic()
        since_s = {task: since_s.get(task, now_s) for task in progress.stalled()}
        if stuck := [task for task in since_s if now_s - since_s[task] >= _STALL_ALARM_AFTER_S]:
            logbook.raise_alarm(
                "stalled",
                f"The daemon makes no progress in: {', '.join(stuck)}. Check that the "
                "instrument is safe, and restart the daemon if its watchdog does not.",
            )
        else:
            logbook.clear_alarm("stalled")
        await asyncio.sleep(_LOOK_EVERY_S)
