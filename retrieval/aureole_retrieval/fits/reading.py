"""A FITS, TIFF or raw file as a `Frame`, with where each value came from."""

import dataclasses
import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from aureole_retrieval.arrays import Mask, Pixels
from aureole_retrieval.errors import InputError
from aureole_retrieval.fits import clipping, colour, observation, scale
from aureole_retrieval.fits.cards import Cards, Found
from aureole_retrieval.fits.opening import main_image, open_fits, physical_pixels
from aureole_retrieval.fits.photographs import exif
from aureole_retrieval.fits.photographs.formats import DISPLAY_FORMAT, format_of
from aureole_retrieval.fits.photographs.photograph import Photograph, naming
from aureole_retrieval.fits.photographs.raw import read_raw
from aureole_retrieval.fits.photographs.tiff import read_tiff
from aureole_retrieval.fits.stretch import sign_of_stretch
from aureole_retrieval.frames.frame import Frame

# Our own keyword for each field of `Frame`, and its comment.
FRAME_KEYWORDS = {
    "pixel_scale_arcsec": ("PIXSCALE", "[arcsec/pixel] binning included"),
    "exposure_s": ("EXPTIME", "[s] exposure time"),
    "wavelength_nm": ("WAVELEN", "[nm] centre of the filter"),
    "aperture_mm": ("APTDIA", "[mm] entrance pupil"),
    "saturation_adu": ("SATURATE", "[adu] where pixels clip"),
    "airmass": ("AIRMASS", "relative air mass"),
    "tau": ("CLOUDTAU", "line-of-sight optical depth of the cloud"),
    "tau_sigma": ("TAUSIGMA", "standard error of CLOUDTAU"),
    "tau_variation": ("TAUVARY", "its standard deviation during the exposure"),
    "s0": ("STARS0", "[count/m2/s] the star above the cloud"),
    "s0_relative_sigma": ("S0RELSIG", "relative standard error of STARS0"),
    "photometry_radius_arcsec": ("TAURADIU", "[arcsec] aperture that measured CLOUDTAU"),
    "source_diameter_arcsec": ("SRCDIAM", "[arcsec] diameter of the source's disc"),
}
OWN_FILE_KEYWORD = "AUREOLE"
RECORD_EXTENSION = "RECORD"

_TAKEN_AS_LINEAR = (
    "A TIFF is taken to be linear. A tone curve gives false sizes; a raw file is safe."
)

_Values = dict[str, Found[float] | None]


@dataclass(frozen=True, eq=False)
class FitsFrame:
    """A frame as read from a file.

    `sources` says where each field of `frame` came from; `notes` are things to check.

    `stretched` is the evidence, if any, that the pixels are not proportional to light.

    A file that aureole exported also has a `record` of how it was stored and retrieved, and the
    `dark` and `flat` frames that were used.
    """

    frame: Frame
    cards: Cards
    sources: dict[str, str]
    notes: list[str]
    record: dict[str, Any] = field(default_factory=dict)
    dark: tuple[Frame, ...] = ()
    flat: tuple[Frame, ...] = ()
    stretched: str | None = None


def read_frame(path: Path | str, **overrides: float | None) -> Frame:
    """Read a FITS, TIFF or camera raw file as a frame.

    Each override names a field of `Frame`, and replaces what the header says.
    """
    return read_fits(path, **overrides).frame


def read_fits(path: Path | str, **overrides: float | None) -> FitsFrame:
    given: _Values = {k: Found(v, "given") for k, v in overrides.items() if v is not None}
    path = Path(path)
    if (kind := format_of(path)) == "display":
        raise InputError(f"{path}: {DISPLAY_FORMAT}")
    if kind in ("raw", "tiff"):
        with naming(path):
            photograph = (read_raw if kind == "raw" else read_tiff)(path)
            return _photograph(photograph, exif.read_tags(path), given, developed=kind == "tiff")
    with open_fits(path) as units:
        image = main_image(units)
        cards = Cards([image.header, units[0].header])
        if cards.text(OWN_FILE_KEYWORD):
            return _own_file(units, image, cards, given)
        return _foreign_file(physical_pixels(image), cards, given)


def _photograph(taken: Photograph, tags: exif.Tags, given: _Values, developed: bool) -> FitsFrame:
    header, notes = exif.header_of(tags), [_TAKEN_AS_LINEAR] * (developed and not taken.stretched)
    header["SATURATE"] = taken.full_scale
    if "pixel_scale_arcsec" not in given:
        found = exif.pixel_scale_arcsec(tags, taken.pixels.shape[-2:], notes)
        given = given | {"pixel_scale_arcsec": found}
    file = _foreign_file(taken.pixels, Cards([header]), given, taken.green)
    return dataclasses.replace(
        file,
        sources={name: exif.SOURCES.get(source, source) for name, source in file.sources.items()},
        notes=notes + file.notes,
        stretched=(taken.stretched or file.stretched) if developed else None,
    )


def _foreign_file(
    data: Pixels, cards: Cards, given: _Values, green: Mask | None = None
) -> FitsFrame:
    notes: list[str] = []
    values = _under_own_keywords(cards) | {
        "pixel_scale_arcsec": given.get("pixel_scale_arcsec")
        or scale.pixel_scale_arcsec(cards, notes),
        "exposure_s": observation.exposure_s(cards),
        "wavelength_nm": observation.wavelength_nm(cards),
        "aperture_mm": observation.aperture_mm(cards),
        "airmass": cards.number("AIRMASS", "SECZ", above=0.99, below=40),
    }
    pixels, clip, light = _one_colour(data, cards, given.get("saturation_adu"), notes, green)
    values |= {"saturation_adu": clip} | given
    if values["wavelength_nm"] is None:
        values["wavelength_nm"] = _assume_wavelength(cards, notes, green=light is not None)
    frame = _frame(pixels, values)
    sources = _sources(values) | ({"pixels": light} if light else {})
    stretched = sign_of_stretch(pixels, cards, frame.saturation_adu)
    return FitsFrame(frame, cards, sources, notes, stretched=stretched)


def _one_colour(
    data: Pixels, cards: Cards, clip: Found[float] | None, notes: list[str], green: Mask | None
) -> tuple[Pixels, Found[float] | None, str | None]:
    """The pixels, their clipping level, and what was done about colour."""
    pixels, is_green = colour.one_plane(data, notes)
    if not np.isfinite(pixels).any():
        return pixels, clip, None
    if green is None:
        mosaic = colour.green_sites(pixels, cards) if not is_green else None
    else:
        mosaic = Found(green, "from the raw file")
    if mosaic is None:
        light = "the green plane of a colour cube" if is_green else None
        return pixels, clip or clipping.saturation_adu(pixels, cards), light
    clip = clip or clipping.saturation_adu(pixels, cards, mosaic.value)
    filled = colour.fill_from_green(pixels, mosaic.value, clip.value if clip else None)
    return filled, clip, f"the green sites of a Bayer mosaic ({mosaic.source})"


def _assume_wavelength(cards: Cards, notes: list[str], *, green: bool) -> Found[float]:
    assumed_nm = colour.GREEN_NM if green else Frame.wavelength_nm
    name = observation.filter_name(cards)
    if green or name:
        light = f"the filter '{name.value}'" if name and not green else "green"
        notes.append(
            f"{assumed_nm:g} nm is assumed for {light}. Sizes scale with it: give --wavelength-nm."
        )
    return Found(assumed_nm, "assumed")


def _own_file(units: Any, image: Any, cards: Cards, given: _Values) -> FitsFrame:
    """Our header is complete and the pixels are as they were retrieved: nothing is inferred."""
    values = _under_own_keywords(cards) | given
    if values["pixel_scale_arcsec"] is None:
        raise InputError("the header has no pixel scale; give --pixel-scale-arcsec")
    record: dict[str, Any] = {}
    companions: dict[str, list[Frame]] = {"DARK": [], "FLAT": []}
    for unit in units:
        if unit.name == RECORD_EXTENSION:
            record = json.loads("".join(unit.data["JSON"]))
        elif unit.name in companions and unit is not image:
            theirs = _under_own_keywords(Cards([unit.header]))
            theirs["pixel_scale_arcsec"] = values["pixel_scale_arcsec"]
            companions[unit.name].append(_frame(physical_pixels(unit), theirs))
    frame = _frame(physical_pixels(image), values)
    dark, flat = map(tuple, companions.values())
    return FitsFrame(frame, cards, _sources(values), [], record, dark, flat)


def _under_own_keywords(cards: Cards) -> _Values:
    return {
        name: cards.number(key, above=-math.inf if name.startswith("tau") else 0)
        for name, (key, _) in FRAME_KEYWORDS.items()
    }


def _frame(pixels: Pixels, values: _Values) -> Frame:
    known: dict[str, Any] = {name: found.value for name, found in values.items() if found}
    return Frame(pixels, **known)


def _sources(values: _Values) -> dict[str, str]:
    return {name: found.source for name, found in values.items() if found}
