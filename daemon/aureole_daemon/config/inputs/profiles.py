"""A radial profile: angle, radiance, perhaps its error, and what the comments say of it."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aureole_daemon.config.inputs.angles import DEGREES_IN, angle_unit, degrees
from aureole_daemon.config.inputs.heading import Heading, Qualifier
from aureole_daemon.config.inputs.numbers import is_all_nines, is_sentinel, parse_number
from aureole_daemon.config.inputs.series import GEOMETRY
from aureole_daemon.config.inputs.stated import Stated
from aureole_daemon.config.inputs.table import Table, read_table
from aureole_daemon.config.inputs.words import plain_name, says
from aureole_daemon.core.errors import BadInput
from aureole_retrieval.arrays import Floats
from aureole_retrieval.radial.profile import Source

_ANGLE = r"(scattering )?angle|theta|radius|r|distance|separation|offset"
_RADIANCE = r"radiance|intensity|(surface )?brightness|signal|counts|aureole|l|i"
_ERROR = r"sigma|err(or)?s?|unc(ertainty)?|std(err|ev)?|sd|noise"
_INNER, _OUTER = r"min|inner|low(er)?|lo|from", r"max|outer|high|upper|hi|to"
_PIXEL = r"px|pix(els?)?"
_SOLID_ANGLES = {
    unit: rf"(sq(uare)? {words}|{words} ?2)"
    for unit, words in {"deg": "deg(rees?)?", "arcmin": "arcmin", "arcsec": "arcsec"}.items()
} | {"pixel": _PIXEL, "sr": r"sr( ?1)?|steradian"}
_PER = Qualifier(
    "solid angle",
    _SOLID_ANGLES,
    {unit: rf"radiances?\b.*\b({words})" for unit, words in _SOLID_ANGLES.items()},
)
_OVER_S0 = r"(over |per |divided by |normali[sz]ed (to|by) )?[sf] ?0|over irradiance"
_POWER_UNIT = r"[munk]?w|c?m ?2|(nm|um|s)( ?1)?|adu|dn|counts?|photons?|1"
_SOURCES: dict[Source, str] = {
    "sun": r"sun|solar(?! (zenith|elevation|time))|sam",
    "moon": r"moon|lunar",
    "planet": r"planet(ary)?|venus|mars|jupiter|saturn",
    "star": r"star|stellar",
}
_KEYS = {
    "tau": r"((cloud|slant) )?(tau|optical depth)( (slant|los))?",
    "tau_sigma": rf"tau ({_ERROR})",
    "s0": r"s ?0( .*)?",
    "wavelength_nm": r"(wavelength|lambda)( .*)?",
    "source_diameter_arcsec": r"((source|disc|disk) )+diameter( .*)?",
}
_FACTORS = {
    "wavelength_nm": {"nm": 1.0, "um": 1e3, "micron": 1e3, "angstrom": 0.1},
    "source_diameter_arcsec": {"arcsec": 1.0, "arcmin": 60.0, "deg": 3600.0},
}
_SETTING = re.compile(
    r"([^\W\d][^=:,;\t]*?)\s*[=:,;\t]\s*([-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?)"
    r"((?:(?![,;\t]|\s\S+\s*[=:]).)*)"
)


@dataclass(frozen=True, eq=False)
class ProfileTable:
    """A profile as its file has it, in degrees and per steradian.

    `values` are those that the file gives, named as the fields of `RadianceProfile`.
    """

    angle_deg: Floats
    width_deg: Floats | None
    radiance: Floats
    sigma: Floats | None
    source: Source | None
    values: dict[str, float]
    understood: str


def read_profile_table(path: Path, stated: Stated, pixel_arcsec: float | None) -> ProfileTable:
    """`pixel_arcsec` is needed only if the table counts in pixels."""
    table = read_table(path, stated)
    if not table.headers and len(table.columns) > 3:
        raise BadInput(f"{path} has no header; name its columns, as angle_deg, radiance, error")
    angle_deg, width_deg = _angles(table, pixel_arcsec)
    named = re.escape(plain_name(stated.column or ""))
    pattern = rf"{named}( (?!.*\b({_ERROR})\b).*)?" if named else _named(_RADIANCE, _ERROR)
    column = table.require("radiance", 1, pattern) if table.headers else 1
    values = _settings(table, column)
    per_sr = _per_steradian(table, column, values, pixel_arcsec)
    radiance = table.measured(column, _is_fill)
    sigma = _errors(table, column, radiance)
    return ProfileTable(
        angle_deg,
        width_deg,
        radiance * per_sr,
        None if sigma is None else sigma * per_sr,
        _source(table),
        values,
        table.understood,
    )


def _named(words: str, unless: str) -> str:
    return rf"(?!.*\b({unless})\b)(\w+ ){{0,2}}({words})( .*)?"


def _is_fill(value: float) -> bool:
    return value == -1 or (is_sentinel(value) and value < 1e20) or is_all_nines(value, 4)


def _angles(table: Table, pixel_arcsec: float | None) -> tuple[Floats, Floats | None]:
    """The middles of the rings, and their widths if the table has both edges."""
    name = _named(_ANGLE, f"zenith|azimuth|elevation|solid|{_ERROR}")
    found = table.find_all(name)
    inner, outer = ([i for i in found if says(side, table.name(i))] for side in (_INNER, _OUTER))
    if len(inner) == len(outer) == 1:
        low, high = (
            _angle(table, inner[0], _INNER, pixel_arcsec),
            _angle(table, outer[0], _OUTER, pixel_arcsec),
        )
        table.refuse(high <= low, outer[0], "is not beyond the ring's inner edge")
        return (low + high) / 2, high - low
    column = table.require("angle", 0, name) if table.headers else 0
    return _angle(table, column, "mid(dle)?|cent(er|re)", pixel_arcsec), None


def _angle(table: Table, column: int, part: str, pixel_arcsec: float | None) -> Floats:
    heading = Heading(table, column)
    in_pixels = heading.take(_PIXEL)
    unit = "pixels" if in_pixels else angle_unit(heading, table.stated.unit)
    heading.finish(
        rf"{_ANGLE}|{part}|angular|radial|from (the )?(sun|star|moon|source|cent(er|re))"
    )
    table.understand(f"angle from {table.label(column)}, in {unit or 'deg (assumed)'}")
    if in_pixels:
        angle_deg = table.numbers(column) * _pixel_deg(heading, pixel_arcsec)
    else:
        angle_deg = degrees(table, column, unit)
    table.refuse(~(np.abs(angle_deg) <= 180), column, "is no angle up to 180°; see --angle-unit")
    return angle_deg


def _pixel_deg(heading: Heading, pixel_arcsec: float | None) -> float:
    if pixel_arcsec is None:
        raise heading.refusal("counts in pixels; give --pixel-scale-arcsec")
    return pixel_arcsec / 3600


def _per_steradian(
    table: Table, column: int, values: dict[str, float], pixel_arcsec: float | None
) -> float:
    """The factor to radiance per steradian. Any S0 or wavelength in the header joins `values`."""
    heading = Heading(table, column)
    if band := re.search(r"\b(\d{3,4}) ?nm\b", table.name(column)):
        heading.take(band[0])
        values["wavelength_nm"] = float(band[1])
    noted = any(
        says(rf"(l|radiances?)( is)? ({_OVER_S0})(?! \d)", plain_name(n)) for n in table.notes
    )
    over_s0 = heading.take(_OVER_S0) or (noted and "s0" not in values)
    values |= {"s0": 1.0} if over_s0 else {}
    unit = heading.choose(_PER)
    if not table.stated.column:
        heading.forbid_scaling("radiances?")
        scale = "relative|normali[sz]ed|arb(itrary)?|units?|a u"
        harmless = "|".join([_RADIANCE, _POWER_UNIT, scale, "sky|spectral", *_SOURCES.values()])
        heading.finish(harmless, "if it is a linear radiance, name it radiance or give --variable")
    per = f"per {unit or 'sr (assumed)'}" + "²" * (unit in DEGREES_IN) + ", over S0" * over_s0
    table.understand(f"radiance from {table.label(column)}, {per}")
    if unit in (None, "sr"):
        return 1.0
    side_deg = _pixel_deg(heading, pixel_arcsec) if unit == "pixel" else DEGREES_IN[unit]
    return math.radians(side_deg) ** -2


def _errors(table: Table, of: int, radiance: Floats) -> Floats | None:
    """In the unit of the radiance."""
    found = table.find_all(rf"(?!.*\b(tau|{_ANGLE})\b).*\b({_ERROR})\b.*")
    own = table.name(of).split()
    alike = [i for i in found if re.sub(rf" ?\b({_ERROR})\b", "", table.name(i)).split() == own]
    column = table.only(alike or found) if table.headers else 2 if table.columns[2:] else None
    if column is None:
        return None
    heading = Heading(table, column)
    percent, relative = heading.take("percent"), heading.take("rel(ative)?|frac(tional)?")
    cure = "give it in the unit of the radiance, or in percent"
    heading.finish("|".join([_ERROR, _RADIANCE, "standard|abs(olute)?|1", *own]), cure)
    sigma = table.measured(column, _is_fill)
    table.refuse(sigma < 0, column, "is no error; leave a missing one empty")
    kind = ", in percent" if percent else ", relative" if relative else ""
    table.understand(f"errors from {table.label(column)}{kind}")
    return sigma * np.abs(radiance) / (100 if percent else 1) if percent or relative else sigma


def _source(table: Table) -> Source | None:
    """By a line such as `source: Sun`, or else by the only one that the file speaks of."""
    texts = [plain_name(text) for text in (*table.notes, *table.headers)]
    if (column := table.find("source|target|object")) is not None:
        texts += [f"source {plain_name(cell)}" for cell in set(table.columns[column])]
    for lead in ("(source|target|object) (the )?", ""):
        said = [
            s for s, words in _SOURCES.items() if any(says(f"{lead}({words})", t) for t in texts)
        ]
        if len(said) == 1:
            return said[0]
    return None


def _settings(table: Table, radiance: int) -> dict[str, float]:
    """From comments such as `tau = 1.2`, and from columns that hold one value."""
    pairs = [
        (found[1], found[2], found[3]) for note in table.notes for found in _SETTING.finditer(note)
    ]
    for column in table.find_all("|".join(_KEYS.values())):
        pairs += [(table.header(column), cell, "") for cell in set(table.columns[column]) - {""}]
    values: dict[str, float] = {}
    for key, number, after in pairs:
        words = plain_name(f"{key} {after}")
        if says("tau|optical depth", words) and says(GEOMETRY.in_header["vertical"], words):
            continue  # of no use without the airmass; a note says that τ is lacking
        name = next((n for n, keys in _KEYS.items() if re.fullmatch(keys, plain_name(key))), None)
        if name is None or (name == "s0" and says(_ERROR, words)):
            continue
        try:
            value = parse_number(number, {".", ","}) * _factor(name, words, table.name(radiance))
        except ValueError as error:
            raise BadInput(f"{table.path}: its {name} {error}") from error
        if values.setdefault(name, value) != value:
            raise BadInput(f"{table.path} has more than one {name}; keep one profile in a file")
    return values


def _factor(name: str, words: str, of_radiance: str) -> float:
    if name == "s0":
        units = [set(re.findall(r"\b([munk]?w|c?m(?= ?2)|nm|um)", w)) for w in (words, of_radiance)]
        if all(units) and units[0] != units[1]:
            raise ValueError("is not in the unit of the radiance times a steradian; convert it")
    factors = _FACTORS.get(name, {})
    return next((factor for unit, factor in factors.items() if says(f"{unit}s?", words)), 1.0)
