"""Holds the star where the τ camera first had it, with guide pulses."""

import asyncio
import contextlib
import math

import numpy as np

from aureole_daemon.instrument.pointing import PointingModel
from aureole_daemon.instrument.tau_stream import TauStream
from aureole_daemon.interlock.interlock import Interlock
from aureole_drivers.devices import Direction
from aureole_drivers.errors import DeviceError

_EVERY_S = 8.0
_RATE_ARCSEC_PER_S = 7.5  # half the sidereal rate, the usual setting
_DEAD_BAND_ARCSEC = 5.0
_GAIN = 0.7
_LONGEST_PULSE_S = 2.0
_WRONG_WAY_PULSES = 3
_DIRECTIONS: tuple[tuple[Direction, Direction], ...] = (("east", "west"), ("north", "south"))


class _Axis:
    """Mounts disagree on which way "north" pulses after a flip, so the sense is found by trial."""

    def __init__(self, directions: tuple[Direction, Direction]) -> None:
        self._directions = directions
        self._last_arcsec = 0.0
        self._worsened = 0

    def direction(self, move_arcsec: float) -> Direction:
        grew = move_arcsec * self._last_arcsec > 0 and abs(move_arcsec) > abs(self._last_arcsec) + 3
        self._worsened = self._worsened + 1 if grew else 0
        self._last_arcsec = move_arcsec
        if self._worsened == _WRONG_WAY_PULSES:
            self._directions, self._worsened = (self._directions[1], self._directions[0]), 0
        return self._directions[move_arcsec < 0]


async def guide(
    stream: TauStream, interlock: Interlock, pointing: PointingModel, lock_px: tuple[float, float]
) -> None:
    axes = [_Axis(directions) for directions in _DIRECTIONS]
    rates = _RATE_ARCSEC_PER_S * np.array(
        [math.cos(math.radians(stream.target.position.dec_deg)), 1]
    )
    while True:
        await asyncio.sleep(_EVERY_S)
        if not stream.positions or any(list(stream.flags)[-len(stream.positions) :]):
            continue
        error_px = np.mean(stream.positions, axis=0) - lock_px
        moves_arcsec = 3600 * pointing.move_to_cancel(error_px, interlock.snapshot().side)
        for axis, move_arcsec, rate in zip(axes, moves_arcsec.tolist(), rates, strict=True):
            direction = axis.direction(move_arcsec)
            if abs(move_arcsec) > _DEAD_BAND_ARCSEC and interlock.snapshot().on_target:
                duration_s = min(_GAIN * abs(move_arcsec) / float(rate), _LONGEST_PULSE_S)
                # Without pulses the star drifts, and is centred again by a slew.
                with contextlib.suppress(DeviceError):
                    await interlock.guide(direction, duration_s)
