"""Writes each finished night's page into the data folder, and sends its summary."""

import asyncio
from datetime import date, timedelta
from pathlib import Path

from sqlalchemy import select

from aureole_daemon.core.nights import night_span
from aureole_daemon.core.notifier import Notifier
from aureole_daemon.storage.context import Context
from aureole_daemon.telemetry.report.findings import summary
from aureole_daemon.telemetry.report.page import render_page
from aureole_daemon.telemetry.report.record import NightRecord, read_record
from aureole_db import StoreAway
from aureole_db.durable import write_durably
from aureole_db.models import Night

_LOOK_EVERY_S = 60.0
_RETRY_AFTER_S = 600.0
_REST_S = 10.0
_SEND_ATTEMPTS = 6
_CATCH_UP_NIGHTS = 30
# The afternoon is "day" too. An hour past mean midnight, the Sun is surely rising.
_MORNING_AFTER = timedelta(hours=13)


async def run_morning_report(context: Context) -> None:
    """While idle it looks only at the clock and the live status."""
    done, failing = None, False
    while True:
        await asyncio.sleep(_RETRY_AFTER_S if failing else _LOOK_EVERY_S)
        finished = _last_finished_night(context)
        if finished == done or context.live.status.spooled_batches:
            continue
        try:
            await _catch_up(context, finished)
            done, failing = finished, False
        except (StoreAway, OSError) as error:
            if not failing:
                context.event("report", f"Cannot write the morning report yet: {error}", "warning")
            failing = True


def _last_finished_night(context: Context) -> str:
    night, status = context.night(), context.live.status
    start, _ = night_span(night, context.config.site.longitude_deg)
    morning = status.state == "day" and context.clock.now() > start + _MORNING_AFTER
    if morning and not status.pending_retrievals:
        return night
    return (date.fromisoformat(night) - timedelta(days=1)).isoformat()


async def _catch_up(context: Context, finished: str) -> None:
    newest = None
    for night in await asyncio.to_thread(_unreported, context, finished):
        if newest:  # Catching up may fall in the night, when the exposures need the CPU.
            await asyncio.sleep(_REST_S)
        newest = await asyncio.to_thread(_write, context, night)
        context.event("report", f"Wrote the report of the night of {night}.", night=night)
    if newest and newest.night.id == finished and newest.hours.dark_h:
        await _send_summary(context, newest)


def _page_path(context: Context, night: str) -> Path:
    return context.data_dir / "reports" / f"{night}.html"


def _unreported(context: Context, finished: str) -> list[str]:
    recent = select(Night.id).where(Night.id <= finished).order_by(Night.id.desc())
    with context.store.read() as session:
        nights = session.scalars(recent.limit(_CATCH_UP_NIGHTS)).all()
    return [night for night in reversed(nights) if not _page_path(context, night).exists()]


def _write(context: Context, night: str) -> NightRecord:
    record, path = read_record(context.store, night), _page_path(context, night)
    path.parent.mkdir(exist_ok=True)
    write_durably(path, render_page(record).encode())
    return record


async def _send_summary(context: Context, record: NightRecord) -> None:
    night = record.night
    title, page = f"{night.site_name}, night of {night.id}", _page_path(context, night.id)
    waiting = [Notifier(url.get_secret_value()) for url in context.config.alerts.report_urls]
    for attempt in range(_SEND_ATTEMPTS):
        if waiting and attempt:
            await asyncio.sleep(_RETRY_AFTER_S)
        waiting = [
            notifier
            for notifier in waiting
            if not await asyncio.to_thread(notifier.send, title, summary(record), "info", page)
        ]
    for notifier in waiting:
        context.event("report", f"Cannot send the summary through {notifier.name}.", "warning")
