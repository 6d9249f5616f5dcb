"""Writes each finished night's NetCDF files, and writes them again when its results change."""

import asyncio
import contextlib
import json
import subprocess
import sys
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from aureole_daemon.calibration.history import History
from aureole_daemon.core.errors import JobFailed
from aureole_daemon.core.logbook import Logbook
from aureole_daemon.core.nights import night_span
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.products.sky.record import SkyRecord
from aureole_daemon.storage.queries.night_states import night_states
from aureole_daemon.storage.span import Span
from aureole_db import Store, StoreAway
from aureole_db.durable import write_durably
from aureole_db.models import TauSample

PRODUCTS_FOLDER = "products"

_WRITTEN_FILE = ".written.json"
_WAKE_S = 60.0
_LOOK_EVERY_S = 1800.0
_LONGEST_EXPORT_S = 900.0
_ALARM = "products"
# Raised when the files gain something, so that the nights of an earlier release get it too.
_LAYOUT = 2


class MorningProducts:
    """Keeps the data folder's NetCDF files in step with the finished nights."""

    def __init__(
        self,
        clock: SiteClock,
        data_dir: Path,
        store: Store,
        logbook: Logbook,
        is_day: Callable[[], bool],
    ) -> None:
        self._clock = clock
        self._data_dir = data_dir
        self._store = store
        self._logbook = logbook
        self._is_day = is_day

    async def run(self) -> None:
        """Write what is due: at the start, when a night ends, and every half hour of the day."""
        seen, waited_s = None, 0.0
        while True:
            moment = self._clock.night(), self._is_day()
            if moment != seen or (moment[1] and waited_s >= _LOOK_EVERY_S):
                # The recorder raises the alarm for a database that is away.
                with contextlib.suppress(StoreAway):
                    await self._write_what_is_due()
                    seen, waited_s = moment, 0.0
            await asyncio.sleep(_WAKE_S)
            waited_s += _WAKE_S

    async def _write_what_is_due(self) -> None:
        logbook = self._logbook
        written = await asyncio.to_thread(_read_written, self._data_dir / PRODUCTS_FOLDER)
        last = date.fromisoformat(self._clock.night()) - timedelta(not self._tonight_is_over())
        due = await asyncio.to_thread(_due, self._store, Span(end=last), written)
        for night, state in due.items():
            written[night] = state
            try:
                await asyncio.to_thread(_export, self._data_dir, night, written)
            except (JobFailed, OSError, subprocess.TimeoutExpired) as error:
                del written[night]
                message = f"The data files of {night} could not be written: {error}"
                logbook.raise_alarm(_ALARM, message)
            else:
                message = f"Wrote the data files of the night of {night}."
                logbook.event("products", message, of=night)
        if written.keys() >= due.keys():
            logbook.clear_alarm(_ALARM)

    def _tonight_is_over(self) -> bool:
        """A night's id runs from noon to noon, so its afternoon is day too."""
        start, end = night_span(self._clock.night(), self._clock.site.longitude_deg)
        return self._is_day() and self._clock.now() > start + (end - start) / 2


def _due(store: Store, finished: Span, written: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """The nights whose files are missing or out of date, each with what they now depend on."""
    history = History.load(store)
    record = SkyRecord(store, history)
    states = night_states(store, record.nights(finished), partial(_judge, history))
    changed = {
        n: key for n, state in states.items() if written.get(n) != (key := [_LAYOUT, *state])
    }
    # An overcast night has only its minutes to write, and one in the polar day not even those.
    return {n: key for n, key in changed.items() if len(record.minutes(n, finished, brief=True))}


def _read_written(folder: Path) -> dict[str, list[Any]]:
    try:
        return dict(json.loads((folder / _WRITTEN_FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _judge(history: History, sample: TauSample) -> list[bool] | None:
    """A later entry can raise a night to the final level, or put it in doubt."""
    s0 = history.tau_s0(sample.target, sample.time, sample.airmass or 1.0)
    return [s0.confirmed, s0.doubtful] if s0 else None


def _export(data_dir: Path, night: str, written: dict[str, list[Any]]) -> None:
    """In a child process, so that xarray and a day's samples do not stay in the daemon."""
    folder = data_dir / PRODUCTS_FOLDER
    options = [f"--data={data_dir}", f"--out={folder}", f"--night={night}", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "aureole_daemon", "export", "netcdf", *options],
        capture_output=True,
        errors="replace",
        timeout=_LONGEST_EXPORT_S,
        check=False,
    )
    if done.returncode:
        raise JobFailed(done.stderr.strip().rpartition("\n")[2] or f"exit code {done.returncode}")
    write_durably(folder / _WRITTEN_FILE, json.dumps(written).encode())
