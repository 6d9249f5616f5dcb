"""What a calibration holds for, and which instrument was in use when."""

import bisect
import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, Self

from aureole_daemon.config import Config
from aureole_daemon.storage.queries.calibrations import newest_calibrated_frame
from aureole_db import Store
from aureole_drivers.devices import CameraInfo

Role = Literal["tau_camera", "aureole_camera"]
CAMERA_NAMES: dict[Role, str] = {"tau_camera": "τ camera", "aureole_camera": "aureole camera"}
_ARCSEC_PER_RAD = 206_264.8


@dataclass(frozen=True)
class CameraSetup:
    """A camera, its settings, its lens and its site. A calibration holds for exactly one."""

    camera: str
    gain: float | str | None
    offset: float | str | None
    readout: str | None
    binning: int
    focal_length_mm: float
    aperture_mm: float
    site: str

    @classmethod
    def of(cls, config: Config, role: Role, info: CameraInfo) -> Self:
        """The settings are those that the camera really has, not those that were asked for."""
        camera, place = getattr(config, role), config.site.place
        return cls(
            info.identity,
            info.gain,
            info.offset,
            info.readout_quality,
            camera.binning,
            camera.focal_length_mm,
            camera.aperture_mm,
            _site(place.latitude_deg, place.longitude_deg),
        )

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        return cls(*(values[field.name] for field in dataclasses.fields(cls)))

    @property
    def view(self) -> tuple[object, ...]:
        """The part that decides where on the sensor a star falls."""
        return self.camera, self.binning, self.focal_length_mm, self.site

    def changes_since(self, old: "CameraSetup") -> str:
        before = dataclasses.asdict(old)
        return "; ".join(
            f"{name} was {_shown(before[name])} and is {_shown(value)}"
            for name, value in dataclasses.asdict(self).items()
            if value != before[name]
        )

    def __str__(self) -> str:
        settings = {"gain": self.gain, "offset": self.offset, "readout": self.readout}
        known = [f"{name} {_shown(v)}" for name, v in settings.items() if v is not None]
        lens = f"lens {self.focal_length_mm:g}/{self.aperture_mm:g} mm"
        return ", ".join([self.camera, *known, f"binning {self.binning}", lens])


def _site(latitude_deg: float, longitude_deg: float) -> str:
    """To about 10 km, so that a better survey of the same place changes nothing."""
    return f"{latitude_deg:.1f}°, {(longitude_deg + 180) % 360 - 180:.1f}°"


def _shown(value: object) -> str:
    return (
        "not known" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
    )


@dataclass(frozen=True)
class Unrecorded:
    """What the stored frames tell of an instrument whose setup is not in the history.

    `optics` is the aureole camera's binning, aperture in mm and pixel scale in arcseconds.
    """

    site: str | None = None
    optics: tuple[int, float, float] | None = None

    @classmethod
    def load(cls, store: Store) -> Self:
        found = newest_calibrated_frame(store)
        if found is None:
            return cls()
        optics = found.binning, found.aperture_mm, found.pixel_scale_arcsec
        return cls(_site(found.latitude_deg, found.longitude_deg), optics if all(optics) else None)

    def could_be(self, config: Config, role: Role, info: CameraInfo) -> bool:
        setup = CameraSetup.of(config, role, info)
        if self.site not in (None, setup.site):
            return False
        if role == "tau_camera" or self.optics is None:
            return True
        pixel_mm = info.pixel_size_um * setup.binning / 1000
        now = setup.binning, setup.aperture_mm, _ARCSEC_PER_RAD * pixel_mm / setup.focal_length_mm
        return all(math.isclose(a, b, rel_tol=0.01) for a, b in zip(now, self.optics, strict=True))


@dataclass(frozen=True)
class Era:
    """One setup between two resets. Calibrations never pass from one era to another.

    `setup` is `None` for what was stored before any setup was recorded.
    """

    setup: CameraSetup | None
    resets: int = 0


class Eras:
    """The eras of one camera in order of time, so that a frame's time says which it is from."""

    def __init__(self, first: CameraSetup | None) -> None:
        self._starts: list[datetime] = []
        self._eras = [Era(first)]

    @property
    def latest(self) -> Era:
        return self._eras[-1]

    def begin(self, time: datetime, era: Era) -> None:
        if era != self.latest:
            # A clock that was set back must not put the new era before the old one.
            self._starts = [*(min(start, time) for start in self._starts), time]
            self._eras.append(era)

    def at(self, time: datetime) -> Era:
        return self._eras[bisect.bisect_right(self._starts, time)]

    @property
    def latest_start(self) -> datetime | None:
        return self._starts[-1] if self._starts else None
