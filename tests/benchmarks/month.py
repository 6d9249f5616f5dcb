"""Screened τ over a month of mishaps: `python -m tests.benchmarks.month [SEED [FOLDER]]`.

The whole daemon runs from a cold start, but only for a few minutes of each twilight and a short
spell of each night, and it is stopped in between. Two nights in three begin with a clear spell,
and every night has cirrus. The aureole camera's sensor is small and the retrieval is the paper's.
What is judged is the exported τ, as it stands at the end of the month.
"""

import asyncio
import contextlib
import dataclasses
import io
import logging
import sys
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
from scipy import signal

from aureole_daemon.calibration.history import History
from aureole_daemon.cli import main as aureole
from aureole_daemon.cli.simulation.scenario import Scenario
from aureole_daemon.products.tau_stream import tau_dataset
from aureole_daemon.products.variables import LEVELS
from aureole_daemon.storage.span import Span
from aureole_drivers.astrometry import sun_altitude_deg
from aureole_simulators import Fault, TauSeries
from tests.support.campaign import light, run_campaign

NIGHTS, DAY_S = 30, 86400
START = datetime(2011, 12, 1, 17, 0, tzinfo=UTC)  # noon at the site
DARK_S = 8 * 3600  # after noon
TWILIGHT_S, CLEAR_S, CIRRUS_S = 240, 1500, 600
DUST_PER_DAY = 0.007
# Nights count from 0. Dew begins so many seconds after the night's spell does.
DEW = {6: -900, 25: 300}
NEW_GAIN, CLEANED, FORCED, WITHDRAWN = 10, 17, 20, 23
CAMERAS = ("tau_camera", "aureole_camera")
WINDOW = 30


class Month:
    """The weather and the mishaps. Only the weather and the noise depend on the seed."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        cloudy = {0, FORCED, *rng.choice(sorted({*range(1, NIGHTS)} - {*DEW, FORCED}), 8, False)}
        self.clear_s = [0 if night in cloudy else CLEAR_S for night in range(NIGHTS)]
        self.sky = self._sky(rng)
        faults = [Fault("cleaning", camera, CLEANED * DAY_S) for camera in CAMERAS]
        for night, delay_s in DEW.items():
            at_s = night * DAY_S + DARK_S + delay_s
            faults += [Fault("dew", camera, at_s, 6 * 3600) for camera in CAMERAS]
        self.cloudy_twilights = rng.choice(NIGHTS, 10, replace=False).tolist()
        faults += [Fault("twilight_cloud", "", n * DAY_S, DAY_S / 2) for n in self.cloudy_twilights]
        self.scenario = light(
            self.sky,
            seed=seed,
            optional=(),
            cold_start=True,
            faults=tuple(faults),
            hardware={"dust_loss_per_day": DUST_PER_DAY},
            tables={"night": {"darks": 0, "flats": 3}},
        )

    def _sky(self, rng):
        """Log-normal cirrus, with a mean of 0.3 to 1.5 for each night."""
        seconds, tau = [0.0], [0.0]
        for night, clear_s in enumerate(self.clear_s):
            times_s = night * DAY_S + DARK_S + clear_s + np.arange(0, 1500, 10)
            wander = signal.lfilter([0.03], [1, -0.97], rng.normal(size=times_s.size))
            seconds += [times_s[0] - 10, *times_s, times_s[-1] + 10]
            tau += [0.0, *(rng.uniform(0.3, 1.5) * np.exp(wander)), 0.0]
        return TauSeries([*seconds, 2 * NIGHTS * DAY_S], [*tau, 0.0])

    async def run(self, campaign):
        for night, clear_s in enumerate(self.clear_s):
            await campaign.stop()
            if night == NEW_GAIN:
                tables = self.scenario.tables | {"tau_camera": {"gain": 160}}
                campaign.config = dataclasses.replace(self.scenario, tables=tables).config()
                Scenario.configure_cameras(campaign.simulated, campaign.config)
            if night == WITHDRAWN:
                _withdraw_the_forced(campaign)
            await _begin_at(campaign, _dusk_s(campaign, night))
            await asyncio.sleep(TWILIGHT_S)
            await campaign.stop()
            await _begin_at(campaign, night * DAY_S + DARK_S)
            await asyncio.sleep(clear_s + CIRRUS_S)
            if night == FORCED:
                await _force(campaign)
            print(".", end="", flush=True)
        await campaign.until(lambda: not campaign.status.pending_retrievals, 3600)


async def _begin_at(campaign, seconds):
    await asyncio.sleep((campaign.at(seconds) - campaign.clock.now()).total_seconds())
    campaign.begin()


def _dusk_s(campaign, night):
    times_s = range(night * DAY_S, night * DAY_S + DARK_S, 60)
    place = campaign.config.site.place
    return next(s for s in times_s if sun_altitude_deg(place, campaign.at(s)) < -5)


def _forced(campaign):
    entries = History.load(campaign.store).entries
    return {e.id for e in entries if (e.kind, e.origin) == ("photometric", "forced")}


async def _force(campaign):
    """Until the cirrus has held steady enough for it to be taken."""
    for _ in range(4):
        if not _forced(campaign):
            await campaign.until(lambda: campaign.status.target, 120)
            campaign.controls.calibrate()
            await asyncio.sleep(170)


def _withdraw_the_forced(campaign):
    (entry_id,) = _forced(campaign)
    with contextlib.redirect_stdout(io.StringIO()):
        assert (
            aureole(["calibrate", "--data", str(campaign.folder), "--withdraw", str(entry_id)]) == 0
        )


def windows(month, store, night):
    """The number of samples, of screened ones, and the error and σ of each screened 30 s."""
    start = START + timedelta(days=night)
    data = tau_dataset(store, Span(start=start, end=start + timedelta(days=1)))
    since = data["time"].values - np.datetime64(START.replace(tzinfo=None))
    seconds, good = (
        since / np.timedelta64(1, "s"),
        data["quality_level"].values >= LEVELS["screened"],
    )
    seen, true = (data["flux"] / data["s0"]).values, np.exp(-month.sky.at(seconds))
    noise, s0_sigma = data["tau_uncertainty"].values, data["tau_calibration_uncertainty"].values
    found, first = [], 0
    while (last := first + WINDOW) <= seconds.size:
        part = slice(first, last)
        if good[part].all() and np.ptp(seconds[part]) < WINDOW:
            # The stated noise is that of a mean of five samples.
            sigma = np.hypot(noise[part].mean() * np.sqrt(5 / WINDOW), s0_sigma[part].mean())
            found.append(
                (np.log(true[part].mean() / seen[part].mean()), sigma, true[part].min() < 1)
            )
            first = last
        else:
            first += 1
    return seconds.size, int(good.sum()), np.reshape(found, (-1, 3))


def report(month, store):
    nights = [windows(month, store, night) for night in range(NIGHTS)]
    print("\nnight  sky     screened   bias    RMS")
    for night, (samples, screened, found) in enumerate(nights):
        sky = "dew" if night in DEW else "clear" if month.clear_s[night] else "cirrus"
        errors = f"{found[:, 0].mean():+.3f}  {_rms(found[:, 0]):.3f}" if found.size else ""
        print(f"{night:5}  {sky:7} {screened / max(samples, 1):8.0%}  {errors}")
    error, sigma, cirrus = np.concatenate([found for _, _, found in nights]).T
    worst = max((found[:, 0].mean() for _, _, found in nights if found.size), key=abs)
    within = np.mean(np.abs(error) < 2 * sigma)
    for name, value, target, met in (
        ("bias", f"{error.mean():+.4f}", "under 0.01", abs(error.mean()) < 0.01),
        ("RMS error", f"{_rms(error):.4f}", "under 0.025", _rms(error) < 0.025),
        ("worst night", f"{worst:+.4f}", "within 0.05", abs(worst) <= 0.05),
        ("within 2σ", f"{within:.1%}", "at least 90%", within >= 0.9),
    ):
        print(f"{name:12} {value:>8}  {target}: {'met' if met else 'MISSED'}")
    share = sum(screened for _, screened, _ in nights) / sum(samples for samples, _, _ in nights)
    print(f"screened in  {share:8.1%}  of the samples, giving {error.size} spells of {WINDOW} s")
    under = error[cirrus > 0]
    print(f"under cirrus alone: bias {under.mean():+.4f}, RMS {_rms(under):.4f}")
    steps = np.concatenate([np.diff(found[:, 0]) for _, _, found in nights])
    print(f"scatter from one spell to the next, as from twinkling: {_rms(steps) / np.sqrt(2):.4f}")
    flats = Counter(
        ("cloudy" if (entry.time - START).days in month.cloudy_twilights else "clear", entry.status)
        for entry in History.load(store).entries
        if entry.kind == "flat"
    )
    print("flats:", ", ".join(f"{n} {sky} {status}" for (sky, status), n in sorted(flats.items())))


def _rms(values):
    return np.sqrt(np.mean(values**2))


def main(seed=0, folder=None):
    logging.getLogger("aureole").setLevel(logging.CRITICAL)
    month, began_s = Month(int(seed)), time.process_time()
    with tempfile.TemporaryDirectory() as scratch:
        campaign = run_campaign(Path(folder or scratch), month.scenario, month.run, START)
        report(month, campaign.store)
    print(f"{time.process_time() - began_s:.0f} s of CPU")


if __name__ == "__main__":
    main(*sys.argv[1:])
