"""Rows of a night at the paper's site, with only what monitoring reads filled in."""

from datetime import timedelta

from aureole_daemon.config.observing import SiteConfig
from aureole_daemon.core.nights import night_of
from aureole_daemon.storage.night_rows import night_row
from aureole_db.models import Event, StoredFrame, StoredRetrieval, TauSample

LATITUDE_DEG, LONGITUDE_DEG = 42.48, -71.47


def site_night(night, *, name="West Acton", simulated=False, latitude_deg=LATITUDE_DEG):
    site = SiteConfig(name=name, latitude_deg=latitude_deg, longitude_deg=LONGITUDE_DEG)
    return night_row(night, site, simulated=simulated)


def _when(time):
    return {"night": night_of(time, LONGITUDE_DEG), "time": time}


def tau_row(time, tau, target="Capella"):
    return TauSample(**_when(time), target=target, tau=tau, provisional=False)


def frame_row(time, **fields):
    usual = {"kind": "aureole", "exposure_s": 30.0, "target": "Capella", "accepted": True}
    return StoredFrame(**_when(time), **usual | fields)


def retrieval_row(time, frame_id, *, diameter_um=150.0, **fields):
    usual = {
        "kind": "frame", "target": "Capella", "current": True, "provisional": False,
        "method": "forward", "verdict": "ice", "flags": [], "tau": 1.0,
        "area_weighted_diameter_um": diameter_um, "area_weighted_diameter_sigma_um": 9.0,
        "tau_50_400": 0.8, "frame_ids": [frame_id], "calibration_ids": [], "settings": {},
        "software_version": "0", "result": {},
    }  # fmt: skip
    end_time = time + timedelta(seconds=30)
    return StoredRetrieval(**_when(time), end_time=end_time, frame_id=frame_id, **usual | fields)


def event_row(time, kind, message="", level="info", **details):
    return Event(**_when(time), kind=kind, message=message, level=level, details=details)


def state_row(time, state, cause=None):
    return event_row(time, "state", state=state, reason=f"Because of {cause}.", cause=cause)
