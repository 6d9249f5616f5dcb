"""What follows for one frame from its raw values and the calibration: verdict, masters and stage.

Only what happened during the exposure is final. A reason in `DERIVED_REASONS` rests on a
calibration, and lasts only as long as that does.
"""

import math
from collections.abc import Mapping
from typing import Any

from aureole_daemon.calibration.history import History
from aureole_daemon.config.observing import GateConfig
from aureole_db.models import DERIVED_REASONS, StoredFrame
from aureole_retrieval.tau.gate import Limits, out_of_range

MASTERS = ("dark", "flat")
# The key of `StoredFrame.details` that ties a frame to the masters and PSF that came with it.
PINS = "calibrated_with"
# Raised on a retrieval that a calibration has overtaken, and that cannot be made again.
OUTDATED = "outdated_calibration"

Masters = Mapping[str, int | None]  # the ids of the "dark", the "flat" and the "psf"

_OUTDATED_BEYOND = 0.05


def masters_for(frame: StoredFrame, history: History) -> dict[str, int | None]:
    """The ids of the dark, flat and PSF that the frame is to be fitted with."""
    if pins := frame.details.get(PINS):
        return {kind: pins.get(kind) for kind in (*MASTERS, "psf")}
    rows = {kind: history.master(frame, kind) for kind in MASTERS} | {"psf": history.psf(frame)}
    return {kind: row.id if row else None for kind, row in rows.items()}


def judge(frame: StoredFrame, gate: GateConfig) -> None:
    """Accept or reject an aureole frame by its τ and by its last fit.

    `gate` serves for a frame that does not say which range of τ it was taken under.
    """
    if frame.reason not in (None, *DERIVED_REASONS):
        return
    reason: str | None = frame.reason if frame.reason != "gradient" else None
    if frame.provisional:
        reason = None
    elif frame.tau is not None and not frame.imported_s0:
        tau_min = gate.tau_min if frame.tau_min is None else frame.tau_min
        reason = out_of_range(frame.tau, Limits(tau_min, frame.tau_max or gate.tau_max))
    frame.reason = reason or ("gradient" if frame.fitted_with.get("gradient") else None)
    frame.accepted = frame.reason is None


def can_be_fitted(frame: StoredFrame) -> bool:
    """Whether it passed the gate and has pixels. Only a fit can lift the verdict `gradient`."""
    passed = frame.accepted or frame.reason == "gradient"
    return frame.kind == "aureole" and passed and frame.pixel_bytes is not None


def flux_values(frame: StoredFrame) -> dict[str, Any]:
    """τ and S0 as a fit takes them. A provisional τ is only a lower limit, and is not used."""
    return {"tau": None if frame.provisional else frame.tau, "s0": frame.s0}


def differ(first: Mapping[str, Any], second: Mapping[str, Any], tolerance: float) -> bool:
    """Whether two sets of `flux_values` differ by more than the tolerance in τ or in ln S0."""
    pairs = [[each.get("tau") for each in (first, second)]]
    pairs += [[math.log(each["s0"]) if each.get("s0") else None for each in (first, second)]]
    return any(a != b and (a is None or b is None or abs(a - b) > tolerance) for a, b in pairs)


def has_other_masters(frame: StoredFrame, masters: Masters) -> bool:
    """Whether its last fit used others. The PSF has no part in finding a gradient."""
    kinds = MASTERS if frame.reason == "gradient" else masters
    return any(frame.fitted_with.get(kind) != masters[kind] for kind in kinds)


def is_outdated(frame: StoredFrame, history: History) -> bool:
    """Whether its last retrieval is too far from the calibration to stand in for a new one."""
    if not frame.fitted_with or frame.imported_s0:
        return False
    used, masters = frame.fitted_with, masters_for(frame, history)
    lost_a_master = any(used.get(kind) not in (None, masters[kind]) for kind in MASTERS)
    if lost_a_master or used.get("psf") in history.withdrawn_ids:
        return True
    known = {key: value for key, value in flux_values(frame).items() if used.get(key)}
    return differ(known, {key: used[key] for key in known}, _OUTDATED_BEYOND)
