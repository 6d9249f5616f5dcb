"""Once S0 is known, derive again what was stored as provisional."""

import math
from collections.abc import Iterable, Sequence

from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.config.observing import GateConfig
from aureole_daemon.storage.queries.redoing import revise_frames, uncalibrated_frame_ids
from aureole_daemon.storage.queries.tau_samples import provisional_sample_batches, update_samples
from aureole_db import Store
from aureole_db.models import StoredFrame, TauSample
from aureole_drivers.catalogue import find_source


def redo_provisional(store: Store, calibration: Photometric, gate: GateConfig) -> int:
    """Derive the provisional samples and frames again, under the calibration.

    Also redoes frames that had τ, but no S0 for their filter. Returns how many frames now wait
    for a new retrieval.
    """
    redo_samples(store, calibration, provisional_sample_batches(store))
    ids = uncalibrated_frame_ids(store, [float(key) for key in calibration.ratios])
    return revise_frames(store, ids, lambda frame: _redo_frame(frame, calibration, gate))


def _redo_frame(frame: StoredFrame, calibration: Photometric, gate: GateConfig) -> bool:
    """Calibrate the frame. Returns whether that outdates its retrievals."""
    is_science = frame.kind == "aureole" and frame.accepted and frame.pixel_bytes
    if not (calibration.apply_to(frame) and is_science):
        return False
    _judge_range(frame, gate)
    return True


def _judge_range(frame: StoredFrame, gate: GateConfig) -> None:
    assert frame.tau is not None
    if not gate.tau_min <= frame.tau <= gate.tau_max:
        frame.reason = "tau_low" if frame.tau < gate.tau_min else "tau_high"
    frame.accepted = frame.pending = frame.unstacked = frame.reason is None


def redo_samples(
    store: Store, calibration: Photometric, batches: Iterable[Sequence[TauSample]]
) -> None:
    """Derive S0 and τ of these samples again, under the calibration."""
    for samples in batches:
        _redo_batch(store, calibration, samples)


def _redo_batch(store: Store, calibration: Photometric, samples: Sequence[TauSample]) -> None:
    assert calibration.tau_s0 is not None
    changes = []
    for sample in samples:
        source = find_source(sample.target, sample.time)
        if source and sample.airmass and sample.s0:
            s0 = calibration.tau_s0 * calibration.relative_flux(source, sample.airmass)
            tau = None if sample.tau is None else sample.tau + math.log(s0 / sample.s0)
            changes.append({"id": sample.id, "s0": s0, "tau": tau, "provisional": False})
    if changes:
        update_samples(store, changes)
