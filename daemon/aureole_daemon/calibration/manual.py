"""Changing the history by hand. A running daemon takes each change up by itself."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from aureole_daemon.calibration import entries
from aureole_daemon.calibration.entries import in_effect_from
from aureole_daemon.calibration.forcing import AUREOLE_WARNING, aureole_seen
from aureole_daemon.calibration.history import History
from aureole_daemon.calibration.photometric import filter_key
from aureole_daemon.calibration.setups import CAMERA_NAMES, Role
from aureole_daemon.core.errors import BadInput
from aureole_daemon.storage.queries.calibrations import (
    enrol_masters,
    newest_frame_retrieval,
    newest_sample_time,
)
from aureole_daemon.storage.queries.frames import latest_wavelengths_nm
from aureole_db import Store
from aureole_db.models import Calibration
from aureole_drivers.clock import SystemClock
from aureole_retrieval import Frame

_LATEST_FRAMES = 50
_BEFORE_ANY_DATA = datetime(1970, 1, 1, tzinfo=UTC)


def enrolled(store: Store, known: History | None = None) -> History:
    """The history as it is now, once each new dark and flat has an id to be withdrawn by."""
    history = (known or History()).refreshed(store)
    if waiting := [entry for entry in history.entries if entry.id is None]:
        ids = {entry.values["frame_id"] for entry in waiting}
        enrol_masters(store, [frame for frame in history.masters if frame.id in ids])
        return history.refreshed(store)
    return history


def set_values(
    store: Store,
    tau_s0: float | None,
    aureole_s0: float | None,
    wavelength_nm: float | None,
    extinction: float | None,
) -> list[int]:
    """Add a typed entry with these values. What is not given stays as it is.

    Returns the ids of the earlier entries that it corrects.
    """
    positive = {"--tau-s0": tau_s0, "--aureole-s0": aureole_s0, "--wavelength-nm": wavelength_nm}
    for flag, value in positive.items():
        if value is not None and not 0 < value < math.inf:
            raise BadInput(f"{flag} is {value:g}, but must be a positive number")
    if extinction is not None and not 0 <= extinction <= 1:
        raise BadInput(f"--extinction is {extinction:g}, but must be between 0 and 1")
    history = History.load(store)
    old = history.in_force()
    if not (tau_s0 or old.tau_s0):
        raise BadInput("no calibration is stored yet, so give --tau-s0 too")
    by_filter = {}
    if aureole_s0 is not None:
        by_filter[filter_key(wavelength_nm or _only_filter_nm(store))] = aureole_s0
    given = {"tau_s0": tau_s0, "aureole_s0": by_filter, "extinction_per_airmass": extinction}
    values = {"given": given, "usual_extinction": old.extinction_per_airmass}
    row = _row(store, history, entries.PHOTOMETRIC, values)
    # The outcome is stored too, for whoever reads the row by itself.
    outcome = History([*history.rows, row])
    row.values |= outcome.in_force().to_values()
    store.add(row)
    return sorted({id_ for id_, *_ in _replaced(outcome) - _replaced(history)})


def _replaced(history: History) -> set[tuple[int, Role | None, float | None]]:
    return {
        (e.id, e.camera, e.filter_nm) for e in history.entries if e.id and e.status == "replaced"
    }


def _only_filter_nm(store: Store) -> float:
    """That of the latest frames, or the paper's if there are none."""
    first, *others = sorted(latest_wavelengths_nm(store, _LATEST_FRAMES)) or [Frame.wavelength_nm]
    if others:
        names = ", ".join(map(filter_key, [first, *others]))
        raise BadInput(f"frames are taken at {names} nm; say which with --wavelength-nm")
    return first


def warning_against_forcing(store: Store) -> str | None:
    now = newest_sample_time(store) or SystemClock().now()
    return AUREOLE_WARNING if aureole_seen(newest_frame_retrieval(store), now) else None


def withdraw(store: Store, ids: Sequence[int], camera: Role | None = None) -> None:
    """Withdraw all of these entries, or none. A night's fits of S0 go together.

    Given `camera`, they are entries of S0, and the other camera keeps its own.
    """
    history = History.load(store)
    rows, asked = {row.id: row for row in history.rows}, sorted(set(ids))
    for id_ in asked:
        if id_ not in rows:
            raise BadInput(
                f"the history has no entry {id_}; `aureole calibrate --history` lists them"
            )
        if id_ in history.withdrawn_ids:
            raise BadInput(f"entry {id_} is withdrawn already, so leave it out")
        if rows[id_].kind == entries.INSTRUMENT:
            raise BadInput(
                f"entry {id_} only records the instrument, and cannot be withdrawn; "
                "set the camera as it was, and its calibrations apply again"
            )
        if camera:
            _check_has_s0(history, rows[id_], camera)
    every = sorted({fit.id for id_ in asked for fit in history.fits_of_night(rows[id_])})
    values = {"asked": asked, "ids": every, "camera": camera}
    store.add(_row(store, history, entries.WITHDRAWAL, values))


def _check_has_s0(history: History, row: Calibration, camera: Role) -> None:
    wanted = history.fits_of_night(row)[-1].id, entries.PHOTOMETRIC, camera
    found = [one for one in history.entries if (one.id, one.kind, one.camera) == wanted]
    name = CAMERA_NAMES[camera]
    if not found:
        raise BadInput(f"entry {row.id} has no S0 of the {name}, so withdraw it without --camera")
    if found[0].status == "withdrawn":
        raise BadInput(f"the {name}'s S0 of entry {row.id} is withdrawn already, so leave it out")


def reset(store: Store) -> None:
    """Start both cameras afresh from now on. Earlier data keep their calibrations."""
    store.add(_row(store, History.load(store), entries.RESET, {}))


def _row(store: Store, history: History, kind: str, values: dict[str, Any]) -> Calibration:
    """It takes effect after the last data, since the daemon's clock need not be this one."""
    now = SystemClock().now()
    earlier = (in_effect_from(row) for row in history.rows if row.time <= now)
    since = max([newest_sample_time(store) or _BEFORE_ANY_DATA, *earlier]) + timedelta(seconds=1)
    values = values | {"since": since.isoformat()}
    return Calibration(time=now, kind=kind, origin="manual", values=values)
