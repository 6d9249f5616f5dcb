"""The horizon mask."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from aureole_daemon.config.inputs.angles import angle_unit, degrees
from aureole_daemon.config.inputs.heading import Heading
from aureole_daemon.config.inputs.table import Table, read_table
from aureole_daemon.config.inputs.words import says
from aureole_retrieval.arrays import Floats

_AZIMUTH = r"az|azi|azim|azimuth?|bearing"
_ALTITUDE = r"alt|altitude|el|elev|elevation|horizon|height|höhe"
_ZENITH = r"zenith( (angle|distance))?|zd|za"
_OUR_WAY = (
    r"(0 (deg )?n(orth)?|n(orth)? 0)( (90 (deg )?e(ast)?|e(ast)? 90))?"
    r"( (180 s(outh)?|s(outh)? 180))?( (270 w(est)?|w(est)? 270))?"
    r"|(e(ast)? of |from )?(true )?n(orth)?( (through|to|via|towards?) e(ast)?)?|clockwise|cw|true"
    r"|0 (to )?360"
)
_FROM_THE_SOUTH = r"0 (deg )?(is |at )?(due )?s(outh)?|s(outh)? (is |at )?0"
_ANOTHER_WAY = (
    rf"{_FROM_THE_SOUTH}|0 (deg )?(is |at )?(east|west)|(east|west) (is |at )?0"
    r"|90 (deg )?(is |at )?w(est)?|w(est)? (is |at )?90|(counter|anti) ?clockwise|ccw|magnetic"
    rf"|({_AZIMUTH}|azimuths|counted|measured|origin|reference|convention)\b.*"
    r"\b((from|of|to|origin|reference|convention) (the |due )?south|from (the )?(east|west)"
    r"|through (the )?west)|(origin|reference|convention) south|south based"
)
_CURE = "count them from true north through east"


def read_horizon(path: Path, tell: Callable[[str], object] = str) -> tuple[Floats, Floats]:
    """The mask's corners: azimuth from north through east, rising from 0 to 360, and the lowest
    altitude there. Two corners at one azimuth are a vertical wall.

    `tell` is given a line on how the table was read.
    """
    table = read_table(path)
    corners = _outline(_azimuth_deg(table), _altitude_deg(table))
    tell(table.understood)
    return corners


def _azimuth_deg(table: Table) -> Floats:
    column = table.require("azimuth", 0, rf"(true )?({_AZIMUTH})( .*)?")
    heading = Heading(table, column)
    if says(f"south(?! 180)(?<!180 south)|{_FROM_THE_SOUTH}", table.name(column)):
        raise heading.refusal(f"has azimuths counted from the south; {_CURE}, which adds 180°")
    heading.forbid_in_notes(_ANOTHER_WAY, f"{_CURE}, and take that out")
    if not table.headers:
        swapped = rf"^(?!({_AZIMUTH})\b)(columns? )?(alt|altitude|el|elevation)\b.*\b({_AZIMUTH})"
        heading.forbid_in_notes(swapped, "add a header that names the columns")
    heading.take(_OUR_WAY)
    unit = angle_unit(heading)
    heading.finish(f"{_AZIMUTH}|angle", f"{_CURE} in degrees, and name it azimuth_deg")
    azimuth_deg = degrees(table, column, unit)
    table.refuse(~(np.abs(azimuth_deg) <= 360.01), column, "is not an azimuth from 0 to 360°")
    if unit is None and azimuth_deg.size > 2 and 3 < np.ptp(azimuth_deg) < 6.3 > azimuth_deg.max():
        raise heading.refusal("may be in radians; name it azimuth_rad or azimuth_deg")
    table.understand(f"azimuth from {table.label(column)}, in {unit or 'deg'} east of north")
    return np.clip(azimuth_deg, -360, 360)


def _altitude_deg(table: Table) -> Floats:
    others = rf"(?!.*\b({_AZIMUTH})\b)"
    column = table.require(
        "altitude", 1, rf"{others}(\w+ )?({_ALTITUDE})( .*)?", rf"{others}({_ZENITH})( .*)?"
    )
    heading = Heading(table, column)
    from_zenith = heading.take(rf"(from )?({_ZENITH})")
    if not from_zenith:
        cure = "name the column zenith_angle if that is what it holds, or take that out"
        heading.forbid_in_notes(r"zenith (angle|distance)s?|from (the )?zenith", cure)
    unit = angle_unit(heading)
    heading.finish(f"{_ALTITUDE}|angle|min|minimum|lowest|limit|mask|above|0 (to )?90")
    angle_deg = degrees(table, column, unit)
    altitude_deg = 90 - angle_deg if from_zenith else angle_deg
    table.refuse(~(np.abs(altitude_deg) <= 90), column, "is not an altitude up to 90°")
    origin = " from the zenith" * from_zenith
    table.understand(f"altitude from {table.label(column)}, in {unit or 'deg'}{origin}")
    return altitude_deg


def _outline(azimuth_deg: Floats, altitude_deg: Floats) -> tuple[Floats, Floats]:
    """Rows that go once round, either way and from anywhere, say by their order which side of a
    wall is the high one. Rows in no order cannot, so both sides are taken as high."""
    for way in (1, -1):
        azimuths, altitudes = azimuth_deg[::way], altitude_deg[::way]
        steps_deg = np.diff(azimuths) % 360
        if steps_deg.sum() <= 360 + 1e-6:
            turned_deg = (azimuths[0] % 360 + np.append(0, steps_deg.cumsum())).round(6)
            past_north = turned_deg >= 360 if turned_deg[0] else turned_deg > 360
            turned_deg[past_north] -= 360
            return np.roll(turned_deg, past_north.sum()), np.roll(altitudes, past_north.sum())
    places_deg, place = np.unique(azimuth_deg % 360, return_inverse=True)
    highest_deg = np.full(places_deg.size, -90.0)
    np.maximum.at(highest_deg, place, altitude_deg)
    return places_deg, highest_deg
