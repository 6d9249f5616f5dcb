"""What the simulated observatory is built from."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from typing import Self

from aureole_drivers.devices import Equipment
from aureole_retrieval.errors import InputError

ROLES = tuple(role.name for role in fields(Equipment))
_OPTIONAL_ROLES = tuple(role.name for role in fields(Equipment) if role.default is None)
_USUAL_ROLES = tuple(role for role in _OPTIONAL_ROLES if role != "watchdog")

OUTLETS = {
    "aureole_camera": 0,
    "tau_camera": 1,
    "mount": 2,
    "filter_wheel": 3,
    "focuser": 4,
    "roof": 5,
    "weather": 6,
    "allsky_camera": 7,
}
# Each lens has a dew heater, which is off until it is switched on.
HEATER_OUTLETS = {"aureole_camera": 8, "tau_camera": 9}
OUTLET_NAMES = (*OUTLETS, *(f"{camera}_heater" for camera in HEATER_OUTLETS))


@dataclass(frozen=True)
class Filter:
    name: str
    wavelength_nm: float
    response: float  # Capella's count rate, over that at 672 nm


FILTERS = (Filter("672nm", 672.0, 1.0), Filter("450nm", 450.0, 0.8), Filter("850nm", 850.0, 0.5))


@dataclass(frozen=True)
class Hardware:
    """`optional` names the roles that exist beside the two cameras and the mount. `quick` makes
    motions, cooling and downloads 20 times as fast, for tests in real time. With `pattern`
    the cameras send `pattern_pixels` in place of the sky.

    With `dome` the roof is a dome, which can follow the mount by itself if `dome_slaves`.
    `park_position` is an hour angle and a declination in degrees; without it the mount parks at
    home, looking at the pole. With `home_sensors` the mount can find home again by itself.
    With `other_cameras` the two on the mount have other names and sensitivities. With `ghosts`
    the aureole camera's lens has two ghosts.

    The last four describe an instrument that has yet to be set up: the aureole lens's true focal
    length, how far that camera looks beside the τ camera, how far the polar axis is from the pole,
    and the σ of the blur of the aureole lens and of the τ lens. `rig.hand` can turn the last three.
    """

    optional: Collection[str] = _USUAL_ROLES
    aureole_sensor_px: tuple[int, int] = (3326, 2504)
    pointing_error_deg: float = 0.06
    quick: bool = False
    pattern: bool = False
    focus_error_steps: int = 60
    focus_drift_steps_per_h: float = 0.0
    dust_loss_per_day: float = 0.0
    dome: bool = False
    dome_slaves: bool = True
    park_position: tuple[float, float] | None = None
    home_sensors: bool = False
    other_cameras: bool = False
    ghosts: bool = False
    focal_length_mm: float = 200.0
    misalignment_deg: float = 0.0
    polar_error_deg: float = 0.0
    defocus_arcsec: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        if unknown := sorted(set(self.optional) - set(_OPTIONAL_ROLES)):
            choices = ", ".join(_OPTIONAL_ROLES)
            raise InputError(f"{unknown[0]!r} is not an optional device; choose from {choices}")
        if self.dome and "roof" not in self.optional:
            raise InputError('a dome is a kind of roof; add "roof" to the optional devices')
        hour_angle_deg, dec_deg = self.park_position or (0, 0)
        if not (abs(hour_angle_deg) <= 180 and abs(dec_deg) <= 90):
            raise InputError(
                "a park position is an hour angle within ±180° and a declination within ±90°, "
                f"not {hour_angle_deg:g}° and {dec_deg:g}°"
            )

    def unadjusted(self) -> Self:
        """The same, as it comes out of the box."""
        return replace(
            self,
            focal_length_mm=190.0,
            misalignment_deg=0.7,
            polar_error_deg=1.0,
            defocus_arcsec=(-70.0, 90.0),
        )

    @property
    def speed(self) -> float:
        return 20.0 if self.quick else 1.0
