"""What the set-up has measured, read together with the newest pictures."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from aureole_daemon.calibration.setups import Role
from aureole_daemon.config import Config
from aureole_daemon.core.site_clock import SiteClock
from aureole_daemon.instrument.picture import Picture
from aureole_daemon.instrument.pointing import PointingModel, flip_sign
from aureole_daemon.instrument.polar_axis import Centring, PolarError, shows_turns
from aureole_daemon.instrument.scale import Scale
from aureole_daemon.interlock.interlock import Interlock
from aureole_daemon.night.set_up import advice
from aureole_drivers.astrometry import local_position
from aureole_drivers.catalogue import Source
from aureole_retrieval.arrays import Floats

_SAME_FIELD_DEG = 5.0
# Once the star has left the field, the brightest object is a far fainter one.
_LEAST_LIGHT = 0.1
_OLD_S = 60.0


@dataclass(frozen=True)
class _Anchor:
    """The star by which the turns of the bolts are followed."""

    star: Source
    counts_s: float


class Aids:
    """Keeps the scales and the polar error, and says what is left to turn. Pictures that it is
    given must have been measured."""

    def __init__(
        self, config: Config, clock: SiteClock, interlock: Interlock, pointing: PointingModel
    ) -> None:
        self._config, self._clock = config, clock
        self._interlock, self._pointing = interlock, pointing
        self._scales: dict[Role, Scale] = {}
        self._matrices: dict[Role, Floats] = {}  # as on the west side of the pier
        self._polar: PolarError | None = None
        self._anchor: _Anchor | None = None
        self.settled_at = clock.now()

    def forget(self) -> None:
        self._scales, self._matrices, self._polar, self._anchor = {}, {}, None, None

    def note_scales(self, scales: dict[Role, Scale], matrices: Mapping[Role, Floats]) -> None:
        sign = flip_sign(self._interlock.snapshot().side)
        self._scales = scales
        self._matrices = {role: matrix * sign for role, matrix in matrices.items()}

    def note_polar_error(self, error: PolarError, star: Source | None, picture: Picture) -> None:
        self._polar, self._anchor = error, None
        if star and picture.spot:
            self._anchor = _Anchor(star, picture.spot.counts / picture.image.request.exposure_s)

    def leave_the_star(self) -> None:
        self._anchor = None

    def scales(self) -> dict[Role, advice.ScaleFound]:
        return {
            role: advice.scale_found(role, scale, getattr(self._config, role))
            for role, scale in self._scales.items()
        }

    def camera_turn(self, pictures: Mapping[Role, Picture]) -> advice.CameraTurn | None:
        tau, aureole = pictures.get("tau_camera"), pictures.get("aureole_camera")
        mount = self._interlock.snapshot()
        if not (tau and aureole and self._is_new(tau) and self._is_new(aureole)) or mount.moving:
            return None
        if not (self._matrices and mount.aim):
            return advice.turn_in_the_picture(tau, aureole)
        ours, theirs = (
            self._offset_deg("aureole_camera", aureole),
            self._offset_deg("tau_camera", tau),
        )
        if ours is None or theirs is None:
            return None
        return advice.turn_on_the_sky(ours - theirs, mount.aim, self._clock.site, tau.ended_at)

    def axis_turn(self, tau: Picture | None) -> advice.AxisTurn | None:
        if self._polar is None:
            return None
        if tau and (now := self._centring(tau)):
            self._polar = self._polar.after_turning(now)
            return advice.axis_turn(self._polar, live=True)
        return advice.axis_turn(self._polar, live=False)

    def _centring(self, tau: Picture) -> Centring | None:
        """Of the anchor, if the picture surely shows it."""
        anchor, aim = self._anchor, self._interlock.snapshot().aim
        if not (anchor and aim and tau.spot and self._is_new(tau)):
            return None
        if tau.spot.counts < _LEAST_LIGHT * anchor.counts_s * tau.image.request.exposure_s:
            return None
        offset_deg = self._offset_deg("tau_camera", tau)
        if offset_deg is None or aim.separation_deg(anchor.star.position) > _SAME_FIELD_DEG:
            return None
        places = anchor.star.position, aim.offset(*offset_deg)
        now = Centring(*(local_position(at, self._clock.site, tau.ended_at) for at in places))
        return now if shows_turns(now.star) else None

    def _offset_deg(self, role: Role, picture: Picture) -> Floats | None:
        matrix = self._matrices.get(role)
        if matrix is None and role == "tau_camera" and self._pointing.orientation:
            matrix = np.array(self._pointing.orientation) * self._config.tau_camera.binning
        if matrix is None:
            return None
        return advice.offset_on_sky_deg(
            picture, matrix * flip_sign(self._interlock.snapshot().side)
        )

    def _is_new(self, picture: Picture) -> bool:
        """Begun since the mount last moved, and not long ago."""
        age_s = (self._clock.now() - picture.ended_at).total_seconds()
        return age_s < _OLD_S and picture.image.started_at >= self.settled_at
