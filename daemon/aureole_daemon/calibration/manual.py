"""Showing and setting calibrations by hand. A running daemon takes them up by itself."""

import dataclasses
import math
from typing import Any

from aureole_daemon.calibration.photometric import KIND, Photometric, filter_key
from aureole_daemon.core.errors import BadInput
from aureole_daemon.storage.queries.frames import latest_frame_times, latest_wavelengths_nm
from aureole_db import Store
from aureole_db.models import Calibration
from aureole_drivers.clock import SystemClock
from aureole_retrieval import Frame

_SHOWN = (KIND, "psf", "pointing", "focus")
_MASTERS = ("dark", "flat")
_LATEST_FRAMES = 50


def set_values(
    store: Store,
    tau_s0: float | None,
    aureole_s0: float | None,
    wavelength_nm: float | None,
    extinction: float | None,
) -> None:
    """Store a manual calibration with these values. What is not given stays as it is."""
    positive = {"--tau-s0": tau_s0, "--aureole-s0": aureole_s0, "--wavelength-nm": wavelength_nm}
    for flag, value in positive.items():
        if value is not None and not 0 < value < math.inf:
            raise BadInput(f"{flag} is {value:g}, but must be a positive number")
    if extinction is not None and not 0 <= extinction <= 1:
        raise BadInput(f"--extinction is {extinction:g}, but must be between 0 and 1")
    row = store.latest_calibration(KIND)
    old = Photometric.from_row(row) if row else Photometric()
    tau_s0 = tau_s0 or old.tau_s0
    if tau_s0 is None:
        raise BadInput("no calibration is stored yet, so give --tau-s0 too")
    ratios = dict(old.ratios)
    if aureole_s0 is not None:
        key = filter_key(wavelength_nm or _only_filter_nm(store))
        _, colour, airmass = ratios.get(key, (0.0, 0.0, 0.0))
        ratios[key] = math.log(aureole_s0 / tau_s0), colour, airmass
    if extinction is None:
        extinction = old.extinction_per_airmass
    new = dataclasses.replace(old, tau_s0=tau_s0, ratios=ratios, extinction_per_airmass=extinction)
    now = SystemClock().now()
    store.add(Calibration(time=now, kind=KIND, origin="manual", values=new.to_values()))


def _only_filter_nm(store: Store) -> float:
    """That of the latest frames, or the paper's if there are none."""
    first, *others = sorted(latest_wavelengths_nm(store, _LATEST_FRAMES)) or [Frame.wavelength_nm]
    if others:
        names = ", ".join(map(filter_key, [first, *others]))
        raise BadInput(f"frames are taken at {names} nm; say which with --wavelength-nm")
    return first


def in_force(store: Store) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for kind in _SHOWN:
        row = store.latest_calibration(kind)
        found[kind] = row and {
            "id": row.id,
            "time": row.time.isoformat(),
            "origin": row.origin,
            "values": row.values,
        }
    for kind, time in latest_frame_times(store, _MASTERS).items():
        found[kind] = time and {"time": time.isoformat(), "origin": "measured"}
    return found


def describe(calibrations: dict[str, Any]) -> str:
    lines = []
    for kind, found in calibrations.items():
        when = f"{found['origin']}, {found['time'][:16].replace('T', ' ')} UTC" if found else "none"
        lines.append(f"{kind:<12} {when}")
        if kind == KIND:
            lines += [f"  {line}" for line in _photometric_lines(found)]
    return "\n".join(lines)


def _photometric_lines(found: dict[str, Any] | None) -> list[str]:
    if found is None:
        return ["Results use [calibration] in the configuration; without it they are provisional."]
    values = Photometric(**found["values"])
    s0 = values.tau_s0 or 0.0
    return [
        f"τ camera: S0 {s0:.4g} counts/m²/s for Capella at the zenith",
        *(
            f"aureole camera at {key} nm: S0 {s0 * math.exp(ratio[0]):.4g}"
            for key, ratio in values.ratios.items()
        ),
        f"clear air: τ {values.extinction_per_airmass:.3f} per airmass",
        f"stars measured: {', '.join(sorted(values.offsets)) or 'none'}",
    ]
