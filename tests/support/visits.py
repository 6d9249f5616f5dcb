"""Made-up visits that follow Beer's law, and the rows that a night of them gives."""

import dataclasses
import math
from datetime import timedelta

import numpy as np

from aureole_daemon.calibration import solving
from aureole_daemon.calibration.visit_record import VisitRecord
from aureole_db.json_text import plain
from aureole_db.models import Calibration
from aureole_drivers.catalogue import find_source
from tests.support.campaign import DARK

S0, AUREOLE_S0, HALO = 1.5e8, 2.5e8, 0.012
OFFSETS = {"Capella": 0.0, "Vega": 0.06, "Deneb": -0.05, "Pollux": 0.03}


def day(days):
    return DARK + timedelta(days=days)


def visits(seed, share=1.0, aureole_share=None, halo=HALO, count=16):
    rng, found = np.random.default_rng(seed), []
    for name in list(OFFSETS) * (count // 4):
        star, airmass = find_source(name, DARK), rng.uniform(1, 2.2)
        light = star.brightness * math.exp(OFFSETS[name] - 0.1 * (airmass - 1))
        flux = S0 * share * light * rng.normal(1, 0.01)
        aureole = AUREOLE_S0 * (aureole_share or share) * light * rng.normal(1, 0.02)
        halo_flux = halo * AUREOLE_S0 * (aureole_share or share) * light
        about = name, star.brightness, star.red_excess_mag, airmass
        found.append(VisitRecord(*about, flux, 0.01, halo_flux, {"672": aureole}, 1.0))
    return found


def tonights(days, seen):
    return {
        "night": [day(days - 0.4), day(days + 0.6)],
        "visits": [dataclasses.asdict(one) for one in seen],
    }


def row(kind, days, values, origin="measured"):
    return Calibration(time=day(days), kind=kind, origin=origin, values=plain(values))


def measured(days, share=1.0, **how):
    seen = visits(abs(round(days)), share, **how)
    night = tonights(round(days), seen)["night"]
    return row("photometric", days, solving.solve_alone(seen, 0.1) | {"night": night})
