"""A camera's EXIF record, and the FITS cards that say the same."""

import io
import math
import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from astropy.io import fits
from PIL import ExifTags, Image

from aureole_retrieval.errors import InputError
from aureole_retrieval.fits.cards import Found

Tags = Mapping[str, Any]

# Our source of each value, in EXIF's words.
SOURCES = {
    "EXPTIME": "EXIF ExposureTime",
    "APTDIA": "EXIF FocalLength / FNumber",
    "SATURATE": "the camera's white level",
}

_SEARCHED_BYTES = 4 * 2**20
_MM_PER_UNIT = {2: 25.4, 3: 10.0, 4: 1.0, 5: 1e-3}
_FULL_FRAME_DIAGONAL_MM = math.hypot(36, 24)
_ARCSEC_PER_RADIAN = math.degrees(3600)
# A raw file has a few more rows and columns than the picture that the camera makes of it.
_MARGIN = 0.03
_QUARTER_HOUR = timedelta(minutes=15)
_ASK = "give --pixel-scale-arcsec"


def read_tags(path: Path) -> dict[str, Any]:
    """By their names in the standard. A record that is absent or damaged gives none."""
    with path.open("rb") as file:
        start = file.read(_SEARCHED_BYTES)
        file.seek(0)
        if re.match(rb"II[*+]\0|MM\0[*+]", start):
            return _tags_of(file)
    # Canon's CR3 has a box for each directory. Others have a JPEG inside, or their own signature.
    blocks = [
        (start[found.end() :], found[0] == b"CMT4")
        for found in re.finditer(rb"(CMT[124]|Exif\0\0)(?=II\*\0|MM\0\*)", start)
    ][:4]
    own = {b"II": b"II*\0", b"MM": b"MM\0*"}.get(start[:2])
    tags = _tags_of(io.BytesIO(own + start[4:])) if own else {}
    for block, is_gps in blocks:
        tags |= _tags_of(io.BytesIO(block), ExifTags.GPSTAGS if is_gps else ExifTags.TAGS)
    return tags


def _tags_of(file: Any, names: Mapping[int, str] = ExifTags.TAGS) -> dict[str, Any]:
    try:
        exif = Image.Exif()
        exif.load_from_fp(file)
        main = dict(exif) | exif.get_ifd(ExifTags.IFD.Exif)
        place = exif.get_ifd(ExifTags.IFD.GPSInfo)
    except Exception:  # Pillow raises many kinds, and the pixels may be sound all the same
        return {}
    tags = {names[tag]: value for tag, value in main.items() if tag in names}
    # The same tags under their numbers in TIFF/EP, which raw files follow.
    older = {0x920E: "FocalPlaneXResolution", 0x9210: "FocalPlaneResolutionUnit"}
    tags |= {name: main[tag] for tag, name in older.items() if tag in main}
    return tags | {ExifTags.GPSTAGS.get(tag, ""): value for tag, value in place.items()}


def header_of(tags: Tags) -> fits.Header:
    """A time whose zone is unknown is under DATE-LOC, not DATE-OBS."""
    focal_mm, stop = _number(tags, "FocalLength"), _number(tags, "FNumber")
    clock, offset = _clock(tags)
    values = {
        "EXPTIME": _number(tags, "ExposureTime"),
        "APTDIA": focal_mm and stop and focal_mm / stop,
        "ISOSPEED": _number(tags, "ISOSpeedRatings"),
        "DATE-LOC": clock and clock.isoformat(),
        "DATE-OBS": (clock - offset).isoformat() if clock and offset is not None else None,
        "SITELAT": _coordinate(tags, "GPSLatitude", "S"),
        "SITELONG": _coordinate(tags, "GPSLongitude", "W"),
        "SITEELEV": _number(tags, "GPSAltitude"),
    }
    return fits.Header([(key, value) for key, value in values.items() if value is not None])


def pixel_scale_arcsec(tags: Tags, shape: tuple[int, ...], notes: list[str]) -> Found[float]:
    """From the sensor's pixels per inch, or else from the focal length's 35 mm equivalent."""
    focal_mm, density = _number(tags, "FocalLength"), _number(tags, "FocalPlaneXResolution")
    unit_mm = _MM_PER_UNIT.get(int(_number(tags, "FocalPlaneResolutionUnit") or 2))
    equivalent_mm = _number(tags, "FocalLengthIn35mmFilm")
    by_field = equivalent_mm and Found(
        _FULL_FRAME_DIAGONAL_MM / math.hypot(*shape) / equivalent_mm * _ARCSEC_PER_RADIAN,
        "EXIF FocalLengthIn35mmFilm",
    )
    original = [_number(tags, name) or 0.0 for name in ("ExifImageHeight", "ExifImageWidth")]
    ratios = [was / now for was, now in zip(sorted(original), sorted(shape), strict=True) if was]
    changed = len(ratios) == 2 and max(abs(ratio - 1) for ratio in ratios) > _MARGIN
    if focal_mm and density and unit_mm:
        source = "EXIF FocalPlaneXResolution and FocalLength"
        found = Found(unit_mm / density / focal_mm * _ARCSEC_PER_RADIAN, source)
        if changed and abs(ratios[0] / ratios[1] - 1) < _MARGIN:
            raise InputError(
                f"it is not the size that the camera wrote, so a pixel is {found.value:.4g}″ if it "
                f"was cropped and {found.value * ratios[1]:.4g}″ if it was resized; {_ASK}"
            )
        if changed or (by_field and abs(by_field.value / found.value - 1) > 0.1):
            notes.append(f"The picture is taken to be cropped. If it was resized, {_ASK}.")
        return found
    if by_field and not changed:
        notes.append(f"The pixel scale holds for the whole picture. If it was cropped, {_ASK}.")
        return by_field
    lacking = "the size of a pixel" if focal_mm else "the focal length, as with a manual lens"
    raise InputError(f"its EXIF lacks {lacking}; {_ASK}, which is 206.3 × pixel (µm) / lens (mm)")


def _number(tags: Tags, name: str) -> float | None:
    """Cameras write 0 for what they do not know."""
    value = tags.get(name)
    try:
        number = float(value[0] if isinstance(value, tuple) else value)  # type: ignore[arg-type]
    except (TypeError, ValueError, IndexError, ZeroDivisionError):
        return None
    return number if 0 < number < math.inf else None


def _sixtieths(tags: Tags, name: str) -> float | None:
    try:
        value = sum(float(part) / 60**place for place, part in enumerate(tags[name]))
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return None
    return value if math.isfinite(value) else None


def _coordinate(tags: Tags, name: str, negative: str) -> float | None:
    value = _sixtieths(tags, name)
    return value and (-value if str(tags.get(f"{name}Ref")).startswith(negative) else value)


def _moment(text: object) -> datetime | None:
    parts = re.match(r"(\d{4})[:-](\d\d)[:-](\d\d)(?:[ T](\d\d:\d\d:\d\d))?", str(text))
    try:
        return parts and datetime.fromisoformat("{}-{}-{}T{}".format(*parts.groups("00:00")))
    except ValueError:
        return None


def _clock(tags: Tags) -> tuple[datetime | None, timedelta | None]:
    """What the camera's clock showed, and how far that is ahead of UTC."""
    clock = _moment(tags.get("DateTimeOriginal"))
    if clock is None or not 1970 < clock.year < 2200:
        return None, None
    if fraction := re.match(r"\d{1,6}", str(tags.get("SubsecTimeOriginal"))):
        clock += timedelta(seconds=float(f"0.{fraction[0]}"))
    zone = str(tags.get("OffsetTimeOriginal"))
    if stated := re.match(r"([-+])([01]\d):([0-5]\d)", zone):
        offset = timedelta(hours=int(stated[2]), minutes=int(stated[3]))
        return clock, -offset if stated[1] == "-" else offset
    day, hours = _moment(tags.get("GPSDateStamp")), _sixtieths(tags, "GPSTimeStamp")
    if day and hours is not None and 0 <= hours <= 24:
        # The fix may be old. If the two agree but for a zone's offset, it is not.
        ahead = clock - day - timedelta(hours=hours)
        offset = round(ahead / _QUARTER_HOUR) * _QUARTER_HOUR
        if abs(ahead - offset) < timedelta(minutes=2) and abs(offset) <= timedelta(hours=14):
            return clock, offset
    return clock, None
