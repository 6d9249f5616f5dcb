"""When, where, of what and through what a frame was taken, under the keywords in common use."""

import math
import re
from datetime import UTC, datetime, timedelta

from aureole_retrieval.fits.cards import Cards, Found
from aureole_retrieval.fits.scale import focal_length_mm, in_mm
from aureole_retrieval.notation import from_julian_date, parse_degrees

_EXPOSURE_KEYS = (
    "EXPTIME", "EXPOSURE", "EXP_TIME", "EXP-TIME", "EXPOTIME", "EXPOS", "XPOSURE", "ITIME",
    "INTTIME", "EXP", "EXPOINUS",
)  # fmt: skip
_TIME_UNITS = {
    "µs": (r"us|usec|microsec\w*", 1e-6),
    "ms": (r"ms|msec|millisec\w*", 1e-3),
    "minutes": (r"minutes", 60),
}
# Each with the share of the exposure that has passed by then.
_DATE_KEYS = {
    "DATE-BEG": 0, "DATE-OBS": 0, "DATE_OBS": 0, "DATEOBS": 0, "DATE-UTC": 0, "DATE-AVG": 0.5,
    "DATE-END": 1,
}  # fmt: skip
_CLOCK_KEYS = ("TIME-OBS", "TIME_OBS", "UTSTART", "UT-START", "UT", "UTC", "UTC-OBS", "TIME-BEG")
_DAY_COUNT_KEYS = ("MJD-OBS", "MJD_OBS", "MJD", "EXPSTART", "JD", "JD-OBS", "JD_UTC", "JULIAN")
_KIND_KEYS = ("IMAGETYP", "IMGTYPE", "FRAMETYP", "FRAME", "OBSTYPE", "EXPTYPE", "CALFRAME")
_LATITUDE_KEYS = ("OBSGEO-B", "SITELAT", "LAT-OBS", "OBSLAT", "OBS-LAT", "LATITUDE")
_LONGITUDE_KEYS = ("OBSGEO-L", "SITELONG", "SITELON", "LONG-OBS", "OBSLONG", "OBS-LONG", "LONGITUD")
_LINES_NM = {r"h[-_ ]?a(lpha)?": 656.3, r"s[-_ ]?(ii|2)": 672.0, r"o[-_ ]?(iii|3)": 500.7}


def exposure_s(cards: Cards) -> Found[float] | None:
    found = cards.number(*_EXPOSURE_KEYS, above=0)
    if found is None:
        return None
    if found.source == "EXPOINUS":
        return Found(found.value / 1e6, "EXPOINUS, in µs")
    for unit, (spellings, seconds) in _TIME_UNITS.items():
        if cards.says(found.source, rf"(?<![a-z])({spellings})\b"):
            return Found(found.value * seconds, f"{found.source}, in {unit}")
    return found


def aperture_mm(cards: Cards) -> Found[float] | None:
    # APERTURE is an f-number to some programs.
    vouched = ["APERTURE"] if cards.says("APERTURE", r"mm\b|diam") else []
    if diameter := cards.number("APTDIA", "APDIAM", "TELDIAM", *vouched, above=0):
        return in_mm(cards, diameter)
    if area := cards.number("APTAREA", above=0):
        return Found(2 * math.sqrt(area.value / math.pi), area.source)
    focal, ratio = focal_length_mm(cards), cards.number("FOCRATIO", "FNUMBER", "FRATIO", above=0)
    if focal and ratio:
        return Found(focal.value / ratio.value, f"{focal.source} / {ratio.source}")
    return None


def wavelength_nm(cards: Cards) -> Found[float] | None:
    """The wavelength at which the frame was taken.

    From a keyword in nm, Å, µm or m, or from a filter named for a line or a wavelength.
    """
    if stated := cards.number("WAVELEN", "WAVELNTH", "WAVELENG", "CENTWAVE", above=0):
        for factor in (1, 0.1, 1e3, 1e9):
            if 250 <= stated.value * factor < 2500:
                return Found(stated.value * factor, stated.source)
    if name := filter_name(cards):
        source = f"{name.source} '{name.value}'"
        if number := re.search(r"(?<![\d.])([3-9]\d\d(\.\d+)?)\s*(nm|/|$)", name.value.lower()):
            return Found(float(number[1]), source)
        for line, nm in _LINES_NM.items():
            if re.fullmatch(rf"{line}([-_ ]*[\d.]+ ?nm)?", name.value.lower()):
                return Found(nm, source)
    return None


def filter_name(cards: Cards) -> Found[str] | None:
    return cards.text("FILTER", "FILTNAM", "FILTNAME", "FILTER1")


def iso_speed(cards: Cards) -> float | None:
    """A photographic camera's gain. Counts at different speeds cannot be compared."""
    found = cards.number("ISOSPEED", "ISO", above=0)
    return found.value if found else None


def same_gain(*iso_speeds: float | None) -> bool:
    return len(set(iso_speeds) - {None}) < 2


def start_time(cards: Cards, exposure_s: float) -> Found[datetime] | None:
    """UTC at the start. Local times (DATE-LOC) and the file's own DATE are never used."""
    for key, share in _DATE_KEYS.items():
        if (date := cards.text(key)) and (when := _moment(date.value, cards.text(*_CLOCK_KEYS))):
            return Found(when - timedelta(seconds=share * exposure_s), key)
    if day := cards.number(*_DAY_COUNT_KEYS):
        share = 0.5 if cards.says(day.source, "mid") else 0
        if when := from_julian_date(day.value):
            return Found(when - timedelta(seconds=share * exposure_s), day.source)
    return None


def _moment(date: str, clock: Found[str] | None) -> datetime | None:
    # The FITS standard's form until 1999.
    if old := re.fullmatch(r"(\d\d)/(\d\d)/(\d\d)", date):
        date = f"{19 if int(old[3]) >= 70 else 20}{old[3]}-{old[2]}-{old[1]}"
    if len(date) <= 10:
        if clock is None or ":" not in clock.value:
            return None
        date = f"{date}T{clock.value}"
    parts = re.fullmatch(r"(\d{4})[-/:.](\d\d?)[-/:.](\d\d?)[T _]+(\d\d?)(.*?)( ?UTC?)?", date)
    if parts is None:
        return None
    year, month, day, hour = (part.zfill(2) for part in parts.groups()[:4])
    try:
        when = datetime.fromisoformat(f"{year}-{month}-{day}T{hour}{parts[5]}")
    except ValueError:
        return None
    return when.astimezone(UTC) if when.tzinfo else when.replace(tzinfo=UTC)


def frame_kind(cards: Cards) -> str:
    """light, dark, flat or bias."""
    stated = cards.text(*_KIND_KEYS)
    name = stated.value.lower() if stated else ""
    if re.search("bias|zero|offset", name):
        return "bias"
    return next((kind for kind in ("dark", "flat") if kind in name), "light")


def site(cards: Cards) -> tuple[float, float, float] | None:
    """Latitude and east longitude in degrees, and elevation in metres."""
    latitude, longitude = cards.text(*_LATITUDE_KEYS), cards.text(*_LONGITUDE_KEYS)
    height = cards.number(
        "SITEELEV", "OBSGEO-H", "ELEV-OBS", "ALT-OBS", "OBSALT", above=-500, below=9000
    )
    if latitude is None or longitude is None:
        return None
    try:
        north, east = parse_degrees(latitude.value, "NS"), parse_degrees(longitude.value, "EW")
    except ValueError:
        return None
    if abs(north) > 90 or abs(east) > 360 or north == east == 0:
        return None
    if longitude.source == "SITELONG" and cards.says("SWCREATE", "^TheSky"):
        east = -east  # It counts westwards.
    return north, east - 360 * round(east / 360), height.value if height else 0.0
