"""A stored hour across midnight UTC whose values are known by formula, with no fit behind them."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from aureole_daemon.calibration.entries import PHOTOMETRIC
from aureole_daemon.calibration.photometric import Photometric
from aureole_daemon.config.observing import SiteConfig
from aureole_daemon.products.size_bins import EDGES_UM
from aureole_daemon.storage.night_rows import night_row
from aureole_db import Store
from aureole_db.models import Calibration, Event, StoredFrame, StoredRetrieval, TauSample
from aureole_drivers.catalogue import find_source

NIGHT = "2026-12-21"
START = datetime(2026, 12, 21, 23, 30, tzinfo=UTC)
SAMPLES, FRAMES = 3600, 60
AIRMASS, NOISE = 2.0, 0.05
CALIBRATION = Photometric(tau_s0=1.5e8)
FLAGGED = {2000: "saturated", 2001: "lost", 2002: "late"}
PROVISIONAL_SAMPLES = 100
POOR_FIT, NO_AUREOLE = 40, 41
# With dτ/d ln D constant, ∫D³N / ∫D²N over 50–400 µm is the logarithmic mean of the limits.
DIAMETER_UM = 350 / math.log(8)


def vertical_tau(seconds):
    return 0.6 + 0.2 * np.sin(seconds / 500)


def make_known_night(folder, *, site_name="Zürich", simulated=True, target="Capella"):
    site = SiteConfig(name=site_name, latitude_deg=47.4, longitude_deg=8.5, elevation_m=410)
    with Store.open(folder) as store:
        store.add(night_row(NIGHT, site, simulated=simulated), calibration(START - timedelta(1)))
        store.add(*_samples(target), *(_frame(index, target) for index in range(FRAMES)))
        store.add(*(_retrieval(index, target) for index in range(FRAMES)))
        store.add(Event(night=NIGHT, time=START, level="info", kind="note", message=target))
    return folder


def calibration(time, factor=1.0, origin="measured"):
    values = CALIBRATION.to_values() | {"tau_s0": CALIBRATION.tau_s0 * factor}
    return Calibration(time=time, kind=PHOTOMETRIC, origin=origin, values=values)


def _s0():
    return CALIBRATION.tau_s0 * CALIBRATION.relative_flux(find_source("Capella", START), AIRMASS)


def _samples(target):
    noise, s0 = np.random.default_rng(0).normal(0, NOISE, SAMPLES), _s0()
    for second in range(SAMPLES):
        tau = None if second in FLAGGED else AIRMASS * vertical_tau(second) + noise[second]
        yield TauSample(
            night=NIGHT,
            time=START + timedelta(seconds=second),
            target=target,
            exposure_s=0.5,
            airmass=AIRMASS,
            flux=tau and s0 * math.exp(-tau),
            s0=s0,
            tau=tau,
            flag=FLAGGED.get(second),
            provisional=second < PROVISIONAL_SAMPLES,
        )


def _shared(index, target):
    time, tau = START + timedelta(minutes=index), AIRMASS * vertical_tau(60 * index + 15)
    return {"night": NIGHT, "time": time, "target": target, "tau": tau, "airmass": AIRMASS}


def _frame(index, target):
    shared = _shared(index, target)
    flux = _s0() * math.exp(-shared["tau"])
    return StoredFrame(kind="aureole", exposure_s=30, tau_sigma=0.01, tau_flux=flux, **shared)


def _retrieval(index, target):
    shared, ice = _shared(index, target), index != NO_AUREOLE
    # Every other one is on the paper's coarser bins.
    edges_um = EDGES_UM if index % 2 else 12.5 * 2 ** (np.arange(13) / 2)
    shape = np.diff(np.log(edges_um)) / math.log(8)
    sizes = {"edges_um": edges_um, "shape": shape, "tau": 0.5 * shape}
    return StoredRetrieval(
        end_time=shared["time"] + timedelta(seconds=30),
        kind="frame",
        frame_id=index + 1,
        provisional=False,
        method="forward" if index % 2 else "paper",
        verdict="ice" if ice else "no_aureole",
        flags=["poor_fit"] if index == POOR_FIT else [],
        area_weighted_diameter_um=DIAMETER_UM if ice else None,
        area_weighted_diameter_sigma_um=8.0 if ice else None,
        tau_50_400=0.5 if ice else None,
        frame_ids=[index + 1],
        calibration_ids=[1],
        settings={"method": "forward"},
        software_version="0.1.0",
        result={"psd": sizes if ice else None},
        **shared,
    )
