import asyncio
import io
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from astropy.io import fits
from PIL import Image as Picture

from aureole_daemon.config.supporting import AllSkyConfig
from aureole_daemon.instrument.supporting.allsky import AllSkyWatch
from aureole_daemon.instrument.supporting.cloud_map import CloudMap
from aureole_daemon.instrument.supporting.fisheye import Fisheye
from aureole_daemon.instrument.supporting.marking import marked_png
from aureole_daemon.instrument.supporting.sightings import look_for_stars
from aureole_db.models import Event, Reading, StoredFrame
from aureole_drivers.astrometry import Site
from aureole_drivers.catalogue import find_source
from aureole_drivers.devices.camera import CameraInfo, Image
from aureole_drivers.errors import DeviceError
from aureole_drivers.virtual_time import run_in_virtual_time
from tests.support.stores import START, make_bench, rows, running

DEVICE = {"device": "indi://localhost:7624/Sky"}


class StandInCamera:
    def __init__(self, clock, picture):
        self.clock, self.picture = clock, picture

    async def info(self):
        return CameraInfo("Sky", 64, 64, 5.0)

    async def expose(self, request):
        started_at = self.clock.now()
        await asyncio.sleep(request.exposure_s)
        pixels = np.clip(self.picture(request.exposure_s), 0, 65535).astype(np.uint16)
        return Image(pixels, request, started_at)


def watch(store, folder, picture, seconds, look=lambda _: None, **options):
    async def scenario():
        bench, cloud_map = make_bench(store, folder, **options), CloudMap()
        bench.shown.target = "Vega"
        async with running(
            AllSkyWatch(
                bench.config,
                bench.clock,
                bench.recorder,
                bench.logbook,
                StandInCamera(bench.clock, picture),
                cloud_map,
                lambda: bench.status().target,
            ).run()
        ):
            await asyncio.sleep(seconds)
            seen = look(cloud_map)
        await bench.recorder.flush()
        await asyncio.sleep(800)
        assert cloud_map.blocked(60, 289) is None  # stale by now
        return seen

    return run_in_virtual_time(scenario())


@pytest.mark.parametrize(
    ("keys", "east_at_45_deg"),
    [
        ({}, (49.5, 49.5 + 50)),
        ({"mirrored": True}, (149.5, 99.5)),
        ({"north_deg": 90}, (99.5, 149.5)),
        ({"projection": "equisolid"}, (99.5 - 54.12, 99.5)),
        ({"projection": "stereographic"}, (99.5 - 41.42, 99.5)),
    ],
)
def test_the_lens_puts_a_direction_where_its_formula_says(keys, east_at_45_deg):
    lens = Fisheye.of(AllSkyConfig(**DEVICE, **keys), 200, 200)
    assert lens.pixel(45, 90) == pytest.approx(east_at_45_deg, abs=0.01)
    assert lens.binned(4).pixel(90, 0) == pytest.approx((24.5, 24.5))


def test_neither_noise_nor_hot_pixels_nor_bright_cloud_pass_for_stars():
    chance = np.random.default_rng(0)
    rows_px, columns_px = np.indices((512, 512))
    cloud = 5000 + 600 * np.sin(rows_px / 15) * np.cos(columns_px / 20)
    overcast = chance.poisson(cloud) + 30000 * (chance.random(cloud.shape) < 0.002)
    lens = Fisheye.of(AllSkyConfig(**DEVICE), 512, 512)
    times = [START + timedelta(hours=hour) for hour in range(12)]
    sightings = [one for at in times for one in look_for_stars(overcast, lens, Site(42, -71), at)]
    assert len(sightings) > 300
    assert np.mean([one.seen for one in sightings]) < 0.01


def test_the_brightest_stars_come_first_and_so_keep_their_labels():
    lens = Fisheye.of(AllSkyConfig(**DEVICE), 256, 256)
    sightings = look_for_stars(np.zeros((256, 256)), lens, Site(42, -71), START)
    magnitudes = [find_source(one.name, START).magnitude for one in sightings]
    assert len(magnitudes) > 30
    assert magnitudes == sorted(magnitudes)


@pytest.mark.parametrize("adu_per_s", [10, 3000, 5e6])
def test_the_first_picture_is_already_well_exposed(sqlite_store, tmp_path, adu_per_s):
    watch(sqlite_store, tmp_path, lambda s: np.full((64, 64), 500 + adu_per_s * s), 100)
    [picture] = rows(sqlite_store, StoredFrame)
    assert picture.exposure_s == 30 or 5000 < sqlite_store.pixels(picture.id).mean() < 50000


def test_no_picture_by_day_and_no_cloud_from_twilight(sqlite_store, tmp_path):
    sunset = datetime(2026, 12, 21, 21, 16, tzinfo=UTC)
    blank = np.full((256, 256), 16000)
    blocked = watch(
        sqlite_store,
        tmp_path,
        lambda _: blank,
        2400,
        lambda cloud: cloud.blocked(60, 289),
        start=sunset,
    )
    times = [picture.time for picture in rows(sqlite_store, StoredFrame)]
    assert 2 <= len(times) <= 5
    assert min(times) > sunset + timedelta(minutes=15)
    assert (blocked, rows(sqlite_store, Reading)) == (None, [])


def test_a_failing_camera_is_one_warning_and_is_tried_again(sqlite_store, tmp_path):
    failures = [DeviceError("unplugged")] * 3

    def picture(_):
        if failures:
            raise failures.pop()
        return np.full((64, 64), 16000)

    watch(sqlite_store, tmp_path, picture, 1000)
    assert [event.level for event in rows(sqlite_store, Event)] == ["warning", "info"]
    assert len(rows(sqlite_store, StoredFrame)) == 1


@pytest.mark.outside
def test_a_real_frame_with_patchy_cloud(sqlite_store, tmp_path, shared):
    pixels, header = fits.getdata(shared / "outside/fits/allsky.fits.bz2", header=True)
    site = {
        "name": "Lowell",
        "latitude_deg": header["OBSLAT"],
        "longitude_deg": header["OBSLONG"],
        "elevation_m": 2361,
    }
    # Fitted to Vega, Deneb, Sadr, Scheat and Alderamin.
    lens = {
        "zenith_x_px": 706.1,
        "zenith_y_px": 481.1,
        "horizon_radius_px": 528.5,
        "north_deg": 180.5,
    }
    hole, bank = (70, 10), (35, 190)  # where the picture shows faint stars, and dark cloud
    in_the_hole, in_the_bank, at_the_horizon = watch(
        sqlite_store,
        tmp_path,
        lambda _: pixels,
        100,
        lambda cloud: [cloud.blocked(*place) for place in (hole, bank, (-10, 0))],
        start=datetime.fromisoformat(header["DATE-OBS"] + "Z"),
        site=site,
        allsky_camera=DEVICE | lens,
    )
    assert (in_the_hole < 0.1, in_the_bank > 0.9, at_the_horizon) == (True, True, None)

    [picture] = rows(sqlite_store, StoredFrame)
    stars = {star["name"]: star for star in picture.details["targets"]}
    assert all(stars[name]["seen"] for name in ("Enif", "Caph", "Schedar"))  # not in the fit
    assert not any(stars[name]["seen"] for name in ("Mars", "Saturn", "Altair", "Fomalhaut"))
    assert picture.pixel_bytes < 160_000

    png = marked_png(sqlite_store, picture)
    (tmp_path / "marked.png").write_bytes(png)
    drawn = np.array(Picture.open(io.BytesIO(png)))
    yellow_rows, yellow_columns = np.nonzero((drawn[:600] == (0xFF, 0xD2, 0x3F)).all(axis=2))
    scale = drawn.shape[0] / pixels.shape[0]
    assert yellow_rows.mean() == pytest.approx(542 * scale, abs=3)  # Vega's brightest pixel
    assert yellow_columns.min() + 12 == pytest.approx(538 * scale, abs=3)
