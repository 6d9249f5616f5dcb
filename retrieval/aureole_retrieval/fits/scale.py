"""The pixel scale: from a WCS, else a scale keyword, else pixel size and focal length."""

import math

import numpy as np

from aureole_retrieval.errors import InputError
from aureole_retrieval.fits.cards import Cards, Found

_ARCSEC_PER_RADIAN = math.degrees(3600)
_ARCSEC_PER_UNIT = {"deg": 3600, "arcmin": 60, "arcsec": 1, "mas": 1e-3, "rad": _ARCSEC_PER_RADIAN}
_SKY_AXES = ("RA", "DEC", "GLON", "GLAT", "ELON", "ELAT", "HPLN", "HPLT")
_SCALE_KEYS = (
    "PIXSCALE", "PIXSCAL1", "PIXSCAL", "PIXSCALX", "XPIXSCAL", "SECPIX", "SECPIX1", "SECPPIX",
    "CCDSCALE", "IMGSCALE", "IMSCALE", "IM_SCALE",
)  # fmt: skip
# These also name flux scales and arcseconds per millimetre, so their comment must vouch for them.
_DOUBTFUL_SCALE_KEYS = ("SCALE", "PLTSCALE", "PLATESCL", "PLATESCA", "PLATESC")
_FOCAL_KEYS = ("FOCALLEN", "FOCAL", "FOCLEN", "FOC_LEN", "FOCAL_LE", "TELFOCAL", "FLENGTH")
_PIXEL_SIZE_KEYS = {
    "XPIXSZ": "YPIXSZ", "PIXSIZE1": "PIXSIZE2", "XPIXELSZ": "YPIXELSZ", "XPIXSIZE": "YPIXSIZE",
    "CCDXPIXE": "CCDYPIXE", "PIXSIZE": "PIXSIZE", "PIXELSZ": "PIXELSZ", "PIXSZ": "PIXSZ",
}  # fmt: skip
_UNBINNED = r"un-?binned|(without|before|no|excl\w*) binning|physical|native"
_BINNED = r"binned|(with|after|incl\w*\.?) binning"
_PER_MM = r"(/|per) ?mm"
_ASK = "give --pixel-scale-arcsec"


def pixel_scale_arcsec(cards: Cards, notes: list[str]) -> Found[float]:
    solved = _from_wcs(cards, notes)
    stated = solved or _from_keyword(cards)
    if stated is None:
        return _from_optics(cards, notes)
    try:
        optical = _from_optics(cards, [])
    except InputError:
        return stated
    ratio = optical.value / stated.value
    if not solved and binning(cards) > 1 and math.isclose(ratio, binning(cards), rel_tol=0.01):
        notes.append(f"{stated.source} leaves out the binning, so it is not used.")
        return optical
    if abs(ratio - 1) > 0.05:
        notes.append(
            f"The pixel scale is {stated.value:.4g}″ by {stated.source}, which is used, but "
            f"{optical.value:.4g}″ by {optical.source}; if that is the right one, {_ASK}."
        )
    return stated


def binning(cards: Cards, axis: int = 1) -> int:
    letter = "XY"[axis - 1]
    keys = f"{letter}BINNING", f"CCD{letter}BIN", f"CCDBIN{axis}", f"BIN{axis}", f"BIN{letter}"
    if found := cards.number(*keys, f"{letter}BIN", f"BINX{axis}", above=0.5, below=65):
        return round(found.value)
    if both := cards.text("CCDSUM", "BINNING"):
        factors = both.value.lower().translate(str.maketrans("x*,", "   ")).split()[:axis]
        if factors and factors[-1].isdecimal():
            return max(int(factors[-1]), 1)
    return 1 if axis == 1 else binning(cards)


def focal_length_mm(cards: Cards) -> Found[float] | None:
    """The focal length that the header gives.

    FOCALLEN is in mm by convention. Under another name a small number may well be metres.
    """
    for key in _FOCAL_KEYS:
        if found := cards.number(key, above=0, below=1e6):
            length = in_mm(cards, found)
            if key == "FOCALLEN" or length.value > 30 or cards.says(key, r"mm\b|millim"):
                return length
    plate = cards.number(*(k for k in _DOUBTFUL_SCALE_KEYS if cards.says(k, _PER_MM)), above=0)
    return plate and Found(_ARCSEC_PER_RADIAN / plate.value, plate.source)


def in_mm(cards: Cards, length: Found[float]) -> Found[float]:
    for unit, factor in (("m|met(er|re)s?", 1000), ("cm", 10), ("inch(es)?", 25.4)):
        if cards.says(length.source, rf"(?<![a-z])({unit})\b"):
            return Found(length.value * factor, length.source)
    return length


def _from_wcs(cards: Cards, notes: list[str]) -> Found[float] | None:
    axis, unit = cards.text("CTYPE1"), cards.text("CUNIT1")
    unit_name = unit.value.lower() if unit else ""
    per_unit = next((f for name, f in _ARCSEC_PER_UNIT.items() if unit_name.startswith(name)), None)
    on_sky = axis.value.upper().startswith(_SKY_AXES) if axis else False
    if not (per_unit or on_sky or cards.says("CD1_1", "right ascension")):
        return None
    matrix, source = _matrix(cards, "CD", 0), "the WCS (CD)"
    if not matrix.any():
        first = cards.number("CDELT1") or Found(1.0, "")
        steps = [[first.value], [(cards.number("CDELT2") or first).value]]
        matrix, source = _matrix(cards, "PC", 1) * steps, "the WCS (CDELT, PC)"
    width, height = np.hypot(*matrix) * (per_unit or 3600)
    # A degree a pixel is the standard's default, and so says nothing.
    if not (0 < width < 3599 and 0 < height < 3599):
        return None
    return Found(_square(float(width), float(height), notes), source)


def _matrix(cards: Cards, name: str, diagonal: float) -> np.ndarray:
    def element(i: int, j: int) -> float:
        found = cards.number(f"{name}{i}_{j}", f"{name}00{i}00{j}")
        return found.value if found else diagonal * (i == j)

    return np.array([[element(i, j) for j in (1, 2)] for i in (1, 2)])


def _from_keyword(cards: Cards) -> Found[float] | None:
    vouched = [key for key in _DOUBTFUL_SCALE_KEYS if cards.says(key, r"(sec|\").*(pix|px)")]
    found = cards.number(*_SCALE_KEYS, *vouched, above=0, below=3600)
    if found is None or cards.says(found.source, _PER_MM):
        return None
    value = found.value * (3600 if cards.says(found.source, r"^(?!.*sec).*\bdeg") else 1)
    if cards.says(found.source, _UNBINNED) and binning(cards) > 1:
        return Found(value * binning(cards), f"{found.source} × binning {binning(cards)}")
    return Found(value, found.source)


def _from_optics(cards: Cards, notes: list[str]) -> Found[float]:
    size, focal = cards.number(*_PIXEL_SIZE_KEYS, above=0), focal_length_mm(cards)
    if size is None or focal is None:
        lacking = "focal length" if size else "pixel size" if focal else "optics"
        raise InputError(f"the header has no WCS, no pixel scale and no {lacking}; {_ASK}")
    size_mm_per_unit = 1 if cards.says(size.source, r"\bmm\b") and size.value < 0.2 else 1e-3
    per_unit = size_mm_per_unit / focal.value * _ARCSEC_PER_RADIAN
    width = size.value * per_unit
    height = (cards.number(_PIXEL_SIZE_KEYS[size.source], above=0) or size).value * per_unit
    source = f"{size.source} and {focal.source}"
    if (factors := (binning(cards), binning(cards, 2))) != (1, 1):
        if _includes_binning(cards, size.source, width):
            source = f"{size.source} (binning included) and {focal.source}"
        else:
            width, height = width * factors[0], height * factors[1]
            source = f"{size.source} × binning {factors[0]} and {focal.source}"
    if not 0.01 < width < 3600:
        raise InputError(f"{source} give an impossible {width:.3g}″ a pixel; {_ASK}")
    return Found(_square(width, height, notes), source)


def _includes_binning(cards: Cards, key: str, scale_arcsec: float) -> bool:
    """XPIXSZ does, by the convention of SBIG and MaxIm DL. INDI's PIXSIZE1 does not."""
    if cards.says(key, _UNBINNED) or cards.says(key, r"Pixel Size 1 \(microns\)"):
        return False
    if key == "XPIXSZ" or cards.says(key, _BINNED):
        return True
    raise InputError(
        f"the header does not say whether {key} includes the binning, so a pixel is either "
        f"{scale_arcsec:.4g}″ or {scale_arcsec * binning(cards):.4g}″; {_ASK}"
    )


def _square(width_arcsec: float, height_arcsec: float, notes: list[str]) -> float:
    if width_arcsec == height_arcsec:
        return width_arcsec
    shape = f"pixels are {width_arcsec:.4g}″ × {height_arcsec:.4g}″"
    oblong = abs(math.log(width_arcsec / height_arcsec))
    if oblong > 0.2:
        raise InputError(f"the {shape}; resample them to squares, or {_ASK} to take them as such")
    if oblong > 0.01:
        notes.append(f"The {shape}, and are taken as squares of the same area.")
    return math.sqrt(width_arcsec * height_arcsec)
