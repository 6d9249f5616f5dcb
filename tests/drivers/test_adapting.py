import contextlib
import io

import numpy as np
import pytest
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st

from aureole_drivers.adapting.frames import crop, readout_region
from aureole_drivers.adapting.motion import SlewCorrector, reported_position
from aureole_drivers.address import parse_address, parse_server
from aureole_drivers.astrometry import SkyPosition
from aureole_drivers.devices import MountState, Region
from aureole_drivers.errors import DeviceError
from aureole_drivers.indi.fits import read_fits

SENSOR = np.arange(37 * 53).reshape(37, 53)


def part(region):
    return SENSOR[region.y : region.y + region.height, region.x : region.x + region.width]


def fits_bytes(*hdus):
    file = io.BytesIO()
    fits.HDUList(list(hdus)).writeto(file)
    return file.getvalue()


@given(st.data())
def test_a_subframe_is_read_out_in_whole_steps_and_cut_back_exactly(data):
    x, y = data.draw(st.integers(0, 52)), data.draw(st.integers(0, 36))
    wanted = Region(x, y, data.draw(st.integers(1, 53 - x)), data.draw(st.integers(1, 37 - y)))
    readout = readout_region(wanted, Region(0, 0, 53, 37))
    assert readout.width % 8 == 0 or readout.x + readout.width == 53
    assert readout.height % 2 == 0 or readout.y + readout.height == 37
    np.testing.assert_array_equal(crop(part(readout), readout, wanted), part(wanted))


@pytest.mark.parametrize(
    ("pixels", "complaint"),
    [
        (np.ones((4, 2)), "2×4 pixels"),
        (np.ones((2, 4, 3)), "colour"),
        (np.full((2, 4), 70000), "beyond 16 bits"),
        (np.full((2, 4), -1), "beyond 16 bits"),
        (np.full((2, 4), np.nan), "beyond 16 bits"),
    ],
)
def test_pixels_that_cannot_be_the_frame_are_refused(pixels, complaint):
    with pytest.raises(DeviceError, match=complaint):
        crop(pixels, Region(0, 0, 4, 2), Region(0, 0, 4, 2))


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "u4", "f4"])
def test_fits_is_read_as_astropy_wrote_it(dtype):
    pixels = (SENSOR * 33).astype(dtype)
    cards = {"EXPTIME": 0.05, **{f"NOTE{n}": "END 1/2" for n in range(40)}}
    header, found = read_fits(fits_bytes(fits.PrimaryHDU(pixels, fits.Header(cards))))
    np.testing.assert_array_equal(found, pixels)
    assert header["EXPTIME"] == 0.05


@given(st.integers(0, 2880 + SENSOR.size * 2 - 1))
def test_a_truncated_fits_is_a_device_error(length):
    with pytest.raises(DeviceError, match="not a readable FITS"):
        read_fits(fits_bytes(fits.PrimaryHDU(SENSOR.astype("u2")))[:length])


def test_a_compressed_fits_is_named():
    with pytest.raises(DeviceError, match="compressed"):
        read_fits(fits_bytes(fits.PrimaryHDU(), fits.CompImageHDU(SENSOR.astype("i2"))))


@pytest.mark.parametrize(("ra_h", "dec_deg"), [(1.9413e14, 0), (5, 194.13), (float("nan"), 0)])
def test_a_nonsense_position_is_not_wrapped_into_a_plausible_one(ra_h, dec_deg):
    with pytest.raises(DeviceError, match="impossible"):
        reported_position(ra_h, dec_deg)


@pytest.mark.parametrize(
    ("misses_deg", "fails"),
    [([0.0], False), ([0.17, 0.001], False), ([0.5] * 3, True), ([9], True)],
)
async def test_a_near_miss_is_slewed_again_and_a_far_one_is_not(misses_deg, fails):
    target, left, landed = SkyPosition(80, 46), list(misses_deg), []

    async def slew_once(position):
        landed.append(position.offset(0, left.pop(0)))

    async def state():
        return MountState(landed[-1], tracking=True, slewing=False, parked=False)

    with pytest.raises(DeviceError) if fails else contextlib.nullcontext():
        await SlewCorrector(slew_once, state).go_to(target)
    assert not left


@pytest.mark.parametrize(
    ("text", "normal"),
    [
        ("indi://localhost/QSI CCD", "indi://localhost:7624/QSI CCD"),
        ("INDI://Pi.local:7625/QSI%20CCD", "indi://pi.local:7625/QSI CCD"),
        ("indi://[::1]:7624/ASI #2 a/b?", "indi://[::1]:7624/ASI #2 a/b?"),
        (" alpaca://10.0.0.2/Camera/01/ ", "alpaca://10.0.0.2:11111/camera/1"),
    ],
)
def test_addresses(text, normal):
    assert str(parse_address(text)) == normal
    assert parse_address(normal) == parse_address(text)


@pytest.mark.parametrize(
    "text",
    ["", "QSI CCD", "indi://host", "indi://host:99999/x", "http://host/x", "alpaca://h/camera/x"],
)
def test_a_bad_address_says_what_is_expected(text):
    with pytest.raises(ValueError, match="expected indi://host:port/Device name"):
        parse_address(text)


def test_a_server_has_no_device():
    with pytest.raises(ValueError, match="expected indi://host:port or"):
        parse_server("indi://localhost:7624/QSI CCD")
