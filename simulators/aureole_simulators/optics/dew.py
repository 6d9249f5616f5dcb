"""Dew on a lens, and the heater that keeps it away."""

import math
from array import array
from collections.abc import Callable

from aureole_simulators.sky.sky import Sky

_STEP_S = 60.0
_LAG = math.exp(-_STEP_S / 300)  # the glass takes five minutes to follow
# Below the air, by radiation. Cloud that is low and warm gives most of it back.
_COOLING_C = {"clear": 3.0, "cirrus": 3.0, "water": 1.0, "overcast": 0.5}
_HEATER_C = 8.0
_COVERS_IN_C_S = 2400.0  # so 40 min at 1 °C below the dew point; it dries by the same law
_LOSS_WHEN_COVERED = 0.4


class LensDew:
    """A lens under the open sky cools below the air. Dew gathers while the glass is below the dew
    point, and dries while it is above. It starts dry, at the air's temperature."""

    def __init__(self, sky: Sky, exposure: Callable[[float], float]) -> None:
        self._sky, self._exposure = sky, exposure
        self._heated, self._above_air_c = False, 0.0
        self._cover = array("d", [0.0])  # from 0 to 1, at each step so far

    def set_powered(self, on: bool) -> None:
        self._catch_up()
        self._heated = on

    def transmission(self, time_s: float) -> float:
        """It follows a step behind, so that no answer depends on when it is asked for."""
        self._catch_up()
        step, part = divmod(max(time_s / _STEP_S - 1, 0), 1)
        before, after = (self._cover[min(int(step) + k, len(self._cover) - 1)] for k in (0, 1))
        return 1 - _LOSS_WHEN_COVERED * (before + part * (after - before))

    def _catch_up(self) -> None:
        now_s = self._sky.timeline.now_s()
        while (time_s := len(self._cover) * _STEP_S) <= now_s:
            self._step(time_s)

    def _step(self, time_s: float) -> None:
        air, cooling_c = self._sky.weather.at(time_s), 0.0
        if air.rain_mm_h:  # which brings cold glass to the air's temperature at once
            self._above_air_c = max(self._above_air_c, 0.0)
        else:
            cooling_c = _COOLING_C[self._sky.clouds.spell(time_s).kind] * self._exposure(time_s)
        goal_c = _HEATER_C * self._heated - cooling_c
        self._above_air_c = goal_c + (self._above_air_c - goal_c) * _LAG
        above_dew_c = (air.dew_gap_c or 0.0) + self._above_air_c
        cover = self._cover[-1] - above_dew_c * _STEP_S / _COVERS_IN_C_S
        self._cover.append(min(max(cover, 0.0), 1.0))
