import struct
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from aureole_retrieval.errors import InputError
from aureole_retrieval.fits import observation, read_fits
from aureole_retrieval.fits.headers import read_header
from aureole_retrieval.fits.photographs.exif import read_tags
from tests.support import photographs
from tests.support.photographs import write_dng, write_tiff

RAMP = 1000 + 3 * np.add.outer(np.arange(120), np.arange(180))
GREEN = np.random.default_rng(0).poisson(RAMP)
RGB = np.stack([RAMP // 2, GREEN, RAMP // 3], axis=-1).astype(np.uint16)


@pytest.mark.parametrize("pattern", [photographs.BAYER, [[1, 2], [0, 1]], photographs.X_TRANS])
def test_a_raw_file_gives_green_above_black_with_the_optics_of_its_exif(tmp_path, pattern):
    file = read_fits(write_dng(tmp_path / "a.DNG", RAMP, pattern))
    frame = file.frame
    np.testing.assert_allclose(frame.pixels, RAMP, atol=3)
    assert frame.pixel_scale_arcsec == pytest.approx(206.265 * 21.6 / 200, rel=1e-4)
    assert (frame.exposure_s, frame.aperture_mm) == (30, pytest.approx(200 / 2.8))
    assert (frame.saturation_adu, frame.wavelength_nm) == (16000 - 512, 530)
    assert file.sources["exposure_s"] == "EXIF ExposureTime"


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (RGB, {"photometric": "rgb", "compression": "lzw", "predictor": True}),
        (np.moveaxis(RGB, -1, 0), {"photometric": "rgb", "planarconfig": "separate"}),
        (np.dstack([RGB, RGB[..., 0]]), {"photometric": "rgb", "compression": "zlib"}),
        (RGB[..., 1], {"byteorder": ">", "tile": (32, 32), "bigtiff": True}),
        (RGB[..., 1].astype(np.float32), {}),
    ],
)
def test_a_tiff_keeps_all_sixteen_bits_however_it_is_stored(tmp_path, pixels, options):
    tifffile.imwrite(tmp_path / "a.tif", pixels, **options)
    frame = read_fits(tmp_path / "a.tif", pixel_scale_arcsec=20).frame
    np.testing.assert_array_equal(frame.pixels, GREEN)
    with pytest.raises(InputError, match=r"lacks the focal length.*--pixel-scale-arcsec"):
        read_fits(tmp_path / "a.tif")


def test_a_colour_profile_tells_a_tone_curve(tmp_path):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    curve = b"curv" + struct.pack(">IIH", 0, 1, 256)
    linear = bytes(128) + struct.pack(">I4sII", 1, b"gTRC", 144, len(curve)) + curve
    found = [read_fits(write_tiff(tmp_path / "a.tif", RGB, {34675: p})) for p in (srgb, linear)]
    assert [file.stretched for file in found] == ["its colour profile has a gamma curve", None]


@pytest.mark.parametrize(
    ("exif", "arcsec"),
    [
        ({"per_unit": 10 / 0.0216, "unit": 3}, 22.277),
        ({"per_unit": None, "equivalent_mm": 2000}, 206265 * 36 / 180 / 2000),
        ({"width": 6000, "height": 2000}, 22.277),
    ],
)
def test_the_scale_comes_from_the_sensor_or_the_field(tmp_path, exif, arcsec):
    frame = read_fits(write_tiff(tmp_path / "a.tif", RGB, **exif)).frame
    assert frame.pixel_scale_arcsec == pytest.approx(arcsec, rel=1e-3)


def test_a_picture_that_may_be_resized_names_both_scales(tmp_path):
    with pytest.raises(InputError, match=r"22.28″ if it was cropped and 44.55″ if it was resized"):
        read_fits(write_tiff(tmp_path / "a.tif", RGB, width=360, height=240))


def test_the_time_is_utc_only_if_the_zone_or_a_satellite_says_so(tmp_path):
    def start(**exif):
        cards = read_header(write_tiff(tmp_path / "a.tif", RGB, **exif)).cards
        found = observation.start_time(cards, 30)
        return found and f"{found.value:%F %T.%f}"[:-4], observation.site(cards)

    gps = {1: "N", 2: [42.0, 30.0, 0.0], 3: "W", 4: [71.0, 15.0, 0.0]}
    fix = {7: [1.0, 59.0, 40.0], 29: "2024:01:15"}
    assert start(fraction="25") == ("2024-01-15 02:00:00.25", None)
    assert start(zone=None, gps=gps | fix) == ("2024-01-15 02:00:00.00", (42.5, -71.25, 0))
    assert start(zone=None, gps=gps)[0] is None


@pytest.mark.parametrize("lead", [b"\0\0\0\x18ftypcrx \0\0\0\0CMT2", b"FUJIFILM\xff\xe1..Exif\0\0"])
def test_exif_is_found_inside_raw_files_that_are_not_tiff(tmp_path, lead):
    block = b"II*\0\x08\0\0\0" + photographs.directory(photographs.exif_tags(), 8)
    (tmp_path / "a.raw").write_bytes(lead + block)
    assert read_tags(tmp_path / "a.raw")["FocalLength"] == 200


def test_what_cannot_be_used_is_refused_with_its_cause(tmp_path, monkeypatch):
    picture = Image.fromarray((RGB // 8).astype(np.uint8))
    for name in ("a.jpg", "eight.tif"):
        picture.save(tmp_path / name)
    whole = write_dng(tmp_path / "whole.dng", RAMP).read_bytes()
    (tmp_path / "cut.dng").write_bytes(whole[:5000])
    (tmp_path / "cut.tif").write_bytes(whole[:5000])
    causes = {
        "a.jpg": "use the raw",
        "eight.tif": "8 bits",
        "cut.dng": "damaged",
        "cut.tif": "damaged",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            read_fits(tmp_path / name)
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(InputError, match="pip install rawpy"):
        read_fits(tmp_path / "whole.dng")
