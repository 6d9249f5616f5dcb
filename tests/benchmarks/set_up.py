"""How well the set-up measures the pixel scale and the polar axis, over sites, skies and hours.

python -m tests.benchmarks.set_up [TRIALS]
"""

import math
import sys
import tempfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from aureole_drivers.clock import monotonic
from tests.support.campaign import DARK, light, run_campaign

LATITUDES_DEG = (42, -33, 20, 55)


def trial(folder, seed):
    """The errors of the scale in per cent and of the axis in arcminutes, and the seconds taken."""
    site = {"latitude_deg": LATITUDES_DEG[seed % 4], "longitude_deg": -71}
    scenario = light(
        ("steady", "clear", "cirrus")[seed % 3], optional=(), seed=seed, tables={"site": site}
    )
    hardware = replace(
        scenario.hardware.unadjusted(), aureole_sensor_px=(3326, 2504), defocus_arcsec=(0, 0)
    )
    found = []

    async def script(campaign):
        campaign.controls.set_up()
        await campaign.until_state("setting_up", 60)
        set_up = campaign.observatory.night.set_up
        seconds = []
        for start in (lambda: set_up.go_to(None), set_up.measure_scale, set_up.measure_polar_axis):
            began_s = monotonic()
            start()
            await campaign.until(lambda: set_up.job.state != "running", 900)
            assert set_up.job.state == "done", set_up.job
            seconds.append(monotonic() - began_s)
        turn = set_up.aids.axis_turn(None)
        high_deg, east_deg = campaign.simulated.rig.hand.polar_error_deg
        true_arcsec = math.degrees(4 * 5.4e-3 / hardware.focal_length_mm) * 3600
        found.append(
            100 * abs(set_up.aids.scales()["aureole_camera"].pixel_scale_arcsec / true_arcsec - 1)
        )
        found.append(math.hypot(turn.up_arcmin + 60 * high_deg, turn.east_arcmin + 60 * east_deg))
        found.extend(seconds[1:])

    start = DARK + timedelta(days=37 * seed, hours=3.5)
    run_campaign(folder, replace(scenario, hardware=hardware), script, start)
    return found


def main(trials=12):
    with tempfile.TemporaryDirectory() as folder:
        results = [trial(Path(folder, str(seed)), seed) for seed in range(int(trials))]
    names = ("scale error, %", "polar error, arcmin", "scale, s", "polar axis, s")
    for name, values in zip(names, np.transpose(results), strict=True):
        print(f"{name}: median {np.median(values):.3g}, worst {values.max():.3g}")


if __name__ == "__main__":
    main(*sys.argv[1:])
