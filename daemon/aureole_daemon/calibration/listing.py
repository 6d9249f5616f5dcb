"""The history and what is in force, as JSON and as text for people."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from aureole_daemon.calibration import entries
from aureole_daemon.calibration.entries import Entry
from aureole_daemon.calibration.history import History
from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.calibration.setups import CAMERA_NAMES
from aureole_db import Store
from aureole_db.json_text import plain
from aureole_db.models import Calibration

_KIND_NAMES = {entries.PHOTOMETRIC: "S0", entries.PSF: "PSF"}


def in_force(store: Store, history: History) -> dict[str, Any]:
    """The newest calibration of each kind that applies to the present instrument."""
    photometric = history.in_force()
    ids = {point.entry.id for point in history.latest_s0().values()}
    newest = [row for row in history.rows if row.id in ids and photometric.tau_s0]
    found: dict[str, Any] = {
        entries.PHOTOMETRIC: _row_json(newest[-1], photometric.to_values()) if newest else None
    }
    others = {kind: store.latest_calibration(kind) for kind in ("pointing", "focus")}
    for kind, row in {entries.PSF: history.latest_psf(), **others}.items():
        found[kind] = row and _row_json(row, row.values)
    for kind in entries.MASTERS:
        master = history.latest_master(kind)
        found[kind] = master and {"time": master.time.isoformat(), "origin": master.origin}
    return found


def _row_json(row: Calibration, values: dict[str, Any]) -> dict[str, Any]:
    return {
        "id": row.id,
        "time": row.time.isoformat(),
        "origin": row.origin,
        "values": plain(values),
    }


def describe_in_force(calibrations: dict[str, Any], history: History) -> str:
    lines = []
    for kind, found in calibrations.items():
        when = f"{found['origin']}, {found['time'][:16].replace('T', ' ')} UTC" if found else "none"
        lines.append(f"{kind:<12} {when}")
        if kind == entries.PHOTOMETRIC:
            lines += [f"  {line}" for line in _photometric_lines(history.in_force())]
    lines += [sentence(entry) for entry in still_held(history)]
    return "\n".join(lines)


def _photometric_lines(values: Photometric) -> list[str]:
    if values.tau_s0 is None:
        return ["No S0 holds for this instrument. Results are provisional until one does."]
    responses = values.responses()
    return [
        f"τ camera: S0 {responses.pop(None).s0:.4g} counts/m²/s for Capella at the zenith",
        *(f"aureole camera at {key} nm: S0 {one.s0:.4g}" for key, one in responses.items()),
        f"clear air: τ {values.extinction_per_airmass:.3f} per airmass",
        f"stars measured: {', '.join(sorted(values.offsets)) or 'none'}",
    ]


def still_held(history: History) -> list[Entry]:
    """The held candidates that nothing of their kind has followed."""
    standing = (e for e in history.entries if e.status in ("held", "adopted"))
    newest = {(e.kind, e.camera, e.filter_nm): e for e in standing}
    return [entry for entry in newest.values() if entry.status == "held"]


def entry_json(entry: Entry) -> dict[str, Any]:
    found = dataclasses.asdict(entry)
    found["holds_for"] = found.pop("setup")
    return found | {"time": entry.time.isoformat()}


def sentence(entry: Entry) -> str:
    """What has become of an entry, for the logbook."""
    if entry.kind == entries.DIMMING:
        return f"Tonight's τ is in doubt: {entry.summary} ({entry.name})."
    return f"The {_subject(entry)} ({entry.name}) is {entry.status}: {entry.reason}."


def _subject(entry: Entry) -> str:
    camera = f"{CAMERA_NAMES[entry.camera]}'s " if entry.camera else ""
    through = f" at {entry.filter_nm:g} nm" if entry.filter_nm else ""
    return f"{camera}{_KIND_NAMES.get(entry.kind, entry.kind)}{through}"


def describe_history(listed: Sequence[Entry]) -> str:
    """A table, in which a line says what the entries below it hold for whenever that changes."""
    if not listed:
        return "The history is empty."
    lines = [f"{'id':>6}  {'time (UTC)':<16}  {'origin':<10}  {'status':<9}  what"]
    setups: dict[str, object] = {}
    for entry in listed:
        if entry.camera and entry.setup and setups.get(entry.camera) != entry.setup:
            setups[entry.camera] = entry.setup
            lines.append(f"{'':8}{CAMERA_NAMES[entry.camera]} from here on: {entry.setup}")
        lines.append(
            f"{entry.id:>6}  {entry.time:%Y-%m-%d %H:%M}  {entry.origin:<10}  {entry.status:<9}  "
            f"{_subject(entry)}: {entry.summary.removeprefix('S0 ')}".removesuffix(": ")
        )
        if entry.reason:
            lines.append(f"{'':49}{entry.reason}")
    return "\n".join(lines)
