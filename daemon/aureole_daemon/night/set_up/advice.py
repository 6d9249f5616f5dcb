"""From the set-up's measurements to what a person should turn, in figures and in words. Pure."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from aureole_daemon.calibration.setups import CAMERA_NAMES, Role
from aureole_daemon.config.devices import CameraConfig
from aureole_daemon.instrument.picture import Picture
from aureole_daemon.instrument.polar_axis import PolarError
from aureole_daemon.instrument.scale import Scale
from aureole_daemon.instrument.scale_watch import TOLERANCE
from aureole_drivers.astrometry import Site, SkyPosition, local_position, wrap_deg
from aureole_retrieval.arrays import Floats

_ALIGNED_ARCMIN = 5.0
_CENTRED_ARCMIN = 5.0
_ON_THE_POLE_ARCMIN = 5.0
_TRUSTED_ARCMIN = 5.0
# A new focal length starts a camera's calibration afresh, and no size rests on the τ camera's.
_SCALE_TOLERANCES: dict[Role, float] = {"aureole_camera": 0.005, "tau_camera": TOLERANCE}


@dataclass(frozen=True)
class CameraTurn:
    """How to turn the aureole camera. Up is away from the ground, and right is as seen from behind
    the cameras; or, if `in_picture`, both are as in its picture."""

    up_arcmin: float
    right_arcmin: float
    in_picture: bool
    good: bool
    advice: str


@dataclass(frozen=True)
class AxisTurn:
    """How to turn the raised end of the polar axis. It is `live` while it follows the bolts."""

    up_arcmin: float
    east_arcmin: float
    error_arcmin: float
    sigma_arcmin: float
    live: bool
    good: bool
    advice: str


@dataclass(frozen=True)
class ScaleFound:
    """One camera's scale on the sky, beside the configuration's."""

    pixel_scale_arcsec: float
    focal_length_mm: float
    sigma_mm: float
    configured_focal_length_mm: float
    good: bool
    advice: str


def offset_on_sky_deg(picture: Picture, matrix: Floats) -> Floats | None:
    """The move of the mount, east and north, that would centre the picture's spot."""
    offset_px = picture.offset_px
    return None if offset_px is None else np.asarray(np.linalg.solve(matrix, -offset_px))


def turn_on_the_sky(
    east_north_deg: Floats, position: SkyPosition, site: Site, now: datetime
) -> CameraTurn:
    here, there = (
        local_position(place, site, now) for place in (position, position.offset(*east_north_deg))
    )
    # In the plane that touches the sky here, which holds near the zenith too.
    altitude, other = math.radians(here.altitude_deg), math.radians(there.altitude_deg)
    turn = math.radians(wrap_deg(there.azimuth_deg - here.azimuth_deg))
    up = math.sin(other) * math.cos(altitude) - math.cos(other) * math.sin(altitude) * math.cos(
        turn
    )
    right = math.cos(other) * math.sin(turn)
    return _camera_turn(60 * math.degrees(up), 60 * math.degrees(right), in_picture=False)


def turn_in_the_picture(tau: Picture, aureole: Picture) -> CameraTurn | None:
    """Until it is known how the cameras are turned, the τ camera must have the object centred."""
    if tau.offset_px is None or aureole.offset_px is None:
        return None
    if 60 * np.hypot(*tau.offset_px) / tau.unbinned_px_per_deg > _CENTRED_ARCMIN:
        return None
    right_arcmin, up_arcmin = (60 * aureole.offset_px / aureole.unbinned_px_per_deg).tolist()
    return _camera_turn(up_arcmin, right_arcmin, in_picture=True)


def _camera_turn(up_arcmin: float, right_arcmin: float, *, in_picture: bool) -> CameraTurn:
    apart_arcmin = math.hypot(up_arcmin, right_arcmin)
    if good := apart_arcmin <= _ALIGNED_ARCMIN:
        advice = f"The cameras agree to {apart_arcmin:.1f}′. Tighten the bracket."
    else:
        turns = f"{_way(up_arcmin, 'up', 'down')} and {_way(right_arcmin, 'right', 'left')}"
        frame = "as its own picture lies" if in_picture else "as seen from behind it"
        advice = f"Turn the aureole camera {turns}, {frame}."
    return CameraTurn(up_arcmin, right_arcmin, in_picture, good, advice)


def axis_turn(error: PolarError, *, live: bool) -> AxisTurn:
    up_arcmin, east_arcmin = -60 * error.high_deg, -60 * error.east_deg
    error_arcmin, sigma_arcmin = 60 * error.total_deg, 60 * error.sigma_deg
    good = error_arcmin <= _ON_THE_POLE_ARCMIN and sigma_arcmin <= _TRUSTED_ARCMIN
    if sigma_arcmin > _TRUSTED_ARCMIN:
        advice = "The stars disagree. See that nothing is loose, and measure again."
    elif good:
        advice = "That is close enough. Lock the bolts."
    else:
        end = "north" if error.latitude_deg >= 0 else "south"
        advice = (
            f"Turn the {end} end of the polar axis {_way(up_arcmin, 'up', 'down')} in altitude "
            f"and {_way(east_arcmin, 'east', 'west')} in azimuth."
        )
    return AxisTurn(up_arcmin, east_arcmin, error_arcmin, sigma_arcmin, live, good, advice)


def scale_found(role: Role, scale: Scale, camera: CameraConfig) -> ScaleFound:
    found_mm, excess = round(scale.focal_length_mm, 1), scale.excess(camera.focal_length_mm)
    if good := abs(excess) <= max(_SCALE_TOLERANCES[role], 2 * (scale.sigma or 0)):
        advice = f"The {CAMERA_NAMES[role]}'s {camera.focal_length_mm:g} mm are right."
    else:
        advice = (
            f"The configured {camera.focal_length_mm:g} mm are {abs(excess):.1%} off: "
            f"[{role}] needs focal_length_mm = {found_mm}."
        )
    sigma_mm = found_mm * (scale.sigma or 0)
    return ScaleFound(
        scale.arcsec(camera.binning), found_mm, sigma_mm, camera.focal_length_mm, good, advice
    )


def _way(arcmin: float, more: str, less: str) -> str:
    return f"{abs(arcmin):.0f}′ {more if arcmin >= 0 else less}"
