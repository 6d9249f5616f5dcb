"""The real server on a thread of its own, with a daemon that the test plays by hand."""

import asyncio
import contextlib
import os
import re
import subprocess
import threading
import time
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np

from aureole_daemon.api.backend import Daemon
from aureole_daemon.api.server import listen, run_api, url_of
from aureole_daemon.config import parse_config
from aureole_daemon.core.errors import BadInput
from aureole_daemon.core.nights import night_of
from aureole_daemon.storage.night_rows import night_row
from aureole_db.models import (
    Calibration,
    Event,
    Reading,
    StoredFrame,
    StoredRetrieval,
    TauSample,
)
from aureole_db.pixels import attach_pixels
from aureole_drivers.clock import LoopClock
from aureole_retrieval.result import BinnedSizes, ProfileFit, Retrieval, StarPosition
from tests.support.bench import Bench
from tests.support.programs import AUREOLE

TOKEN = "a-token-for-the-tests"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
HOSTILE = "<img src=x onerror=alert(1)>\"'\n#+&amp;</script>"
LONGITUDE_DEG = -71.47
NIGHTS = ["2026-03-01", "2026-03-02", "2026-03-03"]
NOW = datetime(2026, 3, 4, 1, 10, tzinfo=UTC)


def configuration(site="West Acton", **api):
    devices = {
        role: {"device": f"indi://localhost:7624/{role}"}
        for role in ("aureole_camera", "tau_camera", "mount")
    }
    place = {"name": site, "latitude_deg": 42.48, "longitude_deg": LONGITUDE_DEG}
    return parse_config({"site": place, "api": api, **devices})


class Notebook:
    """Stands in for the controls and the recorder, and notes what each is asked."""

    def __init__(self):
        self.asked, self.rows = [], []

    def record(self, row):
        self.rows.append(row)

    def pause(self):
        self.asked.append("pause")

    def park(self):
        self.asked.append("park")

    def resume(self):
        self.asked.append("resume")

    def hands_off(self):
        self.asked.append("hands-off")

    def stop(self):
        self.asked.append("stop")

    def set_up(self):
        self.asked.append("set-up")

    def allow_moves(self):
        self.asked.append("allow-moves")

    def clear_fault(self):
        self.asked.append("clear-fault")

    def calibrate(self):
        self.asked.append("calibrate")

    def choose_target(self, name):
        if name not in (None, "Capella"):
            raise BadInput(f"{name} is not up")
        self.asked.append(("target", name))


class Served:
    def __init__(self, store, port=0, site="West Acton", **api):
        self.notebook = Notebook()
        self._store, self._config = store, configuration(site, **api)
        self._sock = listen(self._config.api, port)
        self.url, self.port = url_of(self._sock), self._sock.getsockname()[1]
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False)
        self._ready = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()))

    async def _run(self):
        self.bench = bench = Bench(
            self._config,
            LoopClock(NOW),
            None,
            self._store,
            recorder=self.notebook,
            simulated=True,
            night=NIGHTS[-1],
        )
        daemon = Daemon(
            bench.config,
            bench.clock,
            bench.status,
            bench.progress,
            bench.feed,
            bench.logbook,
            self.notebook,
        )
        self._loop, self._task = asyncio.get_running_loop(), asyncio.current_task()
        self._ready.set()
        with contextlib.suppress(asyncio.CancelledError):
            await run_api(self._store, daemon, self._sock)

    def on_loop(self, function, *arguments):
        async def call():
            return function(*arguments)

        return asyncio.run_coroutine_threadsafe(call(), self._loop).result(60)

    def get(self, path, **parameters):
        answer = self.http.get(f"/api/v1/{path}", params=parameters)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def follow(self, path, **parameters):
        """Every item, found as a client that knows only `next` finds them."""
        page = self.get(path, **parameters)
        items = page["items"]
        while page["next"] is not None:
            page = self.http.get(page["next"]).raise_for_status().json()
            items += page["items"]
        return items

    def stop(self):
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._task.cancel)
            self._thread.join(60)
        assert not self._thread.is_alive()
        self._sock.close()

    def __enter__(self):
        self._thread.start()
        self._ready.wait(60)
        self.http.get("/healthz")
        return self

    def __exit__(self, *_):
        self.http.close()
        self.stop()


@contextlib.contextmanager
def simulated_run(data, port=0):
    """`aureole run --simulate`, with a token. Gives the process and its URL."""
    log = data.with_suffix(".log")
    command = [*AUREOLE, "run", "--simulate", "--data", str(data), "--port", str(port)]
    environment = os.environ | {"AUREOLE_API_TOKEN": TOKEN}
    with log.open("w") as file, subprocess.Popen(command, stderr=file, env=environment) as daemon:
        try:
            while not (url := re.search(r"http://\S+/", log.read_text())):
                assert daemon.poll() is None, log.read_text()
                time.sleep(0.1)
            yield daemon, url[0]
        finally:
            daemon.terminate()


def star_pixels():
    rows, columns = np.indices((96, 128))
    radius = np.hypot(rows - 30, columns - 64) + 0.5
    noise = np.random.default_rng(1).normal(0, 5, radius.shape)
    return (400 + 2e5 / radius**2 + noise).clip(0, 65535).astype(np.uint16)


def ice_result():
    angle = np.geomspace(0.02, 1, 30)
    psf, aureole, sky = 0.05 / angle**3, 900 / (1 + (angle / 0.1) ** 3), np.full(30, 40.0)
    model = psf + aureole + sky
    shape = np.array([0.05, 0.2, 0.35, 0.3, 0.1])
    return Retrieval(
        "forward",
        "ice",
        star=StarPosition(64, 30),
        profile=ProfileFit(angle, model * 1.01, model / 50, model, psf, aureole, sky),
        psd=BinnedSizes(
            np.geomspace(40, 500, 6), shape, shape_low=shape * 0.8, shape_high=shape * 1.2
        ),
    ).to_json()


def tau_sample(when, target="Capella", tau=0.8):
    night = night_of(when, LONGITUDE_DEG)
    return TauSample(night=night, time=when, target=target, tau=tau, provisional=False)


def retrieval_of(frame, diameter_um, verdict="ice", **fields):
    defaults = {"kind": "frame", "provisional": False, "method": "forward", "flags": []}
    provenance = {"frame_ids": [frame.id], "calibration_ids": [], "settings": {}}
    return StoredRetrieval(
        night=frame.night,
        time=frame.time,
        end_time=frame.time + timedelta(seconds=30),
        target=frame.target,
        frame_id=frame.id,
        verdict=verdict,
        tau=frame.tau,
        area_weighted_diameter_um=diameter_um,
        area_weighted_diameter_sigma_um=diameter_um and 9.0,
        software_version="0.1.0",
        result=ice_result() if verdict == "ice" else Retrieval("forward", verdict).to_json(),
        **defaults | provenance | fields,
    )


def fill(store, site="West Acton", second_target="Vega"):
    """Three nights alike: from 01:00 UTC, 300 s of Capella and then 300 s of the second target."""
    for number, night in enumerate(NIGHTS):
        start = datetime(2026, 3, 2 + number, 1, 0, 0, 999_900, tzinfo=UTC)
        targets = ["Capella"] * 300 + [second_target] * 300
        store.add(
            night_row(night, configuration(site).site, simulated=True),
            *(tau_sample(start + timedelta(seconds=s), name) for s, name in enumerate(targets)),
            Calibration(time=start, kind="tau", values={"s0": 1e7}),
            Reading(night=night, time=start, source="weather", values={"wind_speed_m_s": 2.0}),
            Event(night=night, time=start, level="info", kind="state", message=f"On {targets[-1]}"),
            Event(night=night, time=start, level="alarm", kind="alarm", message="No mount"),
        )
        _fill_frames(store, night, start, second_target)


def _fill_frames(store, night, start, second_target):
    def frame(minute, target, *, pixels=True, **fields):
        when = start + timedelta(minutes=minute)
        optics = {"wavelength_nm": 672, "pixel_scale_arcsec": 22.3, "aperture_mm": 71.4}
        fields = {"kind": "aureole", "exposure_s": 30, "tau": 0.8, "s0": 2e8} | optics | fields
        row = StoredFrame(night=night, time=when, target=target, **fields)
        if pixels:
            attach_pixels(row, star_pixels())
        store.add(row)
        return row

    frame(0, None, kind="dark")
    first, flat = frame(1, "Capella"), frame(2, "Capella")
    frame(3, "Capella", accepted=False, reason="unsteady", pixels=False)
    last = frame(6, second_target)
    store.add(
        retrieval_of(first, 300.0, current=False),
        retrieval_of(first, 100.0),
        retrieval_of(first, 250.0, kind="stack"),
        retrieval_of(flat, None, "no_aureole"),
        retrieval_of(last, 140.0),
    )
